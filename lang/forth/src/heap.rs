//! The allocator of large blocks and of the interpreter's own: best fit, with free neighbours joined.
//!
//! Its records stay outside linear memory, where no stray store can damage them.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use crate::Map;

const ALIGNMENT: u64 = 16;

#[derive(Default)]
pub struct Heap {
    /// The size of each block in use, by its address.
    used: Map<u64, u64>,
    /// The size of each free block, by its address.
    free: BTreeMap<u64, u64>,
    /// The same blocks as pairs of size and address.
    by_size: BTreeSet<(u64, u64)>,
    /// The sum of the sizes in use.
    pub in_use: u64,
}

impl Heap {
    /// Adds aligned addresses to the free space.
    pub fn extend(&mut self, Range { mut start, mut end }: Range<u64>) {
        if let Some((&before, &size)) = self.free.range(..start).next_back()
            && before + size == start
        {
            self.take(before, size);
            start = before;
        }
        if let Some(&size) = self.free.get(&end) {
            self.take(end, size);
            end += size;
        }
        self.put(start, end - start);
    }

    pub fn allocate(&mut self, length: u64) -> Option<u64> {
        let wanted = length.max(1).checked_next_multiple_of(ALIGNMENT)?;
        let &(size, address) = self.by_size.range((wanted, 0)..).next()?;
        self.take(address, size);
        if size > wanted {
            self.put(address + wanted, size - wanted);
        }
        self.used.insert(address, wanted);
        self.in_use += wanted;
        Some(address)
    }

    /// The size of the block in use at `address`.
    pub fn size(&self, address: u64) -> Option<u64> {
        self.used.get(&address).copied()
    }

    /// Frees the block at `address`, and says whether there was one.
    pub fn release(&mut self, address: u64) -> bool {
        let Some(size) = self.used.remove(&address) else { return false };
        self.in_use -= size;
        self.extend(address..address + size);
        true
    }

    fn put(&mut self, address: u64, size: u64) {
        self.free.insert(address, size);
        self.by_size.insert((size, address));
    }

    fn take(&mut self, address: u64, size: u64) {
        self.free.remove(&address);
        self.by_size.remove(&(size, address));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn freed_neighbours_join() {
        let mut heap = Heap::default();
        heap.extend(64..160);
        let blocks = [20, 32, 17].map(|length| heap.allocate(length).unwrap());
        assert_eq!((blocks, heap.allocate(1)), ([64, 96, 128], None));
        assert!(heap.release(64) && heap.release(128) && !heap.release(64));
        assert_eq!(heap.allocate(96), None);
        assert!(heap.release(96));
        assert_eq!(heap.allocate(96), Some(64));
    }
}
