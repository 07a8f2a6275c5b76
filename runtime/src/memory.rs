//! Linear memory: bytes at addresses that count from zero.

use std::ops::Range;

use lockstep_bytecode::{LimitError, Limits, PAGE, Segment};

use crate::reservation::Reservation;
use crate::zeroed;
use crate::{TrapKind, Width};

/// From this size on, zeros come straight from the system. An allocator might hand out used memory, and clear it.
const MAPPED: usize = 3 << 16;

/// Linear memory. It never shrinks, and pages that have not been touched cost nothing.
#[derive(Debug)]
pub struct Memory {
    backing: Backing,
    size: usize,
}

/// Unless it is guarded, zeros may follow the memory, for it to grow into.
#[derive(Debug)]
enum Backing {
    Allocated(Vec<u8>),
    Mapped(Reservation),
    Guarded(Reservation),
}

impl Backing {
    fn zeros(size: usize) -> Result<Backing, LimitError> {
        match (size >= MAPPED).then(|| Reservation::whole(size)).flatten() {
            Some(mapping) => Ok(Backing::Mapped(mapping)),
            None => zeroed(size, "bytes of memory").map(Backing::Allocated),
        }
    }

    /// That needs whole pages, and a system that allows it.
    fn guarded(size: usize) -> Option<Backing> {
        let mut reservation =
            (size as u64).is_multiple_of(PAGE).then(|| Reservation::new(Memory::GUARDED))??;
        reservation.open(size).map(|()| Backing::Guarded(reservation))
    }

    #[inline]
    fn bytes(&self) -> &[u8] {
        match self {
            Backing::Allocated(bytes) => bytes,
            Backing::Mapped(reservation) | Backing::Guarded(reservation) => reservation.bytes(),
        }
    }

    #[inline]
    fn bytes_mut(&mut self) -> &mut [u8] {
        match self {
            Backing::Allocated(bytes) => bytes,
            Backing::Mapped(reservation) | Backing::Guarded(reservation) => reservation.bytes_mut(),
        }
    }

    fn enlarge(&mut self, size: usize) -> Option<()> {
        match self {
            Backing::Allocated(bytes) => {
                let mut larger = Backing::zeros(size).ok()?;
                copy_pages(bytes, larger.bytes_mut());
                *self = larger;
                Some(())
            }
            Backing::Mapped(mapping) => mapping.enlarge(size),
            Backing::Guarded(reservation) => reservation.open(size),
        }
    }
}

impl Memory {
    /// The bytes of address space that guarded memory keeps for itself.
    pub const GUARDED: u64 = (1 << 32) + (1 << 28);

    pub(crate) fn new(size: usize, guarded: bool) -> Result<Self, LimitError> {
        let backing = guarded.then(|| Backing::guarded(size)).flatten();
        Ok(Memory { backing: backing.map_or_else(|| Backing::zeros(size), Ok)?, size })
    }

    /// Writes whichever of the segments fit.
    pub(crate) fn with(mut self, segments: &[Segment]) -> Self {
        for Segment { address, bytes } in segments {
            if let Ok(place) = self.slice_mut((*address).into(), bytes.len() as u64) {
                place.copy_from_slice(bytes);
            }
        }
        self
    }

    pub(crate) fn try_clone(&self) -> Result<Self, LimitError> {
        let mut copy = Memory::new(self.size, self.is_guarded())?;
        copy_pages(self.bytes(), copy.bytes_mut());
        Ok(copy)
    }

    /// Whether it lies at the start of [`GUARDED`](Self::GUARDED) bytes of address space, the rest of which faults.
    #[inline]
    pub fn is_guarded(&self) -> bool {
        matches!(self.backing, Backing::Guarded(_))
    }

