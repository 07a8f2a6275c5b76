//! A table of objects of one kind, indexed by handle.

use super::Arena;
use super::marks::{BITS, ones};

/// A free slot holds an empty object, so a stale or forged handle needs no check beyond its range.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Slab<T> {
    pub(super) slots: Arena<T>,
    /// The lowest comes last, and is used first.
    pub(super) free: Arena<u32>,
    /// A bit for each slot, during a collection.
    marks: Vec<u64>,
}

impl<T: Clone + Default> Slab<T> {
    pub(super) fn try_clone(&self) -> Option<Self> {
        Some(Slab { slots: self.slots.try_clone()?, free: self.free.try_clone()?, marks: Vec::new() })
    }

    /// Sees to it that this many more objects can be added, unless the system refuses.
    #[inline(always)]
    pub(super) fn make_room(&mut self, count: usize) -> Option<()> {
        self.slots.make_room(count.saturating_sub(self.free.filled))
    }

    #[inline(always)]
    pub(super) fn add(&mut self, object: T) -> u64 {
        let Some(last) = self.free.filled.checked_sub(1) else { return self.slots.push(object) as u64 };
        let handle = self.free[last];
        self.free.filled = last;
        self.slots[handle as usize] = object;
        handle.into()
    }

    #[inline]
    pub(super) fn get(&self, handle: u64) -> Option<&T> {
        self.slots.get(usize::try_from(handle).ok()?)
    }

    /// Takes all the memory that a collection needs, unless the system refuses.
    pub(super) fn start_marking(&mut self) -> Option<()> {
        self.free.make_room(self.slots.filled - self.free.filled)?;
        let words = self.slots.filled.div_ceil(BITS);
        self.marks.try_reserve(words).ok()?;
        self.marks.resize(words, 0);
        Some(())
    }

    pub(super) fn stop_marking(&mut self) {
        self.marks.clear();
    }

    /// Marks an object as live, and gives it if this is the first time.
    #[inline]
    pub(super) fn mark(&mut self, handle: u64) -> Option<&mut T> {
        let handle = usize::try_from(handle).ok().filter(|&handle| handle < self.slots.filled)?;
        let (word, bit) = (&mut self.marks[handle / BITS], 1 << (handle % BITS));
        if std::mem::replace(word, *word | bit) & bit == 0 { self.slots.get_mut(handle) } else { None }
    }

    pub(super) fn is_marked(&self, handle: u32) -> bool {
        self.marks[handle as usize / BITS] >> (handle as usize % BITS) & 1 == 1
    }

    /// Frees every object that was not marked, and lets `update` change the others.
    #[inline(always)]
    pub(super) fn sweep(&mut self, mut update: impl FnMut(&mut T)) {
        let last = self.marks.iter().rposition(|&marks| marks != 0);
        let end = last.map_or(0, |word| word * BITS + self.marks[word].ilog2() as usize + 1);
        // The slots above all live ones are as good as new, and need no place among the free ones.
        let filled = std::mem::replace(&mut self.slots.filled, end);
        self.slots[end..filled].fill_with(T::default);
        self.free.filled = 0;
        // A loop for the living and another for the dead leave no branch to mispredict.
        for (word, slots) in self.slots[..end].chunks_mut(BITS).enumerate().rev() {
            ones(self.marks[word]).for_each(|bit| update(&mut slots[bit]));
            let dead = !self.marks[word] & u64::MAX >> (BITS - slots.len());
            let places = self.free.take(dead.count_ones() as usize);
            for (place, bit) in self.free[places].iter_mut().rev().zip(ones(dead)) {
                (*place, slots[bit]) = ((word * BITS + bit) as u32, T::default());
            }
        }
    }
}
