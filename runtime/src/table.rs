//! Tables: runs of cells that can grow, out of the reach of addresses.

use std::ops::Range;

use lockstep_bytecode::{self as bytecode, LimitError};

use crate::memory::span;
use crate::zeroed;
use crate::{Fault, TrapKind};

/// One table.
#[derive(Debug)]
pub struct Table {
    cells: Vec<u64>,
    most: usize,
    /// Where the cells are and how many, for machine code, which cannot look into a `Vec`.
    extent: [usize; 2],
}

impl Table {
    /// The offset in a table of the address of its cells. Their number is in the next word.
    pub const EXTENT: usize = std::mem::offset_of!(Table, extent);

    pub(crate) fn new(declared: &bytecode::Table) -> Result<Table, LimitError> {
        Table::of(declared.size as usize, declared.most.min(bytecode::Table::MAX) as usize, &declared.cells)
    }

    pub(crate) fn try_clone(&self) -> Result<Table, LimitError> {
        Table::of(self.cells.len(), self.most, &self.cells)
    }

    fn of(size: usize, most: usize, first: &[u64]) -> Result<Table, LimitError> {
        let mut table = Table { cells: zeroed(size, "cells in a table")?, most, extent: [0; 2] };
        table.cells.iter_mut().zip(first).for_each(|(cell, &first)| *cell = first);
        table.note_extent();
        Ok(table)
    }

    /// All that it holds.
    #[inline]
    pub fn cells(&self) -> &[u64] {
        &self.cells
    }

    pub(crate) fn size(&self) -> u64 {
        self.cells.len() as u64
    }

    pub(crate) fn get(&self, index: u32) -> Result<u64, Fault> {
        Ok(self.cells[self.span(index, 1)?.start])
    }

    pub(crate) fn fill(&mut self, index: u32, cell: u64, count: u32) -> Result<(), Fault> {
        self.span(index, count).map(|range| self.cells[range].fill(cell))
    }

    /// Gives the size that it had, unless it may not grow so far or the system refuses.
    pub(crate) fn grow(&mut self, cell: u64, count: u32) -> Option<u64> {
        let before = self.cells.len();
        let size = before.checked_add(count as usize).filter(|&size| count == 0 || size <= self.most)?;
        self.cells.try_reserve(count as usize).ok()?;
        self.cells.resize(size, cell);
        self.note_extent();
        Some(before as u64)
    }

    pub(crate) fn clear(&mut self) {
        self.cells = Vec::new();
        self.note_extent();
    }

    fn note_extent(&mut self) {
        self.extent = [self.cells.as_ptr().expose_provenance(), self.cells.len()];
    }

    fn span(&self, index: u32, count: u32) -> Result<Range<usize>, Fault> {
        span(index, count, self.cells.len()).ok_or_else(|| {
            let (kind, missing) = (TrapKind::TableOutOfBounds, self.size().max(index.into()));
            Fault::new(kind, format_args!("{kind}: undefined element {missing}"))
        })
    }
}

/// Copies cells between two tables, or within one. Each pair names the destination first.
pub(crate) fn copy(tables: &mut [Table], which: [u32; 2], at: [u32; 2], count: u32) -> Result<(), Fault> {
    let which = which.map(|table| table as usize);
    let (to, from) = (tables[which[0]].span(at[0], count)?, tables[which[1]].span(at[1], count)?);
    match tables.get_disjoint_mut(which) {
        Ok([target, source]) => target.cells[to].copy_from_slice(&source.cells[from]),
        Err(_) => tables[which[0]].cells.copy_within(from, to.start),
    }
    Ok(())
}