    /// All of it.
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.backing.bytes()[..self.size]
    }

    /// All of it, to write. It stays where it is until it next grows.
    #[inline]
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.backing.bytes_mut()[..self.size]
    }

    /// How many whole pages it has.
    pub fn pages(&self) -> u64 {
        self.size as u64 / PAGE
    }

    /// For the host: makes it at least `size` bytes. Engines then compile everything anew, so grow it by a factor.
    pub fn grow(&mut self, size: u64) -> Result<(), TrapKind> {
        let allowed = size <= Limits::MAX.memory.into();
        allowed.then(|| self.extend(size, size)).flatten().ok_or(TrapKind::OutOfMemory)
    }

    /// Makes it at least `size` bytes, unless the system refuses. It may make ready for as many as `most`.
    pub(crate) fn extend(&mut self, size: u64, most: u64) -> Option<()> {
        let size = usize::try_from(size).ok()?.max(self.size);
        if size > self.backing.bytes().len() {
            // Doubling keeps any copying in proportion to the final size.
            let ample = if self.is_guarded() { 0 } else { most.min(2 * self.size as u64) };
            let ample = usize::try_from(ample).unwrap_or(0).max(size);
            self.backing.enlarge(ample).or_else(|| self.backing.enlarge(size))?;
        }
        self.size = size;
        Some(())
    }

    /// The positions of a run of bytes at a 32-bit address. Even an empty one must not start past the end.
    #[inline]
    pub(crate) fn span(&self, address: u32, length: u32) -> Result<Range<usize>, TrapKind> {
        span(address, length, self.size).ok_or(TrapKind::MemoryOutOfBounds)
    }

    /// An empty run of bytes is in bounds at any address.
    #[inline]
    fn range(&self, address: u64, length: u64) -> Result<Range<usize>, TrapKind> {
        match address.checked_add(length) {
            _ if length == 0 => Ok(0..0),
            Some(end) if end <= self.size as u64 => Ok(address as usize..end as usize),
            _ => Err(TrapKind::MemoryOutOfBounds),
        }
    }

    /// A run of bytes.
    #[inline]
    pub fn slice(&self, address: u64, length: u64) -> Result<&[u8], TrapKind> {
        Ok(&self.bytes()[self.range(address, length)?])
    }

    /// A run of bytes to write.
    #[inline]
    pub fn slice_mut(&mut self, address: u64, length: u64) -> Result<&mut [u8], TrapKind> {
        let range = self.range(address, length)?;
        Ok(&mut self.bytes_mut()[range])
    }

    /// What `PEEK` gives.
    #[inline]
    pub fn load(&self, width: Width, address: u64) -> Result<u64, TrapKind> {
        width.read(self.slice(address, width.size().into())?).ok_or(TrapKind::MemoryOutOfBounds)
    }

    /// What `POKE` does.
    #[inline]
    pub fn store(&mut self, width: Width, address: u64, cell: u64) -> Result<(), TrapKind> {
        width.write(self.slice_mut(address, width.size().into())?, cell).ok_or(TrapKind::MemoryOutOfBounds)
    }

    /// Copies bytes between runs that may overlap.
    pub fn copy(&mut self, from: u64, to: u64, length: u64) -> Result<(), TrapKind> {
        let (from, to) = (self.range(from, length)?, self.range(to, length)?);
        self.bytes_mut().copy_within(from, to.start);
        Ok(())
    }
}

/// The positions of `length` items from `start`, if they lie among the first `size`.
#[inline]
pub(crate) fn span(start: u32, length: u32, size: usize) -> Option<Range<usize>> {
    let end = u64::from(start) + u64::from(length);
    (end <= size as u64).then_some(start as usize..end as usize)
}

/// Copies to fresh zeros. Those cost nothing until they are touched, which a whole copy would do.
fn copy_pages(from: &[u8], to: &mut [u8]) {
    const BLANK: [u8; 4096] = [0; 4096];
    for (to, from) in to.chunks_mut(BLANK.len()).zip(from.chunks(BLANK.len())) {
        if from != BLANK {
            to[..from.len()].copy_from_slice(from);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growing_keeps_what_lies_between_blank_pages_and_after_them() {
        let segments = [5000, 13000].map(|address| Segment { address, bytes: vec![7] });
        let mut memory = Memory::new(13001, false).unwrap().with(&segments);
        for size in [20000, MAPPED + 1, 3 * MAPPED] {
            memory.grow(size as u64).unwrap();
            assert_eq!(memory.bytes(), Memory::new(size, false).unwrap().with(&segments).bytes());
        }
    }
}
