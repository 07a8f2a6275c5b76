//! The part of the machine that a [`Service`](crate::Service) can reach, besides the stack.

use std::any::Any;
use std::sync::Arc;

use lockstep_bytecode::{LimitError, Limits, PAGE, Program};

use crate::{Heap, Io, Memory, System, Table, try_copy, zeroed};

/// Host functions that run in the middle of compiled code. They cannot call back, since the engine is still in its own
/// state. Any other `HOST` stops the run.
pub trait Host: Any + Send {
    /// Whether [`answer`](Self::answer) is worth asking for this import.
    fn answers(&self, import: u32) -> bool;

    /// Does what a [`Service`](crate::Service) would, with the stack effect that the import declares.
    ///
    /// If it gives false the cells must be as they were, and it must give false to the same question until the run has
    /// stopped for the host. That is how a function that has failed, or has a result that must wait, is called only once.
    fn answer(&mut self, import: u32, world: &mut World, cells: &mut [u64]) -> bool;
}

/// How to make a machine.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    /// Its sizes. The stacks may be smaller than the program asks for.
    pub limits: Limits,
    /// Whether the stacks start small. That saves address space, and engines compile anew each time that they grow.
    pub frugal: bool,
    /// Whether linear memory is [guarded](crate::Memory::is_guarded), where the system allows that.
    pub guarded: bool,
}

impl Plan {
    /// All that `program` asks for, at once and unguarded.
    pub fn of(program: &Program) -> Plan {
        Plan { limits: program.limits, frugal: false, guarded: false }
    }
}

/// Memory of every kind, and input and output.
pub struct World {
    /// The global cells.
    pub globals: Vec<u64>,
    /// Linear memory.
    pub memory: Memory,
    /// Tables of cells. There are always as many as the program declares.
    pub tables: Vec<Table>,
    /// Bytes that can be copied to memory, until they are dropped.
    pub blobs: Vec<Arc<[u8]>>,
    /// How many more bytes `MEMGROW` and `TABGROW` may take between them.
    pub room: u64,
    /// Dynamic values.
    pub heap: Heap,
    /// Input and output.
    pub io: Io,
    /// The host functions that need no stop.
    pub host: Option<Box<dyn Host>>,
    /// Arguments, clocks and files, for the built-ins.
    pub system: Option<Box<dyn System>>,
    /// What the system has told the instruction that the reference is trying to complete.
    pub(crate) answer: Option<Result<Vec<u8>, String>>,
    most_pages: u64,
}

impl World {
    pub(crate) fn new(program: &Program, plan: Plan) -> Result<World, LimitError> {
        Ok(World {
            globals: zeroed(plan.limits.globals as usize, "global cells")?,
            memory: Memory::new(plan.limits.memory as usize, plan.guarded)?.with(&program.data),
            tables: program.tables.iter().map(Table::new).collect::<Result<_, _>>()?,
            blobs: program.blobs.clone(),
            room: u64::MAX,
            heap: Heap::of(program),
            io: Io::default(),
            host: None,
            system: None,
            answer: None,
            most_pages: program.most_pages.unwrap_or(u32::MAX).min(Program::MAX_PAGES).into(),
        })
    }

    pub(crate) fn try_clone(&self) -> Result<World, LimitError> {
        let refused = |what, asked: usize| LimitError::Refused { what, asked: asked as u64 };
        Ok(World {
            globals: try_copy(&self.globals).ok_or(refused("global cells", self.globals.len()))?,
            memory: self.memory.try_clone()?,
            tables: self.tables.iter().map(Table::try_clone).collect::<Result<_, _>>()?,
            blobs: self.blobs.clone(),
            heap: self.heap.try_clone().ok_or(refused("bytes of heap", self.heap.used()))?,
            io: Io::default(),
            host: None,
            system: None,
            answer: None,
            ..*self
        })
    }

    /// Offers a call to the [`Host`], and says whether it was answered.
    #[inline(always)]
    pub(crate) fn call_host(&mut self, import: u32, cells: &mut [u64]) -> bool {
        let Some(mut host) = self.host.take() else { return false };
        let is_answered = host.answer(import, self, cells);
        // Nothing has taken its place, so there is nothing to drop.
        std::mem::forget(self.host.replace(host));
        is_answered
    }

    /// What `MEMGROW` does. It gives the pages that there were, unless it may not or the system refuses.
    pub fn add_pages(&mut self, pages: u32) -> Option<u64> {
        let (before, more) = (self.memory.pages(), u64::from(pages) * PAGE);
        let size = self.memory.bytes().len() as u64 + more;
        let room = self.room.checked_sub(more).filter(|_| more == 0 || size <= self.most_pages * PAGE)?;
        self.memory.extend(size, self.most_pages * PAGE)?;
        self.room = room;
        Some(before)
    }

    /// What `TABGROW` does, likewise.
    pub(crate) fn add_cells(&mut self, table: u32, cell: u64, count: u32) -> Option<u64> {
        let room = self.room.checked_sub(8 * u64::from(count))?;
        let before = self.tables[table as usize].grow(cell, count)?;
        self.room = room;
        Some(before)
    }
}
