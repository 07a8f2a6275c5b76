//! The collected heap: arrays, closures, long strings and hashes.
//!
//! A reference is a handle: an index into a table of objects of one kind. A forged handle therefore names
//! some object or none, and can never reach an object's bookkeeping. Handles never change, so the collector
//! changes no cell, and a number that only looks like a reference costs at most some garbage kept.
//!
//! Allocation never collects. Past a threshold it fails, having changed nothing, and the reference
//! interpreter collects and tries the instruction again. So every engine collects at the same instruction
//! with the same roots, and their heaps stay equal handle for handle.

mod arena;
mod arrays;
mod collector;
mod hashes;
mod index;
mod literals;
mod marks;
mod past;
pub(crate) mod payloads;
mod recent;
mod slab;
mod splicing;
mod strings;
#[cfg(test)]
mod tests;

use std::mem::offset_of;

pub use arrays::{Array, UNIT, UNKNOWN};
pub(crate) use hashes::is_hole;
pub use hashes::{Hash, SMALL_HASH};
pub use index::Index;
pub use payloads::{FIRST_LITERAL, GOLDEN, LENGTH_SHIFT, LONG, SHORT_LIMIT, is_short, is_unique, join_short};

use crate::stop::Cause;
use crate::{Fault, Value};
use arena::Arena;
use past::Past;
use slab::Slab;
use strings::Strings;

/// The least that may be allocated between collections. A small heap stays in the processor's cache.
const MIN_GROWTH: usize = 1 << 20;

/// The objects that dynamic values refer to.
#[derive(Debug, PartialEq)]
pub struct Heap {
    arrays: Slab<Array>,
    /// The items of all arrays and hashes. Each collection packs the live ones together.
    items: Arena<Value>,
    past: Past,
    strings: Strings,
    hashes: Slab<Hash>,
    used: usize,
    threshold: usize,
    limit: usize,
    eager: bool,
    collections: u64,
}

/// For the JIT: all the room that the heap has. It stays put until the runtime next allocates.
#[allow(missing_docs)]
pub struct Tables<'a> {
    pub arrays: &'a mut [Array],
    pub hashes: &'a mut [Hash],
    pub items: &'a mut [Value],
    /// The handles that can be used again.
    pub free_arrays: &'a [u32],
    pub free_hashes: &'a [u32],
}

/// For the JIT: the offsets in a [`Heap`] of the numbers that allocating reads and writes.
/// All but the first two say how much of one of the [`Tables`] is in use.
#[allow(missing_docs)]
pub struct Counters {
    pub used: usize,
    pub threshold: usize,
    pub arrays: usize,
    pub hashes: usize,
    pub items: usize,
    pub free_arrays: usize,
    pub free_hashes: usize,
}

impl Default for Heap {
    fn default() -> Self {
        Heap {
            arrays: Slab::default(),
            items: Arena::default(),
            past: Past::default(),
            strings: Strings::default(),
            hashes: Slab::default(),
            used: 0,
            threshold: MIN_GROWTH / 2,
            limit: Heap::DEFAULT_LIMIT,
            eager: false,
            collections: 0,
        }
    }
}

impl Heap {
    /// The bytes that a heap may hold unless its host says otherwise.
    pub const DEFAULT_LIMIT: usize = 1 << 30;
    /// The highest limit. It keeps every handle and item position within 32 bits.
    pub const MAX_LIMIT: u64 = 1 << 35;

    /// Where its counters are.
    pub const COUNTERS: Counters = Counters {
        used: offset_of!(Heap, used),
        threshold: offset_of!(Heap, threshold),
        arrays: offset_of!(Heap, arrays.slots.filled),
        hashes: offset_of!(Heap, hashes.slots.filled),
        items: offset_of!(Heap, items.filled),
        free_arrays: offset_of!(Heap, arrays.free.filled),
        free_hashes: offset_of!(Heap, hashes.free.filled),
    };

    /// A copy, unless the system refuses the memory.
    pub(crate) fn try_clone(&self) -> Option<Heap> {
        Some(Heap {
            arrays: self.arrays.try_clone()?,
            items: self.items.try_clone()?,
            past: self.past.clone(),
            strings: self.strings.try_clone()?,
            hashes: self.hashes.try_clone()?,
            ..*self
        })
    }

    /// The most bytes that it may hold.
    pub fn limit(&self) -> usize {
        self.limit
    }

    /// Sets the limit, up to [`MAX_LIMIT`](Self::MAX_LIMIT).
    pub fn set_limit(&mut self, bytes: u64) {
        self.limit = usize::try_from(bytes.min(Self::MAX_LIMIT)).unwrap_or(usize::MAX / 2);
        self.threshold = self.threshold.min(self.limit);
    }

    /// Makes every allocation collect first, which shows up a missing root at once.
    pub fn collect_eagerly(&mut self) {
        (self.eager, self.threshold) = (true, 0);
    }

    /// The bytes that it holds, garbage included.
    pub fn used(&self) -> usize {
        self.used
    }

    /// How often it has been collected.
    pub fn collections(&self) -> u64 {
        self.collections
    }

    /// Its room.
    #[inline]
    pub fn tables(&mut self) -> Tables<'_> {
        let Slab { slots: arrays, free: free_arrays, .. } = &mut self.arrays;
        let Slab { slots: hashes, free: free_hashes, .. } = &mut self.hashes;
        Tables { arrays, hashes, items: &mut self.items, free_arrays, free_hashes }
    }

    /// Accounts for all that one instruction allocates, and has `make_room` ask the system for it, before anything changes.
    #[inline(always)]
    fn reserve(
        &mut self,
        bytes: usize,
        make_room: impl FnOnce(&mut Self) -> Option<()>,
    ) -> Result<(), Fault> {
        match self.used.checked_add(bytes) {
            Some(used) if used <= self.threshold && make_room(self).is_some() => {
                self.used = used;
                Ok(())
            }
            _ => Err(Cause::Collect(bytes).into()),
        }
    }

    #[inline(always)]
    fn reserve_items(&mut self, count: usize) -> Result<(), Fault> {
        self.reserve(UNIT * count, |heap| heap.items.make_room(count))
    }
}
