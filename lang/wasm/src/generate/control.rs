//! Blocks, branches and loops.

use lockstep_bytecode::Type::{self, I32};

use super::{Exit, Generator, Role, clause, get, int};

/// Writes a piece of code.
type Writing<'a> = &'a dyn Fn(&mut Generator) -> String;

impl Generator {
    /// A block whose end the code in it may branch to.
    pub(super) fn block(&mut self, carries: &[Type], inside: Writing) -> String {
        let label = self.label();
        self.body.exits.push(Exit { label: label.clone(), carries: carries.to_vec() });
        let code = inside(self);
        self.body.exits.pop();
        format!("(block {label}{}\n{code})", clause("result", carries))
    }

    pub(super) fn branch(&mut self) -> String {
        match self.rng.u8(..4) {
            0 => format!("(if {} (then\n{}))", self.condition(), self.statements()),
            1 => format!(
                "(if {} (then\n{}) (else\n{}))",
                self.condition(),
                self.statements(),
                self.statements()
            ),
            // LLVM writes no `if`.
            _ => self.block(&[], &|g| {
                let label = g.body.exits[g.body.exits.len() - 1].label.clone();
                format!("(br_if {label} {})\n{}", g.condition(), g.statements())
            }),
        }
    }

    /// A `break`, a `continue` or an early return, with whatever values that takes.
    pub(super) fn escape(&mut self) -> String {
        let recent = self.body.exits.len().saturating_sub(if self.one_in(4) { usize::MAX } else { 2 });
        let Some(Exit { label, carries }) = self.rng.choice(self.body.exits[recent..].to_vec()) else {
            return self.branch();
        };
        let (values, condition) = (self.expressions(&carries), self.condition());
        if self.one_in(2) {
            return self.consume(&format!("(br_if {label} {values} {condition})"), &carries);
        }
        let dead = if self.one_in(4) { self.statement() } else { String::new() };
        format!("(if {condition} (then (br {label} {values}) {dead}))")
    }

    /// Code that leaves these values, by way of a block or a loop that takes or gives them.
    pub(super) fn valued_block(&mut self, kinds: &[Type]) -> String {
        let results = clause("result", kinds);
        let signature = clause("param", kinds) + &results;
        let top = kinds[kinds.len() - 1];
        let change = |g: &mut Self| format!("{}({} {})", g.statement(), g.mixer(top), g.expression(top));
        self.choose(&[
            (3, &|g| {
                g.block(kinds, &|g| format!("{}\n{}{}", g.escape(), g.statement(), g.expressions(kinds)))
            }),
            (1, &|g| {
                let (values, condition) = (g.expressions(kinds), g.condition());
                let otherwise = if g.one_in(2) { format!(" (else {})", change(g)) } else { String::new() };
                format!(
                    "(block{results} (if{signature} {values} {condition} (then {}){otherwise}))",
                    change(g)
                )
            }),
            (1, &|g| format!("(block{results} {} {})", g.expressions(kinds), g.counted(&signature, &change))),
            // The branches leave a cell behind.
            (1, &|g| {
                let (outer, inner, junk) = (g.label(), g.label(), g.leaf(I32));
                let table =
                    format!("(br_table {inner} {outer} {inner} {} {})", g.expressions(kinds), g.below(4));
                format!("(block {outer}{results} (block {inner}{results} {junk} {table})\n{})", change(g))
            }),
        ])
    }

    pub(super) fn repeat(&mut self, inside: Writing) -> String {
        self.block(&[], &|g| g.counted("", &|g| g.block(&[], inside) + "\n"))
    }

    /// A loop with a counter of its own, which goes up or down and is tested in one of the ways that compilers do.
    fn counted(&mut self, signature: &str, inside: Writing) -> String {
        let (frequency, spare) = (self.body.frequency, self.body.budget.saturating_sub(self.body.cost));
        let most = (spare / frequency / (self.body.room.max(0) as u32 + 20)).clamp(2, 200);
        let trips = self.rng.u32(most.div_ceil(4)..=most);
        let (label, counter) = (self.label(), self.declare(I32, Role::Counter(trips)));
        self.body.frequency *= trips;
        let code = inside(self);
        self.body.frequency = frequency;

        let upward = self.one_in(2);
        let (first, last, step) = if upward { (0, trips, 1) } else { (trips, 0, -1) };
        let next = format!("(local.tee $v{counter} (i32.add {} {}))", get(counter), int(step));
        let goes_on = match self.pick(if upward { &["ne", "lt_u", "lt_s"] } else { &["ne", "gt_s", ""] }) {
            "" => next,
            operator => format!("(i32.{operator} {next} {})", int(last)),
        };
        let back = match self.rng.u8(..6) {
            0 if signature.is_empty() => format!("(if {goes_on} (then (br {label})))"),
            1 if signature.is_empty() => {
                let out = self.label();
                format!("(block {out} (br_if {out} (i32.eqz {goes_on})) (br {label}))")
            }
            _ => format!("(br_if {label} {goes_on})"),
        };
        format!("(local.set $v{counter} {}) (loop {label}{signature}\n{code} {back})", int(first))
    }

    /// A number that mostly names an arm of a `switch`.
    pub(super) fn selector(&mut self) -> String {
        let count = self.pick(&[2, 4, 7, 16]);
        match self.rng.u8(..8) {
            0 => self.expression(I32),
            1 => format!("(i32.sub {} {})", self.below(count), int(1)),
            _ => self.below(count),
        }
    }

    /// Arms that fall into each other or not, under a `br_table` that may also lead out of the code around.
    pub(super) fn switch(&mut self, selector: Writing) -> String {
        self.block(&[], &|g| {
            let end = g.body.exits[g.body.exits.len() - 1].label.clone();
            let arms: Vec<_> = (0..g.pick(&[1, 2, 3, 4, 4, 8, 14])).map(|_| g.label()).collect();
            let outer = g.body.exits.iter().rev().take(2).filter(|exit| exit.carries.is_empty());
            let others: Vec<_> = outer.map(|exit| exit.label.clone()).chain(arms.clone()).collect();
            let mut targets = arms.clone();
            targets.extend((0..g.rng.u32(..4)).map(|_| g.pick(&others)));
            g.rng.shuffle(&mut targets);

            let mut code = format!("(br_table {} {})", targets.join(" "), selector(g));
            for arm in arms {
                g.body.room = g.body.room.max(4);
                let leave = if g.one_in(4) { String::new() } else { format!("(br {end})") };
                code = format!("(block {arm} {code})\n{}{leave}", g.statement());
            }
            code
        })
    }

    /// A loop that dispatches on the bytes in memory, which its arms may overwrite.
    pub(super) fn interpreter(&mut self) -> String {
        let position = self.declare(I32, Role::Private);
        let fetch = |g: &mut Self| {
            let next = format!("(i32.and (i32.add {} {}) {})", get(position), int(1), int(63));
            let byte = format!("(i32.load8_u offset={} (local.tee $v{position} {next}))", g.rng.u32(..64));
            format!("(i32.and {byte} {})", int(g.pick(&[3, 7, 15])))
        };
        self.repeat(&|g| g.switch(&fetch))
    }
}
