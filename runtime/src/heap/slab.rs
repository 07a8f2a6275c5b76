//! A table of objects of one kind, indexed by handle.

/// A free slot holds an empty object, so a stale or forged handle needs no check beyond its range.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Slab<T> {
    pub(super) slots: Vec<T>,
    /// The lowest comes last, and is used first.
    free: Vec<u32>,
    /// Empty except during a collection.
    marks: Vec<bool>,
}

impl<T: Default> Slab<T> {
    #[inline]
    pub(super) fn add(&mut self, object: T) -> u64 {
        let Some(handle) = self.free.pop() else {
            self.slots.push(object);
            return self.slots.len() as u64 - 1;
        };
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

    pub(super) fn start_marking(&mut self) {
        self.marks.resize(self.slots.len(), false);
    }

    /// Marks an object as live, and gives it if this is the first time.
    #[inline]
    pub(super) fn mark(&mut self, handle: u64) -> Option<&mut T> {
        let mark = self.marks.get_mut(usize::try_from(handle).ok()?)?;
        if std::mem::replace(mark, true) { None } else { self.get_mut(handle) }
    }

    /// Frees every object that was not marked.
    pub(super) fn sweep(&mut self) {
        let end = self.marks.iter().rposition(|&live| live).map_or(0, |last| last + 1);
        self.slots.truncate(end);
        self.free.clear();
        for (handle, (slot, &live)) in self.slots.iter_mut().zip(&self.marks).enumerate().rev() {
            if !live {
                *slot = T::default();
                self.free.push(handle as u32);
            }
        }
        self.marks.clear();
    }
}
