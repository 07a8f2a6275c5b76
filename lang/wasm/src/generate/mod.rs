//! Random modules in the text format, for the fuzzer. They are valid, they end, and most run for thousands of instructions.
//!
//! Every loop has a counter that nothing else writes. A function calls only earlier ones, or itself with a depth that it counts
//! down. Addresses, divisors and conversions are guarded, so a module traps only where it takes a risk on purpose.
//! Results are folded into the global `$sum`, so that a wrong one still shows at the end.
//!
//! A module exports its memory, its numeric globals, `main`, and `_start`, which calls `main`. It may import one function,
//! WASI's `environ_sizes_get`. Code is in the folded form, so that most cuts of a balanced piece leave it valid.

mod constants;
mod control;
mod expressions;
mod functions;
mod memory;
mod numeric;
mod statements;
mod tables;

use fastrand::Rng;
use lockstep_bytecode::Type;

use functions::Function;

const NUMBERS: [Type; 4] = [Type::I32, Type::I64, Type::F32, Type::F64];

/// The module for a seed.
pub fn module(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let mix = Mix::choose(&mut rng);
    let mut generator =
        Generator { rng, mix, globals: Vec::new(), functions: Vec::new(), body: Body::default() };
    let fields =
        [Generator::imports, Generator::memory, Generator::globals, Generator::tables, Generator::functions];
    format!("(module\n{})\n", fields.map(|write| write(&mut generator)).concat())
}

/// What one module is made of. A weight of zero leaves a feature out, so that the others are dense enough to interact.
#[derive(Clone, Copy)]
struct Mix {
    /// For each of the [`NUMBERS`].
    types: [u32; 4],
    memory: u32,
    bulk: u32,
    tables: u32,
    branches: u32,
    switches: u32,
    loops: u32,
    calls: u32,
    /// Blocks that take and give values.
    values: u32,
    pressure: u32,
    host: u32,
    /// How often in 256 it leaves out a guard.
    risk: u8,
}

impl Mix {
    fn choose(rng: &mut Rng) -> Mix {
        let risk = [0, 0, 0, 0, 0, 2, 12][rng.usize(..7)];
        let mut weight = |absent| if rng.u8(..100) < absent { 0 } else { rng.u32(1..=4) };
        Mix {
            types: [2 + weight(0), weight(25), weight(55), weight(50)],
            memory: weight(8),
            bulk: weight(60),
            tables: weight(55),
            branches: weight(10),
            switches: weight(45),
            loops: weight(10),
            calls: weight(10),
            values: weight(45),
            pressure: weight(45),
            host: weight(85),
            risk,
        }
    }
}

struct Generator {
    rng: Rng,
    mix: Mix,
    /// The types of `$g0` and so on.
    globals: Vec<Type>,
    /// Those that have been written.
    functions: Vec<Function>,
    body: Body,
}

/// The function that is being written.
#[derive(Default)]
struct Body {
    /// `$v0` and so on, the parameters first.
    locals: Vec<Local>,
    /// The blocks whose ends a branch may go to.
    exits: Vec<Exit>,
    labels: u32,
    /// How many more operators it should get. Once none, only leaves are written.
    room: i32,
    /// About how often in one call the code being written runs.
    frequency: u32,
    /// About how many operators one call runs so far, and how many it should at most.
    cost: u32,
    budget: u32,
}

#[derive(Clone, Copy)]
struct Local {
    kind: Type,
    role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// Any code may read and write it.
    Free,
    /// It is never above this, and only its owner writes it.
    Counter(u32),
    /// It holds the address of a [`RECORD`](memory::RECORD).
    Pointer,
    /// Only its owner uses it.
    Private,
}

#[derive(Clone)]
struct Exit {
    label: String,
    carries: Vec<Type>,
}

/// One way to write something, and its weight.
type Choice<'a> = (u32, &'a dyn Fn(&mut Generator) -> String);

impl Generator {
    fn imports(&mut self) -> String {
        let import = r#"(import "wasi_snapshot_preview1" "environ_sizes_get" (func $host (param i32 i32) (result i32)))"#;
        if self.mix.host > 0 { format!("{import}\n") } else { String::new() }
    }

    fn globals(&mut self) -> String {
        let mut text = String::from("(global $sum (export \"sum\") (mut i64) (i64.const 0))\n");
        let (a, b) = (self.constant(Type::I32), self.constant(Type::I32));
        text += &format!("(global $fixed i32 (i32.mul {a} (i32.sub {b} (i32.const 1))))\n");
        for index in 0..self.rng.u32(1..6) {
            let kind = self.number();
            let value = self.constant(kind);
            text += &format!("(global $g{index} (export \"g{index}\") (mut {}) {value})\n", kind.name());
            self.globals.push(kind);
        }
        text
    }

    fn one_in(&mut self, n: u32) -> bool {
        self.rng.u32(..n) == 0
    }

    fn risk(&mut self) -> bool {
        self.rng.u8(..) < self.mix.risk
    }

    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())].clone()
    }

    /// The position of one of the weights.
    fn draw(&mut self, weights: impl Iterator<Item = u32> + Clone) -> usize {
        let ticket = self.rng.u32(..weights.clone().sum::<u32>());
        let sums = weights.scan(0, |sum, weight| {
            *sum += weight;
            Some(*sum)
        });
        sums.take_while(|&sum| sum <= ticket).count()
    }

    fn choose(&mut self, choices: &[Choice]) -> String {
        choices[self.draw(choices.iter().map(|choice| choice.0))].1(self)
    }

    fn number(&mut self) -> Type {
        NUMBERS[self.draw(self.mix.types.into_iter())]
    }

    fn numbers(&mut self, count: usize) -> Vec<Type> {
        (0..count).map(|_| self.number()).collect()
    }

    /// Counts an operator against the room and the budget.
    fn spend(&mut self) {
        self.body.room -= 1;
        self.body.cost += self.body.frequency;
    }

    fn declare(&mut self, kind: Type, role: Role) -> usize {
        self.body.locals.push(Local { kind, role });
        self.body.locals.len() - 1
    }

    fn local(&mut self, fits: impl Fn(Local) -> bool) -> Option<usize> {
        let found: Vec<_> =
            (0..self.body.locals.len()).filter(|&index| fits(self.body.locals[index])).collect();
        self.rng.choice(found)
    }

    fn free_local(&mut self, kind: Type) -> Option<usize> {
        self.local(|local| local.kind == kind && local.role == Role::Free)
    }

    fn label(&mut self) -> String {
        self.body.labels += 1;
        format!("$b{}", self.body.labels)
    }
}

/// A clause such as ` (result i32 f64)`, or nothing for no types.
fn clause(keyword: &str, types: &[Type]) -> String {
    let names: Vec<_> = types.iter().map(|kind| kind.name()).collect();
    if names.is_empty() { String::new() } else { format!(" ({keyword} {})", names.join(" ")) }
}

fn get(local: usize) -> String {
    format!("(local.get $v{local})")
}

fn int(n: impl Into<i64>) -> String {
    format!("(i32.const {})", n.into())
}
