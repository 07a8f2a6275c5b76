//! Hashes that keep their keys in the order of insertion.
//!
//! Keys and values alternate among the heap's items, and a key never changes its position. So code that uses
//! a hash as a record can remember where a key was, and need only check that it is still there.

use std::ops::Range;

use hashbrown::HashTable;

use super::Heap;
use super::arrays::UNIT;
use super::strings::is_long;
use crate::{Fault, TrapKind, Value};

/// Up to this many entries, searching them all is faster than hashing.
pub const SMALL_HASH: u32 = 8;

/// Where a hash's entries are. The JIT reads these fields.
#[derive(Clone, Debug, Default)]
#[repr(C)]
pub struct Hash {
    /// The position of its first key among all items.
    pub start: u32,
    /// How many entries it has.
    pub length: u32,
    /// How many it has room for.
    pub capacity: u32,
    /// Whether it is a hash at all. A free slot refuses keys, so it stays empty until it is used.
    pub in_use: bool,
    /// The numbers of its entries, once it is no longer small.
    index: Option<Box<HashTable<u32>>>,
}

impl PartialEq for Hash {
    fn eq(&self, other: &Self) -> bool {
        let fields = |hash: &Hash| (hash.start, hash.length, hash.capacity, hash.in_use);
        fields(self) == fields(other)
    }
}

impl Hash {
    /// Its items, the spare ones included.
    pub(super) fn range(&self) -> Range<usize> {
        self.start as usize..self.start as usize + 2 * self.capacity as usize
    }

    /// What it counts for, besides its items.
    pub(super) fn overhead(&self) -> usize {
        overhead(self.capacity as usize)
    }
}

const fn overhead(capacity: usize) -> usize {
    2 * UNIT + if capacity > SMALL_HASH as usize { 8 * capacity } else { 0 }
}

impl Heap {
    /// The keys of a hash with their values, oldest first. A handle that names no hash has none.
    #[inline]
    pub fn entries(&self, handle: u64) -> &[[Value; 2]] {
        self.hashes.get(handle).map_or(&[], |hash| self.entries_of(hash))
    }

    #[inline]
    fn entries_of(&self, hash: &Hash) -> &[[Value; 2]] {
        self.items[hash.start as usize..][..2 * hash.length as usize].as_chunks().0
    }

    /// The value of entry `number`, if its key is the string with this very payload.
    #[inline(always)]
    pub fn entry(&mut self, handle: u64, number: u64, key: u64) -> Option<&mut Value> {
        let hash = self.hashes.get(handle).filter(|hash| number < hash.length.into())?;
        let at = hash.start as usize + 2 * number as usize;
        match self.items.get_mut(at..at + 2)? {
            [found, value] if *found == Value::string(key) => Some(value),
            _ => None,
        }
    }

    /// The number of the entry that has this key.
    #[inline(always)]
    pub fn find(&self, handle: u64, key: Value) -> Option<usize> {
        let hash = self.hashes.get(handle)?;
        if is_long(key) { self.find_long(hash, key) } else { self.search(hash, key, |other| other == key) }
    }

    #[inline(never)]
    fn find_long(&self, hash: &Hash, key: Value) -> Option<usize> {
        self.search(hash, key, |other| self.strings.same(other, key))
    }

    #[inline(always)]
    fn search(&self, hash: &Hash, key: Value, is_key: impl Fn(Value) -> bool) -> Option<usize> {
        let entries = self.entries_of(hash);
        let Some(index) = &hash.index else { return entries.iter().position(|entry| is_key(entry[0])) };
        let found = index.find(
            self.strings.hash(key),
            #[inline(always)]
            |&number| is_key(entries[number as usize][0]),
        );
        found.map(|&number| number as usize)
    }

    #[inline(always)]
    pub(crate) fn lookup(&self, handle: u64, key: Value) -> Option<Value> {
        let start = self.hashes.get(handle)?.start as usize;
        self.find(handle, key).map(|number| self.items[start + 2 * number + 1])
    }

    #[inline(always)]
    pub(crate) fn insert(&mut self, handle: u64, key: Value, value: Value) -> Result<(), Fault> {
        let hash = self.hashes.get(handle).filter(|hash| hash.in_use);
        let start = hash.ok_or(TrapKind::IndexOutOfRange)?.start as usize;
        match self.find(handle, key) {
            Some(number) => self.items[start + 2 * number + 1] = value,
            None => self.append(handle as usize, [key, value])?,
        }
        Ok(())
    }

    /// Adds a key that a hash does not have.
    fn append(&mut self, handle: usize, entry: [Value; 2]) -> Result<(), Fault> {
        let Hash { length, capacity, .. } = self.hashes.slots[handle];
        if length == capacity {
            let capacity = (2 * capacity as usize).max(4);
            self.reserve(Self::hash_size(capacity))?;
            let hash = &mut self.hashes.slots[handle];
            let start = self.items.duplicate(hash.range());
            self.items.repeat(Value::default(), 2 * (capacity - length as usize));
            // Indexing afresh reads the keys in order. A table that grew by itself would read them at random.
            (hash.start, hash.capacity, hash.index) = (start as u32, capacity as u32, None);
        }
        let hash = &mut self.hashes.slots[handle];
        let (entries, _) = self.items[hash.range()].as_chunks_mut();
        entries[length as usize] = entry;
        hash.length += 1;
        if hash.length > SMALL_HASH {
            let index = hash.index.get_or_insert_with(|| HashTable::with_capacity(entries.len()).into());
            let hash_of = |&number: &u32| self.strings.hash(entries[number as usize][0]);
            for number in index.len() as u32..hash.length {
                index.insert_unique(hash_of(&number), number, hash_of);
            }
        }
        Ok(())
    }

    /// What a hash with room for this many entries counts for.
    pub const fn hash_size(capacity: usize) -> usize {
        overhead(capacity) + 2 * UNIT * capacity
    }

    /// A new hash of these keys and values. The JIT has a template for the first way.
    #[inline(always)]
    pub(crate) fn new_hash(&mut self, pairs: &[[[u64; 2]; 2]]) -> Result<u64, Fault> {
        self.reserve(Self::hash_size(pairs.len()))?;
        let (places, capacity) = (self.items.take(2 * pairs.len()), pairs.len() as u32);
        let hash = Hash { start: places.start as u32, length: 0, capacity, in_use: true, index: None };
        let is_new = |(number, &[key, _]): (usize, &[[u64; 2]; 2])| {
            pairs[..number].iter().all(|&[other, _]| !self.strings.same(key.into(), other.into()))
        };
        if capacity <= SMALL_HASH && pairs.iter().enumerate().all(is_new) {
            for (place, &cells) in self.items[places].iter_mut().zip(pairs.as_flattened()) {
                *place = cells.into();
            }
            return Ok(self.hashes.add(Hash { length: capacity, ..hash }));
        }
        self.items[places].fill(Value::default());
        let handle = self.hashes.add(hash);
        // There is room for every pair, so none of these allocates.
        pairs.iter().try_for_each(|&[key, value]| self.insert(handle, key.into(), value.into()))?;
        Ok(handle)
    }
}
