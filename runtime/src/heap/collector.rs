//! The tracing collector.
//!
//! It marks objects by handle and their items by position, and then slides the live items together. Nothing recurses,
//! and nothing changes until all is marked, so a collection for which the system has no memory can be given up.

use std::ops::Range;

use lockstep_bytecode::tag;

use super::arrays::{Array, UNIT};
use super::marks::{Marks, ones};
use super::past::Past;
use super::{Heap, MIN_GROWTH, is_short};
use crate::Value;

/// A collection makes a fast engine exit, and then again as each call in progress returns. Each of those exits
/// takes about as long as looking at this many bytes. Only so many are counted, to bound the garbage.
const CALL_COST: usize = 2048;
const MAX_CALLS: usize = 4096;

/// Beyond this, garbage costs more in memory than collecting it does in time.
const LARGE_HEAP: usize = 4 << 20;

/// So many items are quickest looked at one by one.
const FEW_ITEMS: usize = 8;

#[inline(always)]
fn may_refer(value: Value) -> bool {
    value.tag >= tag::STRING + u64::from(is_short(value.payload))
}

/// What marking has found.
#[derive(Default)]
struct Census {
    items: Marks,
    /// The bytes that the live objects count for, besides their items and text.
    overhead: usize,
    /// The live arrays that share items with others, as far as they know.
    sharing: Vec<u32>,
}

impl Heap {
    /// Frees what `roots` do not reach, and says whether `wanted` more bytes then fit.
    ///
    /// Cells have no types, so any two neighbours among the roots are taken for a value.
    pub(crate) fn collect(&mut self, roots: &[&[u64]], calls: usize, wanted: usize) -> bool {
        let is_done = self.mark_all(roots).map(|census| self.sweep(census)).is_some();
        self.arrays.stop_marking();
        self.strings.long.stop_marking();
        self.hashes.stop_marking();
        let root_bytes: usize = roots.iter().map(|cells| size_of_val(*cells)).sum();
        is_done && self.set_threshold(root_bytes + CALL_COST * calls.min(MAX_CALLS), wanted)
    }

    fn mark_all(&mut self, roots: &[&[u64]]) -> Option<Census> {
        let mut census = Census::default();
        census.items.cover(self.items.filled)?;
        self.arrays.start_marking()?;
        self.strings.long.start_marking()?;
        self.hashes.start_marking()?;
        for pair in roots.iter().flat_map(|cells| cells.windows(2)) {
            self.mark(Value { payload: pair[0], tag: pair[1] }, &mut census)?;
        }
        while let Some(positions) = census.items.take_pending() {
            self.mark_items(positions, &mut census)?;
        }
        Some(census)
    }

    #[inline(always)]
    fn mark_items(&mut self, positions: Range<usize>, census: &mut Census) -> Option<()> {
        if positions.len() <= FEW_ITEMS {
            for position in positions {
                self.mark(self.items[position], census)?;
            }
            return Some(());
        }
        // Most items of a large array or hash refer to nothing, and this passes over them without a branch.
        let items = self.items[positions.clone()].iter().rev();
        for offset in ones(items.fold(0, |bits, &item| bits << 1 | u64::from(may_refer(item)))) {
            self.mark(self.items[positions.start + offset], census)?;
        }
        Some(())
    }

    #[inline(always)]
    fn mark(&mut self, value: Value, census: &mut Census) -> Option<()> {
        match value.tag {
            ..tag::STRING => {}
            tag::ARRAY | tag::FUNCTIONS.. => return self.mark_array(value.payload, census),
            tag::STRING => self.strings.mark(value.payload),
            tag::HASH => {
                if let Some(hash) = self.hashes.mark(value.payload) {
                    let (all, used) = (hash.range(), 2 * hash.length as usize);
                    census.overhead += hash.overhead();
                    census.items.mark(all.start..all.start + used, false)?;
                    census.items.mark(all.start + used..all.end, true)?;
                }
            }
            _ => {}
        }
        Some(())
    }

    #[inline(always)]
    fn mark_array(&mut self, handle: u64, census: &mut Census) -> Option<()> {
        let Some(&mut mut array) = self.arrays.mark(handle) else { return Some(()) };
        census.overhead += UNIT;
        if array.shared | array.spare | array.older != 0 {
            array = self.mark_sharing(handle as u32, census)?;
        }
        census.items.mark(array.range(), false)
    }

    /// Does the rest for an array that `push` or `rest` has had to do with, and gives its record.
    #[inline(never)]
    fn mark_sharing(&mut self, handle: u32, census: &mut Census) -> Option<Array> {
        let found = self.arrays.slots[handle as usize];
        if found.is_stale() {
            let size = self.revival_size(found);
            (self.items.filled + size < self.limit / UNIT * 2).then_some(())?;
            self.items.make_room(size)?;
            census.items.cover(self.items.filled + size)?;
            self.revive_in_room(found);
        }
        census.sharing.try_reserve(1).ok()?;
        census.sharing.push(handle);
        let array = &mut self.arrays.slots[handle as usize];
        array.spare = array.spare.min(array.length + 2);
        let end = array.range().end;
        census.items.mark(end..end + array.spare as usize, true).map(|()| *array)
    }

    fn sweep(&mut self, Census { mut items, overhead, sharing }: Census) {
        sharing.into_iter().for_each(|handle| self.skip_dead(handle));
        self.past = Past::default();
        self.items.filled = items.compact(&mut self.items);
        self.arrays.sweep(|array| array.start = items.destination(array.start));
        self.hashes.sweep(|hash| hash.start = items.destination(hash.start));
        self.used = overhead + UNIT * self.items.filled + self.strings.sweep();
        self.collections += 1;
    }

    /// Lets the program allocate as much again as this collection had to look at, or in a large heap a third as much, so that
    /// collecting takes a bounded share of the time.
    fn set_threshold(&mut self, root_bytes: usize, wanted: usize) -> bool {
        let needed = self.used.saturating_add(wanted);
        // A heap with less than a sixteenth free counts as full: it would do little but collect.
        if needed > self.limit - self.limit / 16 {
            self.threshold = self.used;
            return false;
        }
        let handles = self.arrays.slots.filled + self.strings.long.slots.filled + self.hashes.slots.filled;
        let share = self.used.clamp(MIN_GROWTH, LARGE_HEAP).max(self.used / 3);
        let growth = if self.eager { 0 } else { (share + root_bytes).max(4 * handles) };
        self.threshold = (needed + growth / 4).max(self.used + growth).min(self.limit);
        true
    }
}
