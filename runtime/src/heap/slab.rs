//! A table of objects of one kind, indexed by handle.

use super::Arena;

/// A free slot holds an empty object, so a stale or forged handle needs no check beyond its range.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Slab<T> {
    pub(super) slots: Arena<T>,
    /// The lowest comes last, and is used first.
    pub(super) free: Arena<u32>,
    /// Empty except during a collection.
    marks: Vec<bool>,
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

    #[inline]
    pub(super) fn get_mut(&mut self, handle: u64) -> Option<&mut T> {
        self.slots.get_mut(usize::try_from(handle).ok()?)
    }

    /// Takes all the memory that a collection needs, unless the system refuses.
    pub(super) fn start_marking(&mut self) -> Option<()> {
        self.free.make_room(self.slots.filled - self.free.filled)?;
        self.marks.try_reserve(self.slots.filled).ok()?;
        self.marks.resize(self.slots.filled, false);
        Some(())
    }

    pub(super) fn stop_marking(&mut self) {
        self.marks.clear();
    }

    /// Marks an object as live, and gives it if this is the first time.
    #[inline]
    pub(super) fn mark(&mut self, handle: u64) -> Option<&mut T> {
        let mark = self.marks.get_mut(usize::try_from(handle).ok()?)?;
        if std::mem::replace(mark, true) { None } else { self.get_mut(handle) }
    }

    pub(super) fn is_marked(&self, handle: u32) -> bool {
        self.marks[handle as usize]
    }

    /// Frees every object that was not marked, and lets `update` change the others.
    #[inline(always)]
    pub(super) fn sweep(&mut self, mut update: impl FnMut(&mut T)) {
        let end = self.marks.iter().rposition(|&live| live).map_or(0, |last| last + 1);
        self.slots[end..self.marks.len()].fill(T::default());
        (self.slots.filled, self.free.filled) = (end, 0);
        for (handle, (slot, &live)) in self.slots[..end].iter_mut().zip(&self.marks).enumerate().rev() {
            if live {
                update(slot);
            } else {
                *slot = T::default();
                self.free.push(handle as u32);
            }
        }
    }
}
