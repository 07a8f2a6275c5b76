//! The one state that every engine works on.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use lockstep_bytecode::{Language, LimitError, Limits, Opcode, Program};

use crate::Value;
use crate::dynamic::{self};
use crate::stack::GROWTH;
use crate::{Plan, Stack, TrapKind, World};

/// The return address that [`Machine::call`] leaves. A return to it stops the run.
pub const HOST_RETURN: u32 = u32::MAX;

/// The cells, and the return addresses, that a frugal machine starts with room for.
const FRUGAL_ROOM: u32 = 256;
/// The cells past the top of the data stack that any other machine starts with, for engines' temporaries.
const SCRATCH: usize = 1 << 11;

/// Everything that a running program can observe.
pub struct Machine {
    /// The offset of the next instruction.
    pub pc: u32,
    /// The data stack.
    pub stack: Stack,
    /// The side stack.
    pub side: Stack,
    /// Return addresses, oldest first. No instruction can read them.
    pub returns: Vec<u32>,
    /// Globals, memory, the heap, input and output.
    pub world: World,
    /// How many more instructions may run. Without a limit, engines need not count.
    pub fuel: Option<u64>,
    /// A flag that another thread sets to stop the run. Without one, engines need not poll.
    pub interrupt: Option<Arc<AtomicBool>>,
    /// The status that the program has asked to end with.
    pub exit: Option<i32>,
    return_limit: usize,
}

impl Machine {
    /// A machine at the start of `program`, with no input and with its output captured.
    pub fn new(program: &Program) -> Result<Self, LimitError> {
        Self::with(program, Plan::of(program))
    }

    /// The same, to a plan.
    pub fn with(program: &Program, plan: Plan) -> Result<Self, LimitError> {
        program.check_limits()?;
        let Limits { stack, side, returns, .. } = plan.limits;
        let room = |limit: u32| if plan.frugal { limit.min(FRUGAL_ROOM) } else { limit } as usize;
        let mut machine = Machine {
            pc: 0,
            stack: Stack::new(stack as usize, room(stack), if plan.frugal { 0 } else { SCRATCH })?,
            side: Stack::new(side as usize, room(side), 0)?,
            returns: room_for_returns(room(returns))?,
            world: World::new(program, plan)?,
            fuel: None,
            interrupt: None,
            exit: None,
            return_limit: returns as usize,
        };
        machine.follow(program);
        Ok(machine)
    }

    /// A machine in the same state, but with nothing attached: no input, output, host, fuel or interrupt.
    pub fn try_clone(&self) -> Result<Self, LimitError> {
        let mut returns = room_for_returns(self.return_room())?;
        returns.extend(&self.returns);
        let (stack, side, world) = (self.stack.try_clone()?, self.side.try_clone()?, self.world.try_clone()?);
        Ok(Machine { stack, side, returns, world, fuel: None, interrupt: None, ..*self })
    }

    /// Takes in the globals and string constants that `program` has gained. Engines do this as a run starts.
    #[inline]
    pub fn follow(&mut self, program: &Program) {
        let globals = program.limits.globals.min(Limits::MAX.globals) as usize;
        if globals > self.world.globals.len() {
            self.world.globals.resize(globals, 0);
        }
        self.world.heap.adopt_literals(program);
    }

    /// How deep calls may nest.
    #[inline]
    pub fn return_limit(&self) -> usize {
        self.return_limit
    }

    /// How deep they can nest before the system is asked for more memory.
    #[inline]
    pub fn return_room(&self) -> usize {
        self.returns.capacity().min(self.return_limit)
    }

    /// Makes room for more return addresses.
    #[cold]
    pub fn grow_returns(&mut self) -> Result<(), TrapKind> {
        let room = (GROWTH * self.return_room()).min(self.return_limit);
        if room <= self.return_room() {
            return Err(TrapKind::ReturnStackOverflow);
        }
        self.returns.try_reserve_exact(room - self.returns.len()).map_err(|_| TrapKind::OutOfMemory)
    }

    #[inline]
    pub(crate) fn push_return(&mut self, address: u32) -> Result<(), TrapKind> {
        if self.returns.len() >= self.return_room() {
            self.grow_returns()?;
        }
        self.returns.push(address);
        Ok(())
    }

    /// Makes the next run a call of `offset`, which ends in [`Stop::Returned`](crate::Stop::Returned).
    /// A host that does this in the middle of a run keeps `pc`, and puts it back afterwards.
    #[inline]
    pub fn call(&mut self, offset: u32) -> Result<(), TrapKind> {
        self.push_return(HOST_RETURN)?;
        self.pc = offset;
        Ok(())
    }

    /// The offsets of the calls in progress, innermost first. Each is the call's last byte,
    /// which is enough to find its line and its function.
    pub fn backtrace(&self) -> impl Iterator<Item = u32> {
        let size = Opcode::CallToken.size();
        self.returns
            .iter()
            .rev()
            .filter(|&&address| address != HOST_RETURN)
            .map(move |address| address - size)
    }

    /// Whether a run can be stopped, for fuel or by an interrupt.
    #[inline]
    pub fn is_metered(&self) -> bool {
        self.fuel.is_some() || self.interrupt.is_some()
    }

    /// Whether an interrupt is waiting. Asking clears it.
    #[inline]
    pub fn take_interrupt(&self) -> bool {
        let pending =
            |flag: &Arc<AtomicBool>| flag.load(Ordering::Relaxed) && flag.swap(false, Ordering::Relaxed);
        self.interrupt.as_ref().is_some_and(pending)
    }

    /// The dynamic value on top of the stack.
    pub fn top_value(&self) -> Option<Value> {
        self.stack.cells().last_chunk().copied().map(Value::from)
    }

    /// The result of a program that has halted, as its language prints it.
    pub fn result(&self, language: Language) -> Result<Option<String>, TrapKind> {
        match language {
            _ if self.exit.is_some() => Ok(None),
            Language::Assembly => Ok(self.stack.cells().last().map(|&cell| (cell as i64).to_string())),
            Language::Monkey => {
                let value = self.top_value().filter(|&value| value != Value::NULL);
                let text = value.map(|value| dynamic::render(&self.world.heap, value)).transpose()?;
                Ok(text.map(|bytes| String::from_utf8_lossy(&bytes).into_owned()))
            }
            Language::Forth | Language::WebAssembly => Ok(None),
        }
    }

    /// Collects the heap, and says whether it then has room for `bytes` more.
    pub fn collect(&mut self, bytes: usize) -> bool {
        let World { heap, globals, .. } = &mut self.world;
        heap.collect(&[self.stack.cells(), self.side.cells(), globals], self.returns.len(), bytes)
    }
}

fn room_for_returns(room: usize) -> Result<Vec<u32>, LimitError> {
    let mut returns = Vec::new();
    let refused = |_| LimitError::Refused { what: "return addresses", asked: room as u64 };
    returns.try_reserve_exact(room).map(|()| returns).map_err(refused)
}
