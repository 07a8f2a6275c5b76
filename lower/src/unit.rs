//! What lowering produces: units of steps, and the snapshots that lead back out of them.

use lockstep_runtime::Machine;
use lockstep_runtime::arithmetic::canonical;

use crate::{Home, Op, Operand, Run, SnapshotId};

/// An operation, with what a backend may want to know about it.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    /// What to do.
    pub op: Op,
    /// What to report if it exits.
    pub exit: Option<SnapshotId>,
    /// The offset of the instruction that it came from.
    pub pc: u32,
    /// Whether a jump, a return or the driver can arrive here.
    pub label: bool,
    /// Whether only the next step reads its result, once, so that it need not be stored.
    pub transient: bool,
    /// Whether its result may lack its sign extension, or be any NaN.
    pub loose: bool,
    /// Whether only the low half of its result is ever read. In an integer register, the upper half must then be zero.
    pub narrow: bool,
    /// Whether it is known not to be negative: the dividend of a division by a constant, or the result of a 32-bit
    /// operation on bits. Or whether a 32-bit index has zeros above it, if it is in a register.
    pub natural: bool,
    /// Whether it starts a loop that has no other inside it.
    pub starts_loop: bool,
    /// For a call into the runtime: a bit for each integer register in use, and from bit 16 each float register.
    pub live: u32,
}

impl Step {
    pub(crate) fn new(op: Op, exit: Option<SnapshotId>, pc: u32) -> Self {
        Step {
            op,
            exit,
            pc,
            label: false,
            transient: false,
            loose: false,
            narrow: false,
            natural: false,
            starts_loop: false,
            live: 0,
        }
    }
}

/// Lowered code for all that one offset reaches without following calls.
#[derive(Clone, Debug)]
pub struct Unit {
    /// Where it starts, by the program's symbols if it has any.
    pub name: String,
    /// Its own index in [`Links::units`](crate::Links::units).
    pub link: u32,
    /// The first is an [`Op::Enter`], and control never runs past the last.
    pub steps: Vec<Step>,
    /// Whether a backend may run neighbouring steps as one. The stack form is left plain.
    pub fuses: bool,
    /// [`Options::unfused`](crate::Options::unfused).
    pub unfused: u16,
    /// Whether it is a whole procedure. Then it stays for as long as any code does, and its stack pointer is at the bottom
    /// of its frame.
    pub is_procedure: bool,
    /// How many instructions it has added to the count that keeps overlapping units in proportion.
    pub(crate) instructions: usize,
    /// How many cells past the room of the stack its temporaries may reach.
    pub(crate) scratch: usize,
    pub(crate) entries: Vec<Entry>,
    /// Where the units start that it calls or goes on in.
    pub(crate) reaches: Vec<u32>,
}

impl Unit {
    /// The steps at which the driver may enter. The first is step 0.
    pub fn entry_steps(&self) -> impl Iterator<Item = usize> {
        self.entries.iter().map(|entry| entry.step as usize)
    }
}

/// A place where the driver can enter a unit: its start, just after a call, or in a procedure the top of a loop.
/// The code that follows may rely on checks and constants from before.
#[derive(Clone, Debug, Default)]
pub(crate) struct Entry {
    pub pc: u32,
    pub step: u32,
    /// The fuel to pay on entering.
    pub cost: i32,
    /// The top of the data stack, as an offset from the pointer. The side stack's pointer is at its top.
    pub top: i32,
    /// For each stack, the offsets from its top that must lie within its limits.
    pub bounds: [(i32, i32); 2],
    /// The cells that must hold these constants.
    pub facts: Vec<(Home, u64)>,
    /// What the registers must hold.
    pub loads: Vec<Load>,
}

/// A register that an entry expects to be a copy of a slot.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Load {
    /// Its position in [`Run::registers`].
    pub register: u8,
    pub slot: i32,
    /// Whether it takes only the low half.
    pub narrow: bool,
}

impl Entry {
    /// Whether all that the code relies on holds in this machine.
    #[inline(always)]
    pub fn admits(&self, machine: &Machine) -> bool {
        let (data, side) = (&machine.stack, &machine.side);
        let fits = [data, side].into_iter().zip(self.bounds).all(|(stack, (low, high))| {
            let height = stack.height() as i64;
            height + i64::from(low) >= 0 && height + i64::from(high) <= stack.room() as i64
        });
        let cell = |home| match home {
            Home::Slot(slot) => {
                data.cells().get(data.height().wrapping_add_signed((slot - self.top) as isize))
            }
            Home::Side(slot) => side.cells().get(side.height().wrapping_add_signed(slot as isize)),
            Home::Global(index) => machine.world.globals.get(index as usize),
        };
        fits && self.facts.iter().all(|&(home, constant)| cell(home) == Some(&constant))
    }

