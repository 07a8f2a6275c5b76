//! The heap in linear memory, which grows when no free block will do.

use lockstep_bytecode::Limits;
use lockstep_runtime::{TrapKind, Width};

use super::state::Forth;
use crate::data::Map;
use crate::data::layout::{DATA_END, FREE_LISTS, SMALL_CLASSES, SMALL_HEAP, Span};
use crate::data::throw::Result;

/// About how many bytes a free list is given at a time.
const CHUNK: u64 = 2048;

#[derive(Clone, Default)]
struct Lasting(Map<Vec<u8>, Span>);

/// The size of a small block with its header cell.
fn small_size(class: u64) -> u64 {
    16 * (class + 1)
}

impl Forth {
    /// Takes a block from the heap, growing memory if it must.
    pub(crate) fn allocate(&mut self, length: u64) -> Result<u64> {
        if let Some(address) = self.allocate_in_place(length) {
            return Ok(address);
        }
        self.empty_free_lists();
        if let Some(address) = self.allocate_in_place(length) {
            return Ok(address);
        }
        let most = u64::from(Limits::MAX.memory);
        let start = DATA_END.max(self.machine.world.memory.bytes().len() as u64);
        if length > self.allowance() || length >= most - start {
            return Err(TrapKind::OutOfMemory.into());
        }
        let end = self.grow(start + length + 1, (start + length + 1).next_power_of_two().min(most))?;
        self.heap.extend(start..end);
        Ok(self.heap.allocate(length).ok_or(TrapKind::OutOfMemory)?)
    }

    /// Copies bytes to a new block.
    pub(crate) fn keep(&mut self, bytes: &[u8]) -> Result<Span> {
        let address = self.allocate(bytes.len() as u64)?;
        self.write(address, bytes)
    }

    /// Pushes a text that has one copy in memory however often it is asked for, or else two zeros.
    pub(crate) fn push_lasting(&mut self, text: Option<Vec<u8>>) -> Result {
        let Some(text) = text else { return self.push([0, 0]) };
        let span = match self.kept::<Lasting>().0.get(&text) {
            Some(&span) => span,
            None => self.keep(&text)?,
        };
        self.kept::<Lasting>().0.insert(text, span);
        self.push(span.cells())
    }

    /// Fills the empty free list of a class of small blocks.
    pub(crate) fn restock(&mut self, class: u64) -> Result {
        let size = small_size(class);
        // Holes that are too small for a whole chunk are used up before memory grows.
        let counts = std::iter::successors(Some(CHUNK / size), |&count| (count > 1).then_some(count / 2));
        let mut in_place = counts.filter_map(|count| Some((self.allocate_in_place(count * size)?, count)));
        let (chunk, count) = match in_place.next() {
            Some(found) => found,
            None => (self.allocate(size)?, 1),
        };
        self.heap.lend(chunk);
        let mut next = 0;
        for header in (0..count).rev().map(|block| chunk + block * size) {
            self.machine.world.memory.store(Width::Cell, header, 0)?;
            self.machine.world.memory.store(Width::Cell, header + 8, next)?;
            next = header + 8;
        }
        self.set_variable(FREE_LISTS + 8 * class, next);
        Ok(())
    }

    /// How many more bytes the host allows. The interpreter needs room for its lines whatever the limit is.
    fn allowance(&self) -> u64 {
        let limit = (self.machine.world.heap.limit() as u64).max(SMALL_HEAP.end - SMALL_HEAP.start);
        limit.saturating_sub(self.heap.in_use)
    }

    fn allocate_in_place(&mut self, length: u64) -> Option<u64> {
        if length > self.allowance() { None } else { self.heap.allocate(length) }
    }

    /// Gives all free small blocks back to the heap, where they join their neighbours. A list that the program has
    /// damaged ends at the first link that is not to lent space.
    fn empty_free_lists(&mut self) {
        for class in 0..SMALL_CLASSES {
            let mut block = self.variable(FREE_LISTS + 8 * class);
            self.set_variable(FREE_LISTS + 8 * class, 0);
            while let Ok(next) = self.machine.world.memory.load(Width::Cell, block)
                && let Some(header) = block.checked_sub(8)
                && self.heap.reclaim(header..header + small_size(class))
            {
                block = next;
            }
        }
    }
}
