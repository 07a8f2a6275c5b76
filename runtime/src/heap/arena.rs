//! A list whose room is made ahead of time, so that the JIT can add to it by changing one number.

use std::ops::{Deref, DerefMut, Range};

use crate::try_copy;

/// As a slice it is the whole room, of which only the start is in use.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Arena<T> {
    room: Vec<T>,
    pub(super) filled: usize,
}

impl<T: Clone + Default> Arena<T> {
    pub(super) fn try_clone(&self) -> Option<Self> {
        Some(Arena { room: try_copy(&self.room)?, filled: self.filled })
    }

    /// Sees to it that this many more places can be taken, unless the system refuses.
    #[inline(always)]
    pub(super) fn make_room(&mut self, count: usize) -> Option<()> {
        if self.filled + count <= self.room.len() { Some(()) } else { self.grow(self.filled + count) }
    }

    /// Room is touched as it is made, so it grows by little at a time.
    #[cold]
    fn grow(&mut self, needed: usize) -> Option<()> {
        let more = needed + needed.min(1 << 17) / 8 + needed / 64 + 16 - self.room.len();
        self.room.try_reserve(more).or_else(|_| self.room.try_reserve_exact(more)).ok()?;
        self.room.resize(self.room.len() + more, T::default());
        Some(())
    }

    /// Takes the next places into use. They hold whatever they held before.
    #[inline(always)]
    pub(super) fn take(&mut self, count: usize) -> Range<usize> {
        self.filled += count;
        self.filled - count..self.filled
    }

    #[inline(always)]
    pub(super) fn push(&mut self, element: T) -> usize {
        let at = self.take(1).start;
        self.room[at] = element;
        at
    }

    /// Adds `count` copies of an element, and gives the position of the first.
    pub(super) fn repeat(&mut self, element: T, count: usize) -> usize {
        let places = self.take(count);
        self.room[places.clone()].fill(element);
        places.start
    }
}

impl<T: Copy + Default> Arena<T> {
    /// Adds a copy of some of its own elements and then `spare` places, and gives the position of the first.
    #[inline]
    pub(super) fn duplicate(&mut self, elements: Range<usize>, spare: usize) -> u32 {
        let start = self.take(elements.len() + spare).start;
        self.room.copy_within(elements, start);
        start as u32
    }
}

impl<T> Deref for Arena<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.room
    }
}

impl<T> DerefMut for Arena<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.room
    }
}
