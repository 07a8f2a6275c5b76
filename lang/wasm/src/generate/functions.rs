//! Functions, and the calls of them.

use lockstep_bytecode::Type::{self, I32};

use super::memory::RECORD;
use super::statements::observe;
use super::tables::TABLES;
use super::{Body, Exit, Generator, Local, NUMBERS, Role, clause, get, int};

/// About how many operators a call may run: of a function in a table or a recursive one, of `main`, and of any other.
const SMALL_BUDGET: u32 = 100;
const MAIN_BUDGET: u32 = 9000;
const BUDGET: u32 = 700;
/// A recursion goes at most this deep.
const DEPTH: u32 = 3;

#[derive(Clone, Default)]
pub(super) struct Function {
    parameters: Vec<Type>,
    results: Vec<Type>,
    /// How many times it calls itself. Unless that is none, its last parameter is a depth.
    recursions: u32,
    /// About how many operators a call runs.
    cost: u32,
}

impl Function {
    fn signature(&self) -> String {
        clause("param", &self.parameters) + &clause("result", &self.results)
    }
}

impl Generator {
    pub(super) fn functions(&mut self) -> String {
        let mut text = String::new();
        // These may be called from anywhere, and so must not call through a table themselves.
        for table in 0..if self.mix.tables > 0 { TABLES } else { 0 } {
            let function = self.plan();
            text += &format!("(type $s{table} (func{}))\n", function.signature());
            for _ in 0..2 {
                let room = self.pick(&[0, 4, 12]);
                text += &self.function(function.clone(), room, SMALL_BUDGET, &Self::statements);
            }
        }
        let first = self.functions.len();
        for _ in 0..self.rng.u32(..=self.mix.calls).max(1) {
            let mut function = Function { recursions: self.pick(&[0, 0, 0, 1, 2]), ..self.plan() };
            function.parameters.extend((function.recursions > 0).then_some(I32));
            let (room, budget) = match function.recursions {
                0 => (self.pick(&[4, 20, 40, 80]), BUDGET),
                _ => (self.pick(&[4, 20]), SMALL_BUDGET),
            };
            text += &self.function(function, room, budget, &Self::work);
        }
        text + &self.main(first)
    }

    fn plan(&mut self) -> Function {
        let counts = [self.pick(&[0, 1, 1, 2, 2, 3, 4, 7, 12, 20]), self.pick(&[0, 1, 1, 1, 1, 1, 2, 3, 9])];
        Function {
            parameters: self.numbers(counts[0]),
            results: self.numbers(counts[1]),
            ..Function::default()
        }
    }

    /// Writes `main`, which calls each function from `first` on, and `_start`.
    fn main(&mut self, first: usize) -> String {
        let (index, results) = (self.functions.len(), self.plan().results);
        let main = Function { parameters: NUMBERS.to_vec(), results: results.clone(), ..Function::default() };
        let room = self.pick(&[30, 60, 100]);
        let mut text = self.function(main, room, MAIN_BUDGET, &|g| {
            let calls: String = (first..index).map(|callee| g.call_and_consume(callee) + "\n").collect();
            g.body.room = room;
            calls + &g.repeat(&Self::work) + "\n"
        });
        let arguments = NUMBERS.map(|kind| self.constant(kind)).join(" ");
        let seen: String = results.iter().rev().map(|&kind| observe(kind, "") + "\n").collect();
        text += &format!("(export \"main\" (func $f{index}))\n");
        text += &format!("(func (export \"_start\") (call $f{index} {arguments})\n{seen})\n");
        if self.one_in(8) {
            text += &format!("(func $start {})\n(start $start)\n", observe(I32, "(i32.load (i32.const 4))"));
        }
        text
    }

    /// Fills the room that is left.
    fn work(&mut self) -> String {
        let mut text = String::new();
        while self.body.room > 0 {
            let loops = self.body.frequency == 1 && self.mix.loops > 0 && self.one_in(2);
            text += &if loops { self.repeat(&Self::statements) + "\n" } else { self.statement() };
        }
        text
    }

