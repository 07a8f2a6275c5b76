//! The part of the machine that a [`Service`](crate::Service) can reach, besides the stack.

use std::sync::Arc;

use lockstep_bytecode::{LimitError, PAGE, Program};

use crate::{Heap, Io, Memory, Table};

/// Memory of every kind, and input and output.
pub struct World {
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
    most_pages: u64,
}

impl World {
    pub(crate) fn new(program: &Program) -> Result<World, LimitError> {
        Ok(World {
            memory: Memory::new(program.limits.memory, &program.data)?,
            tables: program.tables.iter().map(Table::new).collect::<Result<_, _>>()?,
            blobs: program.blobs.clone(),
            room: u64::MAX,
            heap: Heap::default(),
            io: Io::default(),
            most_pages: program.most_pages.unwrap_or(u32::MAX).min(Program::MAX_PAGES).into(),
        })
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

/// Zeros that cost nothing until they are touched.
pub(crate) fn zeroed<T: bytemuck::Zeroable>(length: usize, what: &'static str) -> Result<Vec<T>, LimitError> {
    bytemuck::try_zeroed_vec(length).map_err(|()| LimitError::Refused { what, asked: length as u64 })
}
