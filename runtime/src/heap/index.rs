//! Finds the entries of a large hash, by open addressing.
//!
//! A lookup mostly waits for memory, so a slot is small: the number of an entry under some bits of its key's hash.
//! An integer first tries its *home*, the slot that its low bits name. So a hash that is used as an array has its keys side by
//! side, and never hashes them. Any other search takes steps of a random length, which no cluster can hold up.

use lockstep_bytecode::tag;

use crate::Value;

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

    /// The number of the entry that `is_key`.
    #[inline(always)]
    pub fn find(
        &self,
        key: Value,
        hash: impl FnOnce() -> u64,
        is_key: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        let mask = self.slots.len() - 1;
        if let Some(home) = self.home(key) {
            let number = (self.slots[home] as usize & mask).checked_sub(1)?;
            if is_key(number) {
                return Some(number);
            }
        }
        let (mut at, step, check) = self.split(hash());
        loop {
            let slot = self.slots[at & mask] as usize;
            let number = (slot & mask).checked_sub(1)?;
            if slot & !mask == check && is_key(number) {
                return Some(number);
            }
            at = at.wrapping_add(step);
        }
    }

    #[inline(always)]
    pub fn insert(&mut self, key: Value, hash: impl FnOnce() -> u64, number: usize) {
        self.count += 1;
        if let Some(home) = self.home(key).filter(|&home| self.slots[home] == 0) {
            return self.slots[home] = number as u32 + 1;
        }
        let ((mut at, step, check), mask) = (self.split(hash()), self.slots.len() - 1);
        while self.slots[at & mask] != 0 {
            at = at.wrapping_add(step);
        }
        self.slots[at & mask] = (check | (number + 1)) as u32;
    }

    #[inline(always)]
    fn home(&self, key: Value) -> Option<usize> {
        (key.tag == tag::INT).then(|| key.payload as usize & (self.slots.len() - 1))
    }

    /// Where a search starts, its step, and the bits that a slot has above its number. An odd step comes to every slot.
    #[inline(always)]
    fn split(&self, hash: u64) -> (usize, usize, usize) {
        let high = (hash >> 32) as usize;
        (hash as usize, high | 1, high & !(self.slots.len() - 1))
    }
}

fn slots_for(entries: usize) -> usize {
    (2 * entries).next_power_of_two()
}