    fn function(
        &mut self,
        function: Function,
        room: i32,
        budget: u32,
        work: &dyn Fn(&mut Self) -> String,
    ) -> String {
        let Function { parameters, results, recursions, .. } = &function;
        self.body = Body { frequency: 1, budget, ..Body::default() };
        parameters.iter().for_each(|&kind| _ = self.declare(kind, Role::Free));
        if *recursions > 0 {
            self.body.locals[parameters.len() - 1].role = Role::Counter(DEPTH);
        }
        let mut code = self.prologue(room);

        // A function with a frame on the stack in memory must leave through its epilogue.
        let frame = (self.mix.memory > 0 && self.one_in(3)).then(|| self.declare(I32, Role::Pointer));
        let whole = self.label();
        if let Some(frame) = frame {
            code += &format!(
                "(global.set $stack (local.tee $v{frame} (i32.sub (global.get $stack) {})))\n",
                int(RECORD)
            );
        } else if budget < MAIN_BUDGET {
            self.body.exits.push(Exit { label: whole.clone(), carries: results.clone() });
            if self.one_in(4) {
                code += &format!("(if {} (then (return {})))\n", self.condition(), self.expressions(results));
            }
        }
        (0..*recursions).for_each(|_| code += &self.recursion(&function));
        self.body.room = room;
        code += &work(self);
        code += &self.observe_locals();
        self.body.room = 4;
        code += &self.expressions(results);
        if let Some(frame) = frame {
            code += &format!("\n(global.set $stack (i32.add {} {}))", get(frame), int(RECORD));
        }

        let declare = |(index, local): (usize, &Local)| {
            format!(
                " ({} $v{index} {})",
                if index < parameters.len() { "param" } else { "local" },
                local.kind.name()
            )
        };
        let declarations: Vec<_> = self.body.locals.iter().enumerate().map(declare).collect();
        let (header, locals) = declarations.split_at(parameters.len());
        let (header, locals, results) = (header.concat(), locals.concat(), clause("result", results));
        let calls = (0..=DEPTH).map(|level| recursions.pow(level)).sum::<u32>();
        let cost = calls * (self.body.cost + 8 * self.body.locals.len() as u32);
        self.functions.push(Function { cost, ..function });
        format!(
            "(func $f{}{header}{results}{locals}\n(block {whole}{results}\n{code}))\n",
            self.functions.len() - 1
        )
    }

    /// Declares locals, and gives most of them a value.
    fn prologue(&mut self, room: i32) -> String {
        let count = match self.rng.u32(..400) {
            _ if room < 20 => 0..3,
            0..4 => 130..320,
            draw if draw < 80 * self.mix.pressure => 10..41,
            _ => 1..7,
        };
        let mut text = String::new();
        for _ in 0..self.rng.u32(count) {
            self.body.room = self.pick(&[0, 0, 2]);
            let (kind, is_pointer) = (self.number(), self.mix.memory > 0 && self.one_in(8));
            let (kind, role, value) = match self.rng.u8(..6) {
                _ if is_pointer => (I32, Role::Pointer, self.pointer(RECORD)),
                0 => (kind, Role::Free, String::new()),
                1 | 2 => (kind, Role::Free, self.load(kind)),
                _ => (kind, Role::Free, self.expression(kind)),
            };
            let local = self.declare(kind, role);
            if !value.is_empty() {
                text += &format!("(local.set $v{local} {value})\n");
            }
        }
        text
    }

    /// A call of the function that is being written, unless its depth is used up.
    fn recursion(&mut self, function: &Function) -> String {
        let (depth, index) = (function.parameters.len() - 1, self.functions.len());
        self.body.room = 6;
        let arguments = self.expressions(&function.parameters[..depth]);
        let call = format!("(call $f{index} {arguments} (i32.sub {} {}))", get(depth), int(1));
        format!("(if {} (then {}))\n", get(depth), self.consume(&call, &function.results))
    }

    /// An earlier function that `fits`, if the budget allows a call of it from here.
    fn affordable(&mut self, fits: impl Fn(&Function) -> bool) -> Option<usize> {
        let spare = (2 * self.body.budget).saturating_sub(self.body.cost) / self.body.frequency;
        let suits = |&index: &usize| self.functions[index].cost <= spare && fits(&self.functions[index]);
        let found: Vec<_> = (0..self.functions.len()).filter(suits).collect();
        self.rng.choice(found)
    }

    pub(super) fn call_for(&mut self, kind: Type) -> String {
        match self.affordable(|function| function.results == [kind]) {
            Some(callee) => self.call(callee),
            None => self.binary(kind),
        }
    }

    pub(super) fn call_statement(&mut self) -> String {
        match self.affordable(|_| true) {
            Some(callee) => self.call_and_consume(callee),
            None => self.statement(),
        }
    }

    fn call_and_consume(&mut self, callee: usize) -> String {
        let call = self.call(callee);
        self.consume(&call, &self.functions[callee].results.clone())
    }

    fn call(&mut self, callee: usize) -> String {
        let Function { mut parameters, recursions, cost, .. } = self.functions[callee].clone();
        self.body.cost += cost * self.body.frequency;
        let depth = parameters.pop_if(|_| recursions > 0).map(|_| self.below(DEPTH + 1)).unwrap_or_default();
        let (arguments, table) = (self.expressions(&parameters), callee / 2);
        let is_in_table = self.mix.tables > 0 && table < TABLES;
        if is_in_table && self.functions.len() >= 2 * TABLES && !self.one_in(4) {
            format!("(call_indirect $t{table} (type $s{table}) {arguments} {})", self.callee(table))
        } else {
            format!("(call $f{callee} {arguments} {depth})")
        }
    }
}
