//! Counts what a program does, as it is stepped through.

use std::collections::HashMap;

use lockstep_bytecode::{Opcode, Program};
use lockstep_runtime::Machine;

/// Calls deeper than this are charged to the stack at this depth. Folded stacks spell out every path, so
/// without a bound their size would be quadratic in the depth.
const MAX_PATH: usize = 128;

/// The code that calls enter at one symbol, or at one offset if it has none.
#[derive(Default)]
pub struct Function {
    pub name: String,
    pub entry: u32,
    pub calls: u64,
    /// Instructions of its own.
    pub own: u64,
    /// Those, and the instructions of all that it called. Recursion is counted once.
    pub total: u64,
    /// How many of its calls are in progress.
    active: u32,
}

/// One path from the program's start through calls.
pub struct Path {
    pub parent: Option<usize>,
    pub function: usize,
    pub own: u64,
}

/// A call in progress.
struct Frame {
    function: usize,
    path: usize,
    /// The length of the path.
    length: usize,
    /// How many return addresses the machine holds while it runs, and the newest of them.
    returns: (usize, Option<u32>),
    /// How many instructions had completed when it began.
    began: u64,
    /// The site of the instruction that made the call.
    site: Option<u32>,
}

#[derive(Default)]
pub struct Counts {
    pub instructions: u64,
    pub by_offset: Vec<u64>,
    /// An instruction's site is its own offset, or if it has no source, as in Forth's standard words, that of the
    /// call that led to it.
    pub by_site: Vec<u64>,
    /// By the first opcode's number times 256, plus the second's. Only neighbours in the code count, since
    /// only they could be fused.
    pub pairs: Vec<u64>,
    pub functions: Vec<Function>,
    pub paths: Vec<Path>,
    function_at: HashMap<u32, usize>,
    path_to: HashMap<(Option<usize>, usize), usize>,
    frames: Vec<Frame>,
    /// The instruction that was about to run when last seen. It has completed if the fuel has gone down.
    pending: Option<(u32, Opcode)>,
    /// The site of the pending instruction.
    site: Option<u32>,
    previous: Option<(u32, Opcode)>,
    fuel: Option<u64>,
}

/// A module goes on to its first call after its root has halted.
fn is_end(opcode: Opcode) -> bool {
    matches!(opcode, Opcode::Ret | Opcode::Halt)
}

impl Counts {
    /// Makes the machine count fuel, if it does not already.
    pub fn new(machine: &mut Machine) -> Counts {
        machine.fuel.get_or_insert(u64::MAX);
        Counts { pairs: vec![0; 1 << 16], ..Counts::default() }
    }

    /// Takes note of a machine that is about to run an instruction.
    pub fn observe(&mut self, program: &Program, machine: &Machine) {
        self.settle(machine);
        self.by_offset.resize(program.code().len(), 0);
        self.by_site.resize(program.code().len(), 0);
        self.pending = program.instruction(machine.pc).map(|instruction| (machine.pc, instruction.opcode));

        // Forth's `throw` leaves many calls at once, so this follows the machine and not the opcodes.
        let depth = machine.returns.len();
        let is_over = |frame: &Frame| {
            let (own_depth, address) = frame.returns;
            own_depth > depth || address != machine.returns[..own_depth].last().copied()
        };
        while self.frames.last().is_some_and(is_over) {
            self.leave();
        }
        if self.frames.last().is_none_or(|frame| frame.returns.0 < depth) {
            self.enter(program, machine);
        }
        self.site =
            program.debug.location(machine.pc).map(|_| machine.pc).or_else(|| self.frames.last()?.site);
    }

    /// Closes the calls that the end of the run left open.
    pub fn finish(&mut self, machine: &Machine) {
        self.settle(machine);
        while !self.frames.is_empty() {
            self.leave();
        }
    }

    fn settle(&mut self, machine: &Machine) {
        let completed = std::mem::replace(&mut self.fuel, machine.fuel) != machine.fuel;
        let current = self.pending.take().filter(|_| completed);
        if let (Some((offset, opcode)), Some(frame)) = (current, self.frames.last()) {
            self.instructions += 1;
            self.by_offset[offset as usize] += 1;
            if let Some(site) = self.site {
                self.by_site[site as usize] += 1;
            }
            self.functions[frame.function].own += 1;
            self.paths[frame.path].own += 1;
            if let Some((_, first)) =
                self.previous.filter(|&(at, first)| at + first.size() == offset && !is_end(first))
            {
                self.pairs[(first as usize) << 8 | opcode as usize] += 1;
            }
            if is_end(opcode) {
                self.leave();
            }
        }
        self.previous = current;
    }

    fn enter(&mut self, program: &Program, machine: &Machine) {
        let function = self.function(program, machine);
        self.functions[function].calls += 1;
        self.functions[function].active += 1;
        let (path, length) = match self.frames.last() {
            // A function that calls itself stays one frame of the flame graph.
            Some(caller) if caller.function == function || caller.length == MAX_PATH => {
                (caller.path, caller.length)
            }
            caller => {
                let parent = caller.map(|caller| caller.path);
                let path = *self.path_to.entry((parent, function)).or_insert_with(|| {
                    self.paths.push(Path { parent, function, own: 0 });
                    self.paths.len() - 1
                });
                (path, caller.map_or(1, |caller| caller.length + 1))
            }
        };
        let returns = (machine.returns.len(), machine.returns.last().copied());
        let site = self.site.filter(|_| !self.frames.is_empty());
        self.frames.push(Frame { function, path, length, returns, began: self.instructions, site });
    }

    fn leave(&mut self) {
        let Some(frame) = self.frames.pop() else { return };
        let function = &mut self.functions[frame.function];
        function.active -= 1;
        if function.active == 0 {
            function.total += self.instructions - frame.began;
        }
    }

    fn function(&mut self, program: &Program, machine: &Machine) -> usize {
        let symbol = program.debug.symbol(machine.pc);
        let entry = symbol.map_or(machine.pc, |symbol| symbol.offset);
        *self.function_at.entry(entry).or_insert_with(|| {
            let name = match symbol {
                Some(symbol) => symbol.name.clone(),
                None if machine.returns.is_empty() => "<main>".into(),
                None => format!("<offset {entry}>"),
            };
            self.functions.push(Function { name, entry, ..Function::default() });
            self.functions.len() - 1
        })
    }
}
