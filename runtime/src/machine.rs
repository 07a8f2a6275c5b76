//! The one state that every engine works on.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use lockstep_bytecode::{Language, LimitError, Limits, Opcode, Program};

use crate::dynamic::{self, Value};
use crate::world::zeroed;
use crate::{TrapKind, World};

/// The return address that [`Machine::call`] leaves. A return to it stops the run.
pub const HOST_RETURN: u32 = u32::MAX;

/// A stack of cells with a fixed limit.
#[derive(Clone, Debug)]
pub struct Stack {
    /// Allocated whole and zeroed, so that it never moves and untouched pages cost nothing.
    storage: Vec<u64>,
    height: usize,
    limit: usize,
}

impl Stack {
    /// Cells past the data stack's limit. Fast engines keep their temporaries above the top of the stack.
    pub const SCRATCH: usize = 1 << 14;

    fn new(limit: u32, scratch: usize) -> Result<Self, LimitError> {
        Ok(Self {
            storage: zeroed(limit as usize + scratch, "stack cells")?,
            height: 0,
            limit: limit as usize,
        })
    }

    /// What it holds, bottom first.
    #[inline]
    pub fn cells(&self) -> &[u64] {
        &self.storage[..self.height]
    }

    /// How many cells it holds.
    #[inline]
    pub fn height(&self) -> usize {
        self.height
    }

    /// How many cells it can hold.
    #[inline]
    pub fn limit(&self) -> usize {
        self.limit
    }

    /// Pushes, if there is room.
    #[inline]
    pub fn push(&mut self, cell: u64) -> Result<(), TrapKind> {
        if self.height == self.limit {
            return Err(TrapKind::StackOverflow);
        }
        self.storage[self.height] = cell;
        self.height += 1;
        Ok(())
    }

    /// Pops, if there is a cell.
    #[inline]
    pub fn pop(&mut self) -> Result<u64, TrapKind> {
        self.height = self.height.checked_sub(1).ok_or(TrapKind::StackUnderflow)?;
        Ok(self.storage[self.height])
    }

    /// Sets the height, up to the limit. New cells are zero.
    pub fn resize(&mut self, height: usize) {
        let height = height.min(self.limit);
        self.storage[self.height.min(height)..height].fill(0);
        self.height = height;
    }

    /// For engines: every cell, those above the top too.
    #[inline]
    pub fn storage(&mut self) -> &mut [u64] {
        &mut self.storage
    }

    /// For engines: sets the height, after writing the cells up to it.
    #[inline]
    pub fn set_height(&mut self, height: usize) {
        assert!(height <= self.limit, "an engine left a stack above its limit");
        self.height = height;
    }
}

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
    /// The global cells.
    pub globals: Vec<u64>,
    /// Memory, the heap, input and output.
    pub world: World,
    /// How many more instructions may run. Without a limit, engines need not count.
    pub fuel: Option<u64>,
    /// A flag that another thread sets to stop the run. Without one, engines need not poll.
    pub interrupt: Option<Arc<AtomicBool>>,
    return_limit: usize,
}

impl Machine {
    /// A machine at the start of `program`, with no input and with its output captured.
    pub fn new(program: &Program) -> Result<Self, LimitError> {
        Self::with_limits(program, program.limits)
    }

    /// The same, with smaller stacks than the program asks for.
    pub fn with_limits(program: &Program, limits: Limits) -> Result<Self, LimitError> {
        program.check_limits()?;
        let mut machine = Machine {
            pc: 0,
            stack: Stack::new(limits.stack, Stack::SCRATCH)?,
            side: Stack::new(limits.side, 0)?,
            returns: Vec::new(),
            globals: zeroed(limits.globals as usize, "global cells")?,
            world: World::new(program)?,
            fuel: None,
            interrupt: None,
            return_limit: limits.returns as usize,
        };
        machine.follow(program);
        Ok(machine)
    }

    /// Takes in the globals and string constants that `program` has gained. Engines do this as a run starts.
    #[inline]
    pub fn follow(&mut self, program: &Program) {
        let globals = program.limits.globals.min(Limits::MAX.globals) as usize;
        if globals > self.globals.len() {
            self.globals.resize(globals, 0);
        }
        self.world.heap.adopt_literals(program.constants());
    }

    /// How deep calls may nest.
    #[inline]
    pub fn return_limit(&self) -> usize {
        self.return_limit
    }

    /// Makes the next run a call of `offset`, which ends in [`Stop::Returned`](crate::Stop::Returned).
    /// A host that does this in the middle of a run keeps `pc`, and puts it back afterwards.
    pub fn call(&mut self, offset: u32) -> Result<(), TrapKind> {
        if self.returns.len() >= self.return_limit {
            return Err(TrapKind::ReturnStackOverflow);
        }
        self.returns.push(HOST_RETURN);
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
        self.world.heap.collect(
            &[self.stack.cells(), self.side.cells(), &self.globals],
            self.returns.len(),
            bytes,
        )
    }
}
