//! Random bytecode that runs for a while before it ends.
//!
//! The generator writes whole statements and expressions, and knows the type and the place of every variable, so its programs
//! trap only where it takes a risk on purpose. Each program leaves out a random part of the features. That is
//! swarm testing: what remains is dense enough to interact, which it seldom does when all is mixed evenly.

mod aliases;
mod constants;
mod control;
mod damage;
mod dynamic;
mod expressions;
mod extremes;
mod features;
mod frames;
mod functions;
mod habits;
mod heap;
mod jumps;
mod paged;
mod probes;
mod procedures;
mod statements;
mod sweeps;
mod versions;

use fastrand::Rng;
use lockstep_bytecode::{
    Builder, Import, Instruction, Label, Limits, Opcode, PAGE, Program, Segment, TOKEN_BASE, Table,
};

pub use damage::{edited, raw};
use features::Features;
use functions::Signature;
#[cfg(feature = "wasm")]
pub use habits::callees;
pub use habits::{records, throws, tokens};
pub use heap::heap;
pub use procedures::structured;
pub use versions::versions;

/// About how many instructions a program executes at most.
const STEPS: u32 = 12_000;
/// How far memory can grow. Every run ends by comparing all of it.
const MOST_PAGES: u32 = 3;

/// The program for a seed.
pub fn program(seed: u64) -> Program {
    let mut generator = Generator::new(seed, false);
    generator.choose(&[
        (300, &Generator::program),
        (56, &Generator::probes),
        (80, &Generator::sweep),
        (56, &Generator::aliases),
        (10, &Generator::plunge),
        (6, &Generator::landslide),
        (3, &Generator::throng),
        (1, &Generator::sprawl),
    ]);
    generator.into_program(8)
}

/// What a variable or an expression holds. All but the first three are dynamic values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Sort {
    Int,
    Float,
    Single,
    /// An integer or a float, and perhaps each in turn.
    Number,
    Text,
    /// An array whose first two items are numbers.
    Array,
    Hash,
    Function,
    Any,
}

impl Sort {
    const DYNAMIC: [Sort; 6] = [Sort::Number, Sort::Text, Sort::Array, Sort::Hash, Sort::Function, Sort::Any];

    /// What an arithmetic opcode takes.
    fn read_by(opcode: Opcode) -> Sort {
        match opcode {
            _ if opcode.reads_floats() => Sort::Float,
            _ if opcode.reads_singles() => Sort::Single,
            _ => Sort::Int,
        }
    }

    fn cells(self) -> u32 {
        if matches!(self, Sort::Int | Sort::Float | Sort::Single) { 1 } else { 2 }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Home {
    Stack,
    Side,
    Global,
}

#[derive(Clone, Copy)]
struct Variable {
    sort: Sort,
    home: Home,
    /// Its first cell, counted from the bottom of the function's part of the stack.
    position: u32,
    /// For a loop's counter, which nothing else writes: how high it goes.
    counts_to: Option<u32>,
}

/// A place further on that the code being written may jump to, and the heights that it expects.
#[derive(Clone, Copy)]
struct Exit {
    label: Label,
    heights: Heights,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Heights {
    stack: u32,
    side: u32,
}

struct Generator {
    rng: Rng,
    features: Features,
    program: Program,
    code: Builder,
    functions: Vec<Signature>,
    /// The function being written, unless it is the main program.
    current: Option<usize>,
    heights: Heights,
    variables: Vec<Variable>,
    exits: Vec<Exit>,
    /// How many more instructions this function should get. Once none, only leaves are written.
    room: i32,
    /// About how often the code being written will run.
    frequency: u32,
}

/// One way to write something, and its weight.
type Choice<'a> = (u32, &'a dyn Fn(&mut Generator));

/// A program with no code yet.
fn machine(rng: &mut Rng, features: &Features) -> Program {
    let mut program = Program::default();
    let edge = rng.u32(136..200);
    // Only whole pages can be guarded.
    let memory = if features.paged > 0 && rng.bool() { PAGE as u32 } else { edge };
    let stack = if features.structured { 8192 } else { 512 };
    program.limits = Limits { stack, returns: 160, side: 128, globals: 1, memory };
    program.most_pages = Some(MOST_PAGES);
    program.add_import(Import { name: "host".into(), pops: 1, pushes: 1 });

    let mut bytes = |count| (0..count).map(|_| rng.u8(..)).collect::<Vec<_>>();
    program.blobs = vec![bytes(paged::ITEMS).into(), bytes(1).into()];
    if features.memory + features.paged > 0 {
        program.data.push(Segment { address: 0, bytes: bytes(edge) });
        program.data.extend((memory > edge).then(|| Segment { address: memory - edge, bytes: bytes(edge) }));
    }
    let mut scratch = |most| {
        let cells = (0..rng.u32(..=paged::ITEMS)).map(|_| constants::integer(rng) as u64).collect();
        Table { size: paged::ITEMS, most, cells }
    };
    program.tables = vec![Table::default(), scratch(12), scratch(100)];
    program
}

impl Generator {
    fn new(seed: u64, structured: bool) -> Generator {
        let mut rng = Rng::with_seed(seed);
        let features = Features::choose(&mut rng, structured);
        let program = machine(&mut rng, &features);
        // The first global gathers results that would otherwise be dropped unseen.
        let gatherer = Variable { sort: Sort::Int, home: Home::Global, position: 0, counts_to: None };
        Generator {
            rng,
            features,
            program,
            code: Builder::default(),
            functions: Vec::new(),
            current: None,
            heights: Heights::default(),
            variables: vec![gatherer],
            exits: Vec::new(),
            room: 0,
            frequency: 1,
        }
    }

    /// Puts the code together. One program in `mutants` is then mutated.
    fn into_program(self, mutants: u8) -> Program {
        let Generator { mut rng, mut program, code, functions, .. } = self;
        let placed = code.finish(&mut program).expect("the generator binds all its labels");
        let size = functions.len() as u32;
        let cells = (TOKEN_BASE..).take(functions.len()).collect();
        program.tables[paged::CALLEES as usize] = Table { size: size + 1, most: size + 1, cells };
        for function in functions {
            let arity = function.parameters.len().saturating_sub(1) as u32;
            program
                .add_function(lockstep_bytecode::Function { offset: placed.offset(function.entry), arity });
        }
        if rng.u8(..mutants) == 0 {
            program = damage::mutate(&program, &mut rng);
        }
        if rng.u8(..5) == 0 {
            damage::tighten(&mut program, &mut rng);
        }
        program
    }

    fn program(&mut self) {
        self.plan_functions();
        let globals = self.globals();
        let main = self.code.label();
        let before_main = self.rng.usize(..=self.functions.len());
        if before_main > 0 {
            self.jump(Opcode::Jmp, main);
        }
        (0..before_main).for_each(|index| self.function(index, &globals));

        self.code.bind(main);
        self.begin(None, &globals);
        if self.features.calls > 0 && self.one_in(6) {
            self.descend();
        }
        self.room = 10;
        self.locals();
        self.room = self.pick(&[12, 30, 50, 50, 100]);
        self.work();
        if before_main < self.functions.len() || self.one_in(2) {
            self.emit(Opcode::Halt);
        }
        (before_main..self.functions.len()).for_each(|index| self.function(index, &globals));
    }

    /// Declares the global variables.
    fn globals(&mut self) -> Vec<Variable> {
        for _ in 0..self.rng.u32(..5) {
            let sort = self.any_sort();
            self.declare(sort, Home::Global);
        }
        self.variables.clone()
    }

    /// Fills the room that is left, mostly with loops.
    fn work(&mut self) {
        while self.room > 0 {
            if self.features.loops > 0 && self.one_in(2) { self.repeat() } else { self.statement() }
        }
    }

    /// Now and then, a few statements of any kind, so that a program with one theme meets the other features too.
    fn interlude(&mut self) {
        if self.one_in(5) {
            (self.room, self.frequency) = (10, self.frequency.max(STEPS / 100));
            self.block();
        }
        self.room = 0;
    }

    fn begin(&mut self, function: Option<usize>, globals: &[Variable]) {
        (self.current, self.heights, self.variables) = (function, Heights::default(), globals.to_vec());
        self.frequency = match function {
            Some(_) if self.features.structured => STEPS / 250,
            Some(_) => STEPS / 100,
            None => 1,
        };
    }

    fn one_in(&mut self, n: u32) -> bool {
        self.rng.u32(..n) == 0
    }

    fn risk(&mut self) -> bool {
        self.rng.u8(..) < self.features.risk
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())]
    }

