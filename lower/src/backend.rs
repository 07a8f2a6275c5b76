//! What a fast engine has to provide: a way to compile units and to run them.

use lockstep_bytecode::{Limits, Opcode, Program};
use lockstep_runtime::{Machine, Width};

use crate::{Run, SnapshotId, StackId, Unit};

/// One technique for running lowered code. A [`Driver`](crate::Driver) makes an engine of it.
///
/// A backend trusts lowered code to touch only the cells that its checks cover, and trusts the driver
/// to run it only on a machine with the layout that it was compiled for.
pub trait Backend: Send {
    /// The registers that lowering may give to values.
    fn registers(&self, _layout: &Layout) -> Registers {
        Registers::default()
    }

    /// Drops all code.
    fn clear(&mut self);

    /// Compiles a unit, and gives a nonzero address for each of its [entry steps](Unit::entry_steps).
    /// It gives nothing if the system refuses the memory for it.
    fn compile(&mut self, unit: &Unit, layout: &Layout) -> Option<Vec<usize>>;

    /// Runs from an address until a step exits, and gives that step's snapshot. It gives nothing, having run nothing,
    /// if the system refuses the memory for that.
    fn execute(&mut self, address: usize, run: &mut Run<'_>) -> Option<SnapshotId>;
}

/// How many registers of each class a backend offers: at most 16.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Registers {
    /// For [`Operand::Reg`](crate::Operand::Reg).
    pub integer: u8,
    /// For [`Operand::Float`](crate::Operand::Float).
    pub float: u8,
}

/// The facts about a machine that compiled code builds in. When one changes, all code is dropped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Layout {
    /// The room of the data stack.
    pub stack: usize,
    /// The room of the side stack.
    pub side: usize,
    /// The limit on return addresses.
    pub returns: usize,
    /// The number of global cells.
    pub globals: usize,
    /// The bytes of linear memory: all of them, or if it `grows` those that it starts with.
    pub memory: usize,
    /// Whether the code can make memory larger.
    pub grows: bool,
    /// Whether a 32-bit address past the end of memory [faults](lockstep_runtime::Memory::guard).
    pub guarded: bool,
    /// Whether the code has any instruction on the side stack. A backend need keep no register for what is not used.
    pub uses_side: bool,
    /// Likewise for the globals. A structured program keeps its variables in its frames, and so counts as not using them.
    pub uses_globals: bool,
    /// Likewise for linear memory.
    pub uses_memory: bool,
    /// How many constants the heap has [interned](lockstep_runtime::heap::is_unique).
    pub interned: u64,
    /// Whether the run can stop for fuel or an interrupt. If not, no jump has a snapshot.
    pub metered: bool,
}

impl Layout {
    /// The layout of a machine as it stands, for the code that a program has so far.
    #[inline]
    pub fn of(program: &Program, machine: &Machine) -> Self {
        use Opcode::*;
        let any = |opcodes: &[Opcode]| opcodes.iter().any(|&opcode| program.uses(opcode));
        let (memory, grows) = (&machine.world.memory, program.uses(MemGrow));
        Layout {
            stack: machine.stack.room(),
            side: machine.side.room(),
            returns: machine.return_limit(),
            globals: machine.world.globals.len(),
            memory: memory
                .bytes()
                .len()
                .min(if grows { program.limits.memory } else { Limits::MAX.memory } as usize),
            grows,
            guarded: memory.is_guarded(),
            uses_side: any(&[ToSide, FromSide, GetLocal, SetLocal, Enter, Leave]),
            uses_globals: any(&[Load, Store]) && program.structure().is_none(),
            uses_memory: any(&[Peek8, Peek32, Peek64, Poke8, Poke32, Poke64])
                || any(&[Read8, Read8S, Read16, Read16S, Read32, Read64, Write8, Write16, Write32, Write64]),
            interned: machine.world.heap.interned(),
            metered: machine.is_metered(),
        }
    }

    /// The lowest address at which an access of this width may not fit.
    pub fn address_limit(&self, width: Width) -> i32 {
        (self.memory + 1).saturating_sub(width.size() as usize) as i32
    }

    /// Turns a check into one comparison: it passes if the pointer's position plus `low`, in bytes, is at least
    /// zero and less than this.
    pub fn span(&self, stack: StackId, low: i32, high: i32) -> u32 {
        let limit = if stack == StackId::Data { self.stack } else { self.side };
        8 * (limit as i64 + 1 - (i64::from(high) - i64::from(low))).max(0) as u32
    }
}
