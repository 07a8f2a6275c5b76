//! Finds the entries of a large hash, by open addressing.
//!
//! A lookup mostly waits for memory, so a slot is small: the number of an entry, and some bits that tell keys apart.
//! A key first tries its *home*: its low bits, plus a scramble of the others. So integers that are neighbours have neighbouring
//! homes, whether they are `0..n` or `x * 65536 + y`. Any further search takes steps of a random length, which no choice of keys can hold up.

use super::payloads::GOLDEN;

/// A key is never taken out. The hole that it leaves among the entries matches nothing.
///
/// A key's *digest*, which is its payload or a long string's fingerprint, gives its home, and its `hash` the steps.
/// The JIT looks in a key's home by itself, and reads the public fields for that.
#[derive(Debug)]
pub struct Index {
    /// A power of two of them, at most half in use. A free one is zero, and any other an entry's number xor its key's mark.
    slots: Vec<u32>,
    /// Where those are, for machine code, which cannot look into a `Vec`.
    pub address: usize,
    /// One less than their number.
    pub mask: u32,
    /// How many bits that has.
    pub bits: u32,
    /// How many entries are no holes.
    pub(super) count: usize,
}

impl Clone for Index {
    fn clone(&self) -> Index {
        Index { count: self.count, ..Index::of(self.slots.clone()) }
    }
}

impl Index {
    /// One with room for so many entries, unless the system refuses.
    pub(super) fn with_room(entries: usize) -> Option<Box<Index>> {
        Some(Box::new(Index::of(bytemuck::try_zeroed_vec(slots_for(entries)).ok()?)))
    }

    fn of(slots: Vec<u32>) -> Index {
        let (address, bits) = (slots.as_ptr().expose_provenance(), slots.len().ilog2());
        Index { slots, address, mask: (1 << bits) - 1, bits, count: 0 }
    }

    pub(super) fn has_room(&self, entries: usize) -> bool {
        slots_for(entries) <= self.slots.len()
    }

    /// Empties it, and keeps room for fewer entries than before.
    pub(super) fn clear(&mut self, entries: usize) {
        let mut slots = std::mem::take(&mut self.slots);
        slots.truncate(slots_for(entries));
        slots.shrink_to_fit();
        slots.fill(0);
        *self = Index::of(slots);
    }

    /// The number of the entry that `is_key`.
    #[inline(always)]
    pub(super) fn find(
        &self,
        digest: u64,
        hash: impl Fn() -> u64,
        is_key: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        let ((mut at, mark), mut step) = (self.home(digest), None);
        loop {
            let slot = Some(self.slots[at as usize]).filter(|&slot| slot != 0)?;
            if slot ^ mark <= self.mask && is_key((slot ^ mark) as usize) {
                return Some((slot ^ mark) as usize);
            }
            at = at.wrapping_add(*step.get_or_insert_with(|| odd(hash()))) & self.mask;
        }
    }

    #[inline(always)]
    pub(super) fn insert(&mut self, digest: u64, hash: impl Fn() -> u64, number: u32) {
        let ((mut at, mark), mut step) = (self.home(digest), None);
        while self.slots[at as usize] != 0 {
            at = at.wrapping_add(*step.get_or_insert_with(|| odd(hash()))) & self.mask;
        }
        self.slots[at as usize] = mark ^ number;
        self.count += 1;
    }

    /// A key's home, and its mark: ones where a slot has its number, and more of the scramble above those.
    #[inline(always)]
    fn home(&self, digest: u64) -> (u32, u32) {
        let scramble = (digest >> self.bits).wrapping_mul(GOLDEN).rotate_left(self.bits) as u32;
        (scramble.wrapping_add(digest as u32) & self.mask, scramble | self.mask)
    }
}

/// An odd step comes to every slot.
#[inline(always)]
fn odd(hash: u64) -> u32 {
    (hash >> u32::BITS) as u32 | 1
}

/// Where memory matters little, more room leaves more keys at home.
fn slots_for(entries: usize) -> usize {
    (2 * entries).max((4 * entries).min(1 << 14)).next_power_of_two()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at_home(keys: &[u64]) -> usize {
        let mut index = Index::with_room(keys.len()).unwrap();
        let hash = |key: u64| move || key.wrapping_mul(GOLDEN).swap_bytes();
        (0..).zip(keys).for_each(|(number, &key)| index.insert(key, hash(key), number));
        for (number, &key) in keys.iter().enumerate() {
            assert_eq!(index.find(key, hash(key), |found| keys[found] == key), Some(number));
        }
        let is_at_home = |&(number, &key): &(u32, &u64)| {
            let (home, mark) = index.home(key);
            index.slots[home as usize] ^ mark == number
        };
        (0..).zip(keys).filter(is_at_home).count()
    }

    #[test]
    fn dense_keys_are_at_home_and_so_are_most_of_a_grid() {
        assert_eq!(at_home(&Vec::from_iter(0..10_000)), 10_000);
        assert!(at_home(&Vec::from_iter((0..10_000).map(|n| n / 100 * 65536 + n % 100))) > 7_500);
    }

    #[test]
    fn keys_that_share_a_home_are_all_found() {
        let empty = Index::with_room(100).unwrap();
        assert_eq!(at_home(&Vec::from_iter((0..).filter(|&key| empty.home(key).0 == 5).take(100))), 1);
    }
}
