//! A list whose room is made ahead of time, so that the JIT can add to it by changing one number.

use std::ops::{Deref, DerefMut, Range};

/// As a slice it is the whole room, of which only the start is in use.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Arena<T> {
    room: Vec<T>,
    pub(super) filled: usize,
}

impl<T: Clone + Default> Arena<T> {
    /// Takes the next places into use. They hold whatever they held before.
    #[inline(always)]
    pub(super) fn take(&mut self, count: usize) -> Range<usize> {
        let start = self.filled;
        self.filled += count;
        if self.filled > self.room.len() {
            self.grow();
        }
        start..self.filled
    }

    /// Room is touched as it is made, so it grows by little at a time.
    #[cold]
    fn grow(&mut self) {
        self.room.resize(self.filled + self.filled.min(1 << 22) / 8 + 16, T::default());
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
    /// Adds a copy of some of its own elements, and gives the position of that.
    #[inline]
    pub(super) fn duplicate(&mut self, elements: Range<usize>) -> usize {
        let start = self.take(elements.len()).start;
        self.room.copy_within(elements, start);
        start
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
