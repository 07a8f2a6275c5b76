//! The tracing collector.
//!
//! It marks objects by handle, and copies the items of each live one to the end of a new list. As in
//! Cheney's algorithm, the part of that list not yet scanned is the work queue, so nothing recurses.

use lockstep_bytecode::tag;

use super::arrays::{Header, UNIT};
use super::{Heap, MIN_GROWTH};
use crate::Value;

/// The tag of a buffer's header once the buffer has been copied. The payload then says where to.
const MOVED: u64 = 1;

/// A collection makes a fast engine exit, and then again as each call in progress returns. Each of those exits
/// takes about as long as looking at this many bytes. Only so many are counted, to bound the garbage.
const CALL_COST: usize = 2048;
const MAX_CALLS: usize = 4096;

impl Heap {
    /// Frees what `roots` do not reach, and says whether `wanted` more bytes then fit.
    ///
    /// Cells have no types, so any two neighbours among the roots are taken for a value.
    pub(crate) fn collect(&mut self, roots: &[&[u64]], calls: usize, wanted: usize) -> bool {
        self.arrays.start_marking();
        self.strings.long.start_marking();
        self.hashes.start_marking();
        self.used = 0;

        for pair in roots.iter().flat_map(|cells| cells.windows(2)) {
            self.mark(Value { payload: pair[0], tag: pair[1] });
        }
        let mut scanned = 0;
        while let Some(&item) = self.survivors.get(scanned) {
            self.mark(item);
            scanned += 1;
        }

        // Copying back, where a swap would do, keeps the second list no larger than the live items.
        self.used += UNIT * self.survivors.len();
        self.items.filled = self.survivors.len();
        self.items[..self.survivors.len()].copy_from_slice(&self.survivors);
        self.survivors.clear();
        self.arrays.sweep();
        self.strings.sweep();
        self.hashes.sweep();
        self.collections += 1;
        let root_bytes: usize = roots.iter().map(|cells| size_of_val(*cells)).sum();
        self.set_threshold(root_bytes + CALL_COST * calls.min(MAX_CALLS), wanted)
    }

    #[inline(always)]
    fn mark(&mut self, value: Value) {
        match value.tag {
            tag::ARRAY | tag::FUNCTIONS.. => self.mark_array(value.payload),
            tag::STRING => self.used += self.strings.mark(value.payload),
            tag::HASH => {
                if let Some(hash) = self.hashes.mark(value.payload) {
                    let range = hash.range();
                    hash.start = if range.is_empty() { 0 } else { self.survivors.len() as u32 };
                    self.survivors.extend_from_slice(&self.items[range]);
                    self.used += hash.overhead();
                }
            }
            _ => {}
        }
    }

    #[inline(always)]
    fn mark_array(&mut self, handle: u64) {
        let Some(array) = self.arrays.mark(handle) else { return };
        self.used += UNIT;
        let end = self.survivors.len() as u32;
        if array.buffer == 0 {
            self.survivors.extend(self.items[array.range()].iter().copied());
            array.start = if array.length == 0 { 0 } else { end };
            return;
        }
        // A buffer moves whole and once, however many arrays share it.
        let at = array.buffer as usize - 1;
        if self.items[at].tag != MOVED {
            let capacity = Header::unpack(self.items[at]).capacity as usize;
            self.survivors.extend_from_slice(&self.items[at..=at + capacity]);
            self.items[at] = Value { payload: u64::from(end) + 1, tag: MOVED };
        }
        let buffer = self.items[at].payload as u32;
        (array.start, array.buffer) = (array.start - array.buffer + buffer, buffer);
    }

    /// Lets the program allocate as much again as this collection had to look at, so that collecting
    /// takes a bounded share of the time.
    fn set_threshold(&mut self, root_bytes: usize, wanted: usize) -> bool {
        let needed = self.used.saturating_add(wanted);
        // A heap with less than a sixteenth free counts as full: it would do little but collect.
        if needed > self.limit - self.limit / 16 {
            self.threshold = self.used;
            return false;
        }
        let handles = self.arrays.slots.filled + self.strings.long.slots.filled + self.hashes.slots.filled;
        let growth = if self.eager { 0 } else { MIN_GROWTH.max(self.used + root_bytes).max(4 * handles) };
        self.threshold = (needed + growth).min(self.limit);
        true
    }
}
