//! Finds the entries of a large hash, by open addressing.
//!
//! A lookup mostly waits for memory. So a slot is small, with the number of an entry under some bits of its key's hash,
//! and integers that are neighbours get slots that are neighbours, as they would in an array.

/// How many consecutive integers stay together: the slots of one line of the cache.
pub(super) const RUN: u64 = 16;
/// From one slot to the next that is tried. It steps over a run, and being odd it comes to every slot.
const STRIDE: usize = RUN as usize + 1;

/// A key is never taken out. The hole that it leaves among the entries matches nothing.
#[derive(Clone, Debug)]
pub(super) struct Index {
    /// A power of two of them, at most half in use. A free one is zero.
    slots: Vec<u32>,
    /// How many entries are no holes.
    pub count: usize,
}

impl Index {
    /// One with room for so many entries, unless the system refuses.
    pub fn with_room(entries: usize) -> Option<Box<Index>> {
        Some(Box::new(Index { slots: bytemuck::try_zeroed_vec(slots_for(entries)).ok()?, count: 0 }))
    }

    pub fn has_room(&self, entries: usize) -> bool {
        slots_for(entries) <= self.slots.len()
    }

    /// Empties it, and keeps room for fewer entries than before.
    pub fn clear(&mut self, entries: usize) {
        self.slots.truncate(slots_for(entries));
        self.slots.shrink_to_fit();
        self.slots.fill(0);
        self.count = 0;
    }

    /// The number of the first entry with this hash that `is_key`.
    #[inline(always)]
    pub fn find(&self, hash: u64, is_key: impl Fn(usize) -> bool) -> Option<usize> {
        let (mask, check) = self.split(hash);
        let mut at = hash as usize;
        loop {
            let slot = self.slots[at & mask] as usize;
            let number = (slot & mask).checked_sub(1)?;
            if slot & !mask == check && is_key(number) {
                return Some(number);
            }
            at = at.wrapping_add(STRIDE);
        }
    }

    #[inline(always)]
    pub fn insert(&mut self, hash: u64, number: usize) {
        let (mask, check) = self.split(hash);
        let mut at = hash as usize;
        while self.slots[at & mask] != 0 {
            at = at.wrapping_add(STRIDE);
        }
        self.slots[at & mask] = (check | (number + 1)) as u32;
        self.count += 1;
    }

    /// The bits of a slot that hold one more than a number, and what the others are for this hash.
    #[inline(always)]
    fn split(&self, hash: u64) -> (usize, usize) {
        let mask = self.slots.len() - 1;
        (mask, (hash >> 32) as usize & !mask)
    }
}

fn slots_for(entries: usize) -> usize {
    (2 * entries).next_power_of_two()
}
