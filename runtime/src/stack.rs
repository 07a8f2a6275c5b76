//! The data stack and the side stack.

use lockstep_bytecode::LimitError;

use crate::TrapKind;
use crate::zeroed;

/// What a stack's room is multiplied by as it grows. Engines then compile everything anew, so that should be rare.
pub(crate) const GROWTH: usize = 16;

/// A stack of cells with a fixed limit. It may start with room for fewer, which no program can tell.
#[derive(Debug)]
pub struct Stack {
    /// The room, and then cells in which fast engines keep their temporaries. Untouched pages of it cost nothing.
    storage: Vec<u64>,
    height: usize,
    room: usize,
    limit: usize,
}

impl Stack {
    pub(crate) fn new(limit: usize, room: usize, scratch: usize) -> Result<Self, LimitError> {
        Ok(Stack { storage: zeroed(room + scratch, "stack cells")?, height: 0, room, limit })
    }

    pub(crate) fn try_clone(&self) -> Result<Self, LimitError> {
        let mut copy = Stack::new(self.limit, self.room, self.scratch())?;
        copy.storage[..self.height].copy_from_slice(self.cells());
        Ok(Stack { height: self.height, ..copy })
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

    /// How many it can hold without moving.
    #[inline]
    pub fn room(&self) -> usize {
        self.room
    }

    /// Sees to it that there is room for this many cells.
    #[inline]
    pub fn make_room(&mut self, cells: u64) -> Result<(), TrapKind> {
        if cells <= self.room as u64 { Ok(()) } else { self.grow(cells) }
    }

    #[cold]
    fn grow(&mut self, cells: u64) -> Result<(), TrapKind> {
        if cells > self.limit as u64 {
            return Err(TrapKind::StackOverflow);
        }
        self.relocate((GROWTH * self.room).clamp(cells as usize, self.limit), self.scratch())
    }

    #[inline]
    fn scratch(&self) -> usize {
        self.storage.len() - self.room
    }

    /// For engines: sees to it that this many cells follow the room.
    #[inline]
    pub fn make_scratch(&mut self, cells: usize) -> Result<(), TrapKind> {
        if cells <= self.scratch() { Ok(()) } else { self.relocate(self.room, cells + cells / 4) }
    }

    #[cold]
    fn relocate(&mut self, room: usize, scratch: usize) -> Result<(), TrapKind> {
        let mut larger = Stack::new(self.limit, room, scratch).map_err(|_| TrapKind::OutOfMemory)?;
        larger.storage[..self.height].copy_from_slice(self.cells());
        (self.storage, self.room) = (larger.storage, room);
        Ok(())
    }

    /// Pushes, if it can hold another cell.
    #[inline]
    pub fn push(&mut self, cell: u64) -> Result<(), TrapKind> {
        self.make_room(self.height as u64 + 1)?;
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

    /// Drops the cells above this height, if there are any.
    #[inline]
    pub fn truncate(&mut self, height: usize) {
        self.height = self.height.min(height);
    }

    /// Sets the height, as far as it can hold that many cells. New ones are zero.
    pub fn resize(&mut self, height: usize) {
        let _ = self.make_room(height.min(self.limit) as u64);
        let height = height.min(self.room);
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
        assert!(height <= self.room, "an engine left a stack above its room");
        self.height = height;
    }
}
