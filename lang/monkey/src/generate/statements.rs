//! Random statements: bindings, writes, branches, loops and recursion.

use super::{Context, Generator, Kind, Variable};

impl Generator {
    /// A block that is worth a value of this kind.
    pub(super) fn block(&mut self, kind: Kind) -> String {
        self.scoped(|this| {
            let most = if this.one_in(2) { 4 } else { 0 };
            format!("{{\n{}{}\n}}", this.statements(most), this.expression(kind))
        })
    }

    fn statements(&mut self, most: u32) -> String {
        (0..self.below(most + 1)).map(|_| self.statement()).collect()
    }

    fn arm(&mut self) -> String {
        self.scoped(|this| this.statements(3))
    }

    pub(super) fn statement(&mut self) -> String {
        self.compound(|this| Some(this.any_statement().unwrap_or_else(|| this.assignment()) + ";\n"))
            .unwrap_or_default()
    }

    fn any_statement(&mut self) -> Option<String> {
        let kind = self.any_kind();
        Some(match self.below(if self.depth == 1 { 28 } else { 24 }) {
            0..=3 => {
                let value = if self.one_in(3) { self.literal(kind) } else { self.expression(kind) };
                format!("let {} = {value}", self.declare(kind))
            }
            4 | 5 => format!("let {} = {}", self.common_name(kind), self.expression(kind)),
            6 | 7 => format!("if ({}) {{\n{}}}", self.fill("C"), self.arm()),
            8 => {
                let first = format!("if ({}) {{\n{}}}", self.fill("C"), self.arm());
                format!("{first} else if ({}) {{\n{}}} else {{\n{}}}", self.fill("C"), self.arm(), self.arm())
            }
            9 => {
                let (condition, one, other) = (self.fill("C"), self.expression(kind), self.expression(kind));
                let name = self.declare(kind);
                format!("if ({condition}) {{ let {name} = {one} }} else {{ let {name} = {other} }}")
            }
            10 => {
                let (array, index) = (self.name_of(Kind::Array), self.name_of(Kind::Int));
                format!("{array}[({index} % 1000 + 1000) % len({array})] = {}", self.fill("N"))
            }
            11 => self.fill_one(&["(H)[K] = N", "(H)[K] = N", "A[0] = N", "C && V", "C || V"]),
            12 | 13 => self.call(Kind::Any)?,
            14 if self.afford(20) => {
                self.fill_one(&["puts(N)", "puts(I, C)", "puts(S)", "puts(A)", "puts(H)"])
            }
            15 => self.jump()?,
            16 => self.recursion()?,
            17 | 24.. => self.counted_loop()?,
            _ => return None,
        })
    }

    fn declare(&mut self, kind: Kind) -> String {
        let (name, writable) = (self.fresh_name(), self.one_in(2));
        self.visible.push(Variable { name: name.clone(), kind, writable });
        name
    }

    fn assignment(&mut self) -> String {
        let kind = self.any_kind();
        let name = self.variable(|variable| variable.writable && variable.kind == kind).name;
        match kind {
            Kind::Int if self.one_in(2) => format!("{name} = {name} + {}", self.fill("I")),
            Kind::Number if self.one_in(2) => format!("{name} = {name} + {}", self.fill("N")),
            _ => format!("{name} = {}", self.expression(kind)),
        }
    }

    fn jump(&mut self) -> Option<String> {
        let jump = if self.context.in_loop && !self.one_in(6) {
            self.pick(&["break", "continue", "continue"]).into()
        } else {
            format!("return {}", self.expression(self.context.result?))
        };
        Some(format!("if ({}) {{ {jump} }}", self.fill_one(&["C", "I % 16 == 5"])))
    }

    /// A loop that runs long enough to be compiled for the types that it sees, which may then change.
    fn counted_loop(&mut self) -> Option<String> {
        let wanted = self.pick(&[3, 12, 60, 300, 300, 700]);
        let trips = [wanted, 12, 3].into_iter().find(|&trips| self.afford(trips * 3))?;
        let (counter, outer) = (self.fresh_name(), self.context);
        (self.context.repeats, self.context.in_loop) = (outer.repeats * trips, true);
        let body = self.scoped(|this| {
            this.visible.push(Variable { name: counter.clone(), kind: Kind::Int, writable: false });
            let change = format!(
                "if ({counter} == {}) {{ {} }};\n",
                trips - this.below(trips / 3),
                this.change_of_type()
            );
            this.statement() + &this.statements(3) + &change + &this.statements(2)
        });
        self.context = Context { budget: self.context.budget, ..outer };
        let (test, guard) = match self.one_in(4) {
            true => ("true".into(), format!("if ({counter} >= {trips}) {{ break }};\n")),
            false => (format!("{counter} < {trips}"), String::new()),
        };
        Some(format!("let {counter} = 0;\nwhile ({test}) {{\n{guard}{counter} = {counter} + 1;\n{body}}}"))
    }

    fn change_of_type(&mut self) -> String {
        let name = self.variable(|variable| variable.writable && variable.kind == Kind::Number).name;
        match self.below(30) {
            0 => format!("{name} = {}", self.pick(&["null", "true", "[]", "unknown"])),
            1..=9 => format!("{name} = int({name})"),
            10..=19 => format!("{name} = {name} + 0.5"),
            20..=23 => self.fill("A[0] = 0.25"),
            _ => self.assignment(),
        }
    }

    /// Two functions that count down, each calling itself or the other, and a call of the first.
    fn recursion(&mut self) -> Option<String> {
        const COST: u32 = 8;
        let (depth, forks) = self.pick(&[(2, false), (30, false), (2, true), (5, true)]);
        if !self.afford(COST * if forks { 2 << depth } else { depth + 1 }) {
            return None;
        }
        let names = [self.fresh_name(), self.fresh_name()];
        let mut text = String::new();
        for name in &names {
            let (left, carried) = (self.fresh_name(), self.common_name(Kind::Number));
            let body = self.within(COST, Kind::Number, |this| {
                this.visible.push(Variable { name: left.clone(), kind: Kind::Int, writable: false });
                let before = this.statements(2);
                let call = |this: &mut Self| {
                    let callee = this.pick(&names);
                    let callee = this.pick(&["@", "@", "[@][0]", "fn() { @ }()"]).replace('@', &callee);
                    format!("{callee}({left} - 1, {})", this.fill("N"))
                };
                let (first, second) = (call(this), if forks { call(this) } else { this.fill("N") });
                format!("{before}if ({left} < 1) {{ {carried} }} else {{ {first} + {second} }}")
            });
            text += &format!("let {name} = fn({left}, {carried}) {{\n{body}\n}};\n");
        }
        Some(format!("{text}x = {}({depth}, {})", names[0], self.fill("N")))
    }
}
