//! Memory at 32-bit addresses with offsets, its growth, and tables.

use lockstep_bytecode::Opcode::{self, *};
use lockstep_bytecode::{Instruction, PAGE};
use lockstep_runtime::{Memory, Width};

use super::{Generator, Sort};

const READS: [Opcode; 7] = [Read8, Read8S, Read16, Read16S, Read32, Read32, Read64];
const WRITES: [Opcode; 4] = [Write8, Write16, Write32, Write64];

/// The table that holds the token of each function, and two that hold anything.
pub(super) const CALLEES: u32 = 0;
const SCRATCH: [u32; 2] = [1, 2];
/// How many cells each of those two starts with, and how many bytes the first blob has.
pub(super) const ITEMS: u32 = 8;

impl Generator {
    pub(super) fn read_paged(&mut self) {
        let opcode = self.pick(&READS);
        let offset = self.displaced(Width::of(opcode).size());
        self.emit_with(opcode, offset);
    }

    pub(super) fn write_paged(&mut self) {
        self.choose(&[
            (10, &|g| {
                let opcode = g.pick(&WRITES);
                let offset = g.displaced(Width::of(opcode).size());
                g.expression(Sort::Int);
                g.emit_with(opcode, offset);
            }),
            (5, &Self::fields),
            (2, &Self::grow),
            (2, &Self::bulk),
        ]);
    }

    /// Pushes an address, and gives the offset that brings it to `size` bytes.
    fn displaced(&mut self, size: u32) -> u32 {
        let risky = self.risk();
        let span = self.pick(&[0, 7, 7, 28, 56]);
        let highest = self.program.limits.memory - size - span;
        let first = if risky { highest + 1 } else { self.pick(&[0, 1, 8, highest - 1, highest, highest]) };
        let part = self.rng.u32(..=first);
        let mut offset = self.pick(&[0, first, first, part]);
        if risky && self.one_in(2) {
            // The sum would be in bounds if it wrapped, or else lies about where the guard ends.
            let slack = (Memory::GUARDED - (1 << 32)) as u32;
            offset =
                self.pick(&[first + 8, slack - 8, slack, i32::MAX as u32, 1 << 31, u32::MAX - 7, u32::MAX]);
        }
        let base = (first.wrapping_sub(offset) as i32).into();
        if span == 0 {
            self.push(base);
        } else {
            self.expression(Sort::Int);
            self.apply(And, 7);
            if span > 7 {
                self.apply(Shl, (span / 7).ilog2().into());
            }
            if base != 0 {
                self.apply(Add, base);
            }
        }
        self.soil();
        offset
    }

    /// Now and then, changes the upper half of a cell of which only the lower should be read.
    pub(super) fn soil(&mut self) {
        if self.one_in(4) {
            let upper = self.pick(&[1, -1, i32::MIN.into()]) << 32;
            self.apply(Xor64, upper);
        }
        if self.one_in(6) {
            self.disguise();
        }
    }

    /// Several accesses from one address. They may overlap, and one may trap after others have had their effect.
    fn fields(&mut self) {
        const RECORD: u32 = 16;
        let (first, base) = (self.displaced(RECORD), self.heights.stack);
        for _ in 0..self.rng.u32(2..6) {
            let opcode = if self.one_in(2) { self.pick(&READS) } else { self.pick(&WRITES) };
            let (last, any) = (RECORD - Width::of(opcode).size(), self.rng.u32(..=8));
            let offset = first.saturating_add(self.pick(&[0, 4, any, last]));
            self.emit_with(Pick, self.heights.stack - base);
            if WRITES.contains(&opcode) {
                if self.one_in(2) {
                    self.emit(Dup);
                    let read = self.pick(&READS[..5]);
                    self.emit_with(read, offset);
                    self.leaf(Sort::Int);
                    self.combine(Sort::Int, self.heights.stack - 1);
                } else {
                    self.leaf(Sort::Int);
                }
            }
            self.emit_with(opcode, offset);
        }
        self.observe(self.heights.stack - base + 1);
    }

    /// Grows memory, which may move it, and then uses its new end.
    fn grow(&mut self) {
        let pages = self.pick(&[0, 1, 1, 1, 2, 65535, -1]);
        self.push(pages);
        self.soil();
        self.emit(MemGrow);
        self.observe(1);

        let odd = u64::from(self.program.limits.memory) % PAGE;
        let last = odd as i64 - 8 + i64::from(self.risk());
        self.emit(MemSize);
        self.apply(Shl64, 16);
        self.apply(Add64, last);
        self.emit(Dup);
        self.leaf(Sort::Int);
        let writing = self.pick(&[&[Write64][..], &[Swap, Poke64]]);
        writing.iter().for_each(|&opcode| self.emit(opcode));
        let read = self.pick(&[Read64, Peek64]);
        self.emit(read);
        self.observe(1);
    }

    fn bulk(&mut self) {
        let opcode = self.pick(&[MemFill, MemFill, MemCopy, MemCopy, MemInit, MemInit, BlobDrop]);
        if opcode == BlobDrop {
            let blob = u32::from(!self.risk());
            return self.emit_with(BlobDrop, blob);
        }
        let length = self.rng.u32(..=if opcode == MemInit { ITEMS } else { 40 });
        self.address(length);
        match opcode {
            MemFill => self.leaf(Sort::Int),
            MemCopy => self.address(length),
            _ => self.position(length),
        }
        self.push(length.into());
        self.soil();
        self.emit(opcode);
    }

    /// The index of the first of `count` items, in a scratch table or the first blob.
    fn position(&mut self, count: u32) {
        let last = i64::from(ITEMS - count);
        if self.risk() {
            let outside = self.pick(&[last + 1, -1, 1 << 31]);
            self.push(outside);
        } else {
            self.leaf(Sort::Int);
            self.apply(UMod, last + 1);
        }
        self.soil();
    }

    pub(super) fn read_table(&mut self) {
        let table = self.pick(&SCRATCH);
        self.choose(&[
            (3, &|g| {
                g.position(1);
                g.emit_with(TabGet, table);
            }),
            // The last cell, which may be one that the table has gained.
            (2, &|g| {
                g.emit_with(TabSize, table);
                g.apply(Sub, 1);
                g.emit_with(TabGet, table);
            }),
            (2, &|g| {
                g.leaf(Sort::Int);
                let count = g.pick(&[0, 1, 3, 30, -1]);
                g.push(count);
                g.emit_with(TabGrow, table);
            }),
        ]);
    }

    pub(super) fn write_table(&mut self) {
        let operands = [self.pick(&SCRATCH), self.pick(&SCRATCH)];
        if self.risk() || self.one_in(60) {
            return self.emit_with(TabDrop, operands[0]);
        }
        let opcode = self.pick(&[TabSet, TabSet, TabFill, TabCopy]);
        let count = if opcode == TabSet { 1 } else { self.rng.u32(..=ITEMS) };
        self.position(count);
        if opcode == TabCopy {
            self.position(count)
        } else {
            self.expression(Sort::Int)
        }
        if opcode != TabSet {
            self.push(count.into());
        }
        self.emit(Instruction { opcode, operands });
    }
}
