//! Linear memory: bytes at addresses that count from zero.

use std::ops::Range;

use lockstep_bytecode::{Limits, Opcode, Segment};

use crate::TrapKind;

/// The size of one access.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Width {
    /// One byte, read without a sign.
    Byte = 1,
    /// Four bytes, read with a sign.
    Word = 4,
    /// Eight bytes.
    Cell = 8,
}

impl Width {
    /// Every width.
    pub const ALL: [Width; 3] = [Width::Byte, Width::Word, Width::Cell];

    /// The width of a `PEEK` or `POKE` opcode.
    pub const fn of(opcode: Opcode) -> Width {
        match opcode {
            Opcode::Peek8 | Opcode::Poke8 => Width::Byte,
            Opcode::Peek32 | Opcode::Poke32 => Width::Word,
            _ => Width::Cell,
        }
    }

    /// The cell that the first bytes of `bytes` read as.
    ///
    /// This and `write` have no closures, which the compiler gives up inlining into a function as large as `switch`.
    #[inline(always)]
    pub fn read(self, bytes: &[u8]) -> Option<u64> {
        Some(match self {
            Width::Byte => (*bytes.first()?).into(),
            Width::Word => i32::from_le_bytes(*bytes.first_chunk()?) as u64,
            Width::Cell => u64::from_le_bytes(*bytes.first_chunk()?),
        })
    }

    /// Writes the low part of `cell` to the first bytes of `bytes`.
    #[inline(always)]
    pub fn write(self, bytes: &mut [u8], cell: u64) -> Option<()> {
        match self {
            Width::Byte => *bytes.first_mut()? = cell as u8,
            Width::Word => *bytes.first_chunk_mut()? = (cell as u32).to_le_bytes(),
            Width::Cell => *bytes.first_chunk_mut()? = cell.to_le_bytes(),
        }
        Some(())
    }
}

/// Linear memory. Only the host can grow it, between runs, and it never shrinks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Memory {
    bytes: Vec<u8>,
}

impl Memory {
    /// Zeros, under whichever of the segments fit.
    pub(crate) fn new(size: u32, segments: &[Segment]) -> Self {
        let mut memory = Memory { bytes: vec![0; size as usize] };
        for Segment { address, bytes } in segments {
            if let Ok(place) = memory.slice_mut((*address).into(), bytes.len() as u64) {
                place.copy_from_slice(bytes);
            }
        }
        memory
    }

    /// All of it.
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// For engines: where it starts, until it next grows.
    #[inline]
    pub fn as_mut_ptr(&mut self) -> *mut u8 {
        self.bytes.as_mut_ptr()
    }

    /// Makes it at least `size` bytes. Engines then compile everything anew, so grow it by a factor.
    pub fn grow(&mut self, size: u64) -> Result<(), TrapKind> {
        if size > Limits::MAX.memory.into() {
            return Err(TrapKind::OutOfMemory);
        }
        if size as usize > self.bytes.len() {
            // Fresh zeroed pages cost nothing until they are touched, which `resize` or a whole copy would do.
            let mut larger = vec![0; size as usize];
            const BLANK: [u8; 4096] = [0; 4096];
            for (to, from) in larger.chunks_mut(BLANK.len()).zip(self.bytes.chunks(BLANK.len())) {
                if from != BLANK {
                    to[..from.len()].copy_from_slice(from);
                }
            }
            self.bytes = larger;
        }
        Ok(())
    }

    /// An empty run of bytes is in bounds at any address.
    #[inline]
    fn range(&self, address: u64, length: u64) -> Result<Range<usize>, TrapKind> {
        match address.checked_add(length) {
            _ if length == 0 => Ok(0..0),
            Some(end) if end <= self.bytes.len() as u64 => Ok(address as usize..end as usize),
            _ => Err(TrapKind::MemoryOutOfBounds),
        }
    }

    /// A run of bytes.
    #[inline]
    pub fn slice(&self, address: u64, length: u64) -> Result<&[u8], TrapKind> {
        Ok(&self.bytes[self.range(address, length)?])
    }

    /// A run of bytes to write.
    #[inline]
    pub fn slice_mut(&mut self, address: u64, length: u64) -> Result<&mut [u8], TrapKind> {
        let range = self.range(address, length)?;
        Ok(&mut self.bytes[range])
    }

    /// What `PEEK` gives.
    #[inline]
    pub fn load(&self, width: Width, address: u64) -> Result<u64, TrapKind> {
        width.read(self.slice(address, width as u64)?).ok_or(TrapKind::MemoryOutOfBounds)
    }

    /// What `POKE` does.
    #[inline]
    pub fn store(&mut self, width: Width, address: u64, cell: u64) -> Result<(), TrapKind> {
        width.write(self.slice_mut(address, width as u64)?, cell).ok_or(TrapKind::MemoryOutOfBounds)
    }

    /// Copies bytes between runs that may overlap.
    pub fn copy(&mut self, from: u64, to: u64, length: u64) -> Result<(), TrapKind> {
        let (from, to) = (self.range(from, length)?, self.range(to, length)?);
        self.bytes.copy_within(from, to.start);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growing_keeps_what_lies_between_blank_pages_and_after_them() {
        let segments = [5000, 13000].map(|address| Segment { address, bytes: vec![7] });
        let mut memory = Memory::new(13001, &segments);
        memory.grow(20000).unwrap();
        assert_eq!(memory, Memory::new(20000, &segments));
    }
}