    fn weighted<T: Copy>(&mut self, items: &[(u32, T)]) -> T {
        let mut ticket = self.rng.u32(..items.iter().map(|(weight, _)| weight).sum::<u32>());
        let wins = |&&(weight, _): &&(u32, T)| ticket.checked_sub(weight).map(|rest| ticket = rest).is_none();
        items.iter().find(wins).expect("the ticket is below the sum").1
    }

    fn choose(&mut self, choices: &[Choice]) {
        self.weighted(choices)(self);
    }

    /// An opcode of the table that `fits`: one of this program's own, if any does.
    fn opcode(&mut self, fits: impl Fn(Opcode) -> bool) -> Opcode {
        let among = |opcodes: &[Opcode]| opcodes.iter().copied().filter(|&o| fits(o)).collect::<Vec<_>>();
        let own = among(&self.features.opcodes);
        self.pick(&if own.is_empty() { among(Opcode::ALL) } else { own })
    }

    fn any_sort(&mut self) -> Sort {
        let Features { floats, dynamic, .. } = self.features;
        let (cell, value) = (self.cell_sort(), self.pick(&Sort::DYNAMIC));
        self.weighted(&[(3 + floats, cell), (dynamic, Sort::Number), (2 * dynamic, value)])
    }

    fn cell_sort(&mut self) -> Sort {
        let Features { floats, singles, .. } = self.features;
        self.weighted(&[(4, Sort::Int), (floats, Sort::Float), (singles, Sort::Single)])
    }

    /// Writes an instruction, and follows what it does to the stacks.
    fn emit(&mut self, instruction: impl Into<Instruction>) {
        let instruction = instruction.into();
        self.account(instruction);
        self.code.emit(instruction);
    }

    fn emit_with(&mut self, opcode: Opcode, operand: u32) {
        self.emit(Instruction::new(opcode, operand));
    }

    fn jump(&mut self, opcode: Opcode, label: Label) {
        self.account(opcode.into());
        self.code.emit_to(opcode, label);
    }

    fn account(&mut self, instruction: Instruction) {
        let (effect, Heights { stack, side }) = (instruction.effect(), &mut self.heights);
        *stack = *stack + effect.pushes as u32 - effect.pops as u32;
        *side = *side + effect.side_pushes as u32 - effect.side_pops as u32;
        self.room -= 1;
    }

    fn push(&mut self, cell: i64) {
        self.account(Opcode::Push.into());
        self.code.push(cell, &mut self.program);
    }

    /// Applies a binary opcode to the top cell and a constant.
    fn apply(&mut self, opcode: Opcode, constant: i64) {
        self.push(constant);
        self.emit(opcode);
    }
}