    /// Fills the registers for a run that it admits.
    #[inline]
    pub fn load(&self, run: &mut Run<'_>) {
        for &Load { register, slot, narrow } in &self.loads {
            let cell = run.machine.stack.cells()[(run.sp + slot as isize) as usize];
            run.loads_floats |= register >= 16;
            run.registers[usize::from(register) % 32] = if narrow { (cell as u32).into() } else { cell };
        }
    }
}

/// What an exit says about the code that took it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Reason {
    /// Nothing: the reference has a trap to raise, a heap to collect or an instruction to run.
    #[default]
    Plain,
    /// A guess about a type or a callee may have been wrong.
    Guess,
    /// A check of the stacks failed, perhaps for an arm that would not have run.
    Check,
    /// It has spent some time observing.
    Observed,
    /// An access of a procedure is out of bounds. The snapshot has no cells, since nothing can read them after that.
    OutOfBounds,
    /// The code that comes next has not been compiled.
    Link,
}

/// The last touch that an operation gives its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Finish {
    /// Extends the sign of the low 32 bits.
    Extend,
    /// Replaces a NaN by the canonical one.
    Canonicalise,
}

impl Finish {
    pub fn apply(self, cell: u64) -> u64 {
        match self {
            Finish::Extend => cell as i32 as u64,
            Finish::Canonicalise => canonical(f64::from_bits(cell)).to_bits(),
        }
    }
}

/// Where the contents of a cell are, while its home does not have them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Saved {
    pub home: Home,
    pub source: Operand,
    /// What the contents still lack.
    pub finish: Option<Finish>,
}

/// How to rebuild the machine's state as it was before an instruction.
///
/// It may be an earlier instruction than the one that failed, if nothing visible has happened since.
#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    pub(crate) pc: u32,
    /// The return addresses of the inlined calls in progress, outermost first.
    pub(crate) frames: Vec<u32>,
    /// The top of each stack, as an offset from its pointer.
    pub(crate) tops: [i32; 2],
    /// The cells that are not up to date in memory.
    pub(crate) cells: Vec<Saved>,
    /// Fuel that was paid for instructions from `pc` on.
    pub(crate) refund: i32,
    pub(crate) reason: Reason,
}

impl Snapshot {
    /// Writes the state back, given where a run ended. `buffer` is scratch space.
    #[inline(always)]
    pub(crate) fn restore(&self, run: &mut Run<'_>, buffer: &mut Vec<u64>) {
        match self.cells[..] {
            [] => {}
            // This is how a procedure returns its result to the host.
            [Saved { home: Home::Slot(slot), source: Operand::Reg(0), finish: None }] => {
                run.machine.stack.storage()[at(run.sp, slot)] = run.registers[0]
            }
            _ => self.restore_cells(run, buffer),
        }
        let machine = &mut *run.machine;
        machine.stack.set_height(at(run.sp, self.tops[0]));
        machine.side.set_height(at(run.side, self.tops[1]));
        self.frames.iter().for_each(|&address| machine.returns.push(address));
        machine.pc = self.pc;
        run.fuel += i64::from(self.refund);
    }

    fn restore_cells(&self, run: &mut Run<'_>, buffer: &mut Vec<u64>) {
        let machine = &mut *run.machine;
        // One cell's contents may be in another's home, so all are read before any is written.
        buffer.clear();
        buffer.extend(self.cells.iter().map(|cell| match cell.source {
            Operand::Imm(cell) => cell,
            Operand::Slot(slot) => machine.stack.storage()[at(run.sp, slot)],
            Operand::Reg(number) => run.registers[usize::from(number)],
            Operand::Float(number) => run.registers[16 + usize::from(number)],
            Operand::Value(_) => unreachable!("a snapshot holds an unallocated value"),
        }));
        for (&Saved { home, finish, .. }, &cell) in self.cells.iter().zip(buffer.iter()) {
            let cell = finish.map_or(cell, |finish| finish.apply(cell));
            match home {
                Home::Slot(slot) => machine.stack.storage()[at(run.sp, slot)] = cell,
                Home::Side(slot) => machine.side.storage()[at(run.side, slot)] = cell,
                Home::Global(index) => machine.world.globals[index as usize] = cell,
            }
        }
    }
}

fn at(pointer: isize, offset: i32) -> usize {
    (pointer + offset as isize) as usize
}
