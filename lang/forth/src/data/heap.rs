//! The allocator of large blocks and of the interpreter's own: best fit, with free neighbours joined.
//!
//! Its records stay outside linear memory, where no stray store can damage them. It also lends space to the
//! free lists of small blocks, which are in linear memory, and takes it back in any pieces.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::Map;

const ALIGNMENT: u64 = 16;

#[derive(Clone, Default)]
pub struct Heap {
    /// The size of each block in use, by its address.
    used: Map<u64, u64>,
    /// The size of each free block, by its address.
    free: BTreeMap<u64, u64>,
    /// The same blocks as pairs of size and address.
    by_size: BTreeSet<(u64, u64)>,
    /// The end of each run of lent space, by its start.
    lent: BTreeMap<u64, u64>,
    /// The sum of the sizes in use or lent.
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

    /// Turns a block in use into lent space.
    pub fn lend(&mut self, address: u64) {
        self.lent.extend(self.used.remove(&address).map(|size| (address, address + size)));
    }

    /// Frees a piece of lent space, and says whether it was one.
    pub fn reclaim(&mut self, piece: Range<u64>) -> bool {
        let run = self.lent.range(..=piece.start).next_back().map(|(&start, &end)| start..end);
        let Some(run) = run.filter(|run| piece.end <= run.end && piece.start.is_multiple_of(ALIGNMENT))
        else {
            return false;
        };
        self.lent.remove(&run.start);
        self.lent.extend([(run.start, piece.start), (piece.end, run.end)].into_iter().filter(|(a, b)| a < b));
        self.in_use -= piece.end - piece.start;
        self.extend(piece);
        true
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

    #[test]
    fn lent_space_comes_back_in_pieces_and_only_once() {
        let mut heap = Heap::default();
        heap.extend(64..160);
        let chunk = heap.allocate(64).unwrap();
        heap.lend(chunk);
        assert!(!heap.release(chunk) && !heap.reclaim(112..144) && !heap.reclaim(72..88));
        assert!(heap.reclaim(96..128) && !heap.reclaim(96..112) && heap.reclaim(80..96));
        assert_eq!((heap.in_use, heap.allocate(80)), (16, Some(80)));
    }
}
