//! Random programs for differential testing. They always end, and seldom trap.
//!
//! Every name has a kind, and is only ever given values of that kind. So whichever variable a name turns out
//! to mean, the program goes on, and names can be hidden, rebound and captured at random. Every piece of
//! code has a budget of steps, from which loops and calls must pay, and so no call can lead back to itself
//! but by a counted recursion.

mod expressions;
mod statements;

use fastrand::Rng;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Int,
    /// An integer or a float.
    Number,
    String,
    /// An array of numbers, never empty.
    Array,
    /// A hash of numbers.
    Hash,
    /// Anything, nested to any depth, and so never printed.
    Any,
    /// An index into [`SIGNATURES`].
    Function(usize),
}

struct Signature {
    parameters: &'static [Kind],
    result: Kind,
    /// The budget of the body.
    cost: u32,
}

const SIGNATURES: [Signature; 7] = [
    Signature { parameters: &[], result: Kind::Int, cost: 4 },
    Signature { parameters: &[Kind::Number], result: Kind::Number, cost: 10 },
    Signature { parameters: &[Kind::Int, Kind::Int], result: Kind::Int, cost: 25 },
    Signature { parameters: &[Kind::Int], result: Kind::Function(1), cost: 25 },
    Signature { parameters: &[Kind::Number, Kind::Hash], result: Kind::Array, cost: 40 },
    Signature { parameters: &[Kind::Function(1), Kind::Array], result: Kind::Number, cost: 200 },
    Signature { parameters: &[Kind::Any, Kind::Int, Kind::Number], result: Kind::Any, cost: 1500 },
];

/// Names that the program binds at its start, and that any scope may hide. One hides a built-in.
const COMMON: [(&str, Kind); 17] = [
    ("i", Kind::Int),
    ("j", Kind::Int),
    ("sin", Kind::Int),
    ("x", Kind::Number),
    ("y", Kind::Number),
    ("s", Kind::String),
    ("a", Kind::Array),
    ("b", Kind::Array),
    ("h", Kind::Hash),
    ("v", Kind::Any),
    ("tick", Kind::Function(0)),
    ("f", Kind::Function(1)),
    ("g", Kind::Function(2)),
    ("make", Kind::Function(3)),
    ("list", Kind::Function(4)),
    ("fold", Kind::Function(5)),
    ("work", Kind::Function(6)),
];

const PROGRAM_BUDGET: u32 = 8000;
const MAX_DEPTH: u32 = 9;

#[derive(Clone)]
struct Variable {
    name: String,
    kind: Kind,
    /// Counters and recursive functions are left alone, and so are some others, to be constants.
    writable: bool,
}

/// What the code that is being written may do.
#[derive(Clone, Copy)]
struct Context {
    budget: u32,
    /// How often the code may run in one call of its function.
    repeats: u32,
    /// What `return` must give, where one is allowed.
    result: Option<Kind>,
    in_loop: bool,
}

struct Generator {
    rng: Rng,
    visible: Vec<Variable>,
    context: Context,
    depth: u32,
    /// How many more compound expressions and statements may be written.
    room: u32,
    names: u32,
}

/// The program for a seed.
pub fn program(seed: u64) -> String {
    let common = COMMON.map(|(name, kind)| Variable { name: name.into(), kind, writable: true });
    let context = Context { budget: 0, repeats: 1, result: None, in_loop: false };
    let mut generator = Generator {
        rng: Rng::with_seed(seed),
        visible: common.to_vec(),
        context,
        depth: 0,
        room: 0,
        names: 0,
    };
    generator.program()
}

impl Generator {
    fn program(&mut self) -> String {
        // The common names are globals, or locals of `main`, or both.
        let (are_global, has_main) = self.pick(&[(true, false), (true, true), (false, true)]);
        let (mut globals, mut body) = (String::new(), String::new());
        for (name, kind) in COMMON {
            self.room = self.below(10);
            let value = self.literal(kind);
            *(if are_global { &mut globals } else { &mut body }) += &format!("let {name} = {value};\n");
        }
        self.context.budget = PROGRAM_BUDGET;
        for _ in 0..2 + self.below(8) {
            self.room = 5 + self.below(50);
            body += &self.statement();
        }
        body += "puts(i, j, sin, x, y, s, a, b, h, type(v));\n";
        body += &self.expression(Kind::Number);
        if has_main {
            format!("{globals}let main = fn() {{\n{body}\n}};\nmain()\n")
        } else {
            format!("{globals}{body}\n")
        }
    }

    fn below(&mut self, bound: u32) -> u32 {
        self.rng.u32(..bound)
    }

    fn one_in(&mut self, n: u32) -> bool {
        self.below(n) == 0
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u32) as usize].clone()
    }

    fn any_kind(&mut self) -> Kind {
        if self.one_in(3) { self.pick(&[Kind::Int, Kind::Number]) } else { self.pick(&COMMON).1 }
    }

    fn fresh_name(&mut self) -> String {
        self.names += 1;
        format!("t{}", self.names)
    }

    /// A visible variable, more often a recent one.
    fn variable(&mut self, wanted: impl Fn(&Variable) -> bool) -> Variable {
        let found: Vec<_> = self.visible.iter().filter(|variable| wanted(variable)).cloned().collect();
        let from = if self.one_in(2) { found.len().saturating_sub(2) } else { 0 };
        self.pick(&found[from..])
    }

    fn name_of(&mut self, kind: Kind) -> String {
        self.variable(|variable| variable.kind == kind).name
    }

    fn common_name(&mut self, kind: Kind) -> String {
        let names: Vec<_> = COMMON.iter().filter(|common| common.1 == kind).collect();
        self.pick(&names).0.into()
    }

    /// Takes the cost of some steps from the budget, if it is there. Nothing can spend the whole of it.
    fn afford(&mut self, steps: u32) -> bool {
        let cost = steps.saturating_mul(self.context.repeats);
        let can = cost < self.context.budget;
        if can {
            self.context.budget -= cost;
        }
        can
    }

    /// Writes something compound, unless the text is already too deep or too long.
    fn compound(&mut self, write: impl FnOnce(&mut Self) -> Option<String>) -> Option<String> {
        if self.depth == MAX_DEPTH || self.room == 0 {
            return None;
        }
        self.room -= 1;
        self.depth += 1;
        let text = write(self);
        self.depth -= 1;
        text
    }

    /// Writes code whose new variables are not used after it.
    fn scoped(&mut self, write: impl FnOnce(&mut Self) -> String) -> String {
        let outer = self.visible.len();
        let text = write(self);
        self.visible.truncate(outer);
        text
    }

    /// Writes the inside of a function.
    fn within(&mut self, budget: u32, result: Kind, write: impl FnOnce(&mut Self) -> String) -> String {
        let inner = Context { budget, repeats: 1, result: Some(result), in_loop: false };
        let outer = std::mem::replace(&mut self.context, inner);
        let text = self.scoped(write);
        self.context = outer;
        text
    }
}
