//! Hashes that keep their keys in the order of insertion.
//!
//! Keys and values alternate among the heap's items, and only `delete` changes a key's position. So code that uses
//! a hash as a record can remember where a key was, and need only check that it is still there.
//!
//! In a large hash `delete` leaves a *hole*, and the entries close up once half of them are holes.

use std::ops::Range;

use lockstep_bytecode::tag;

use super::Heap;
use super::arrays::UNIT;
use super::index::Index;
use crate::{Fault, TrapKind, Value};

/// Up to this many entries, searching them all is faster than hashing.
pub const SMALL_HASH: u32 = 8;
const MIN_GROWN: usize = 4;
const LARGE_HASH: usize = 1 << 14;

/// Where a hash's entries are. The JIT reads these fields.
#[derive(Clone, Debug, Default)]
#[repr(C)]
pub struct Hash {
    /// The position of its first key among all items.
    pub start: u32,
    /// How many entries it has, holes included.
    pub length: u32,
    /// How many it has room for.
    pub capacity: u32,
    /// How many of its first entries are known to have strings as keys. A key past the 255th is always searched for.
    pub named: u8,
    /// Whether it is a hash at all. A free slot refuses keys, so it stays empty until it is used.
    pub in_use: bool,
    /// The JIT's number for those keys, once it has checked them. Whatever moves a key makes it zero again.
    pub seal: u16,
    /// Unless it is small.
    pub index: Option<Box<Index>>,
}

/// Whether this stands where a key has been deleted.
pub(crate) fn is_hole(key: Value) -> bool {
    key.tag == tag::UNBOUND
}

impl PartialEq for Hash {
    fn eq(&self, other: &Self) -> bool {
        let fields = |hash: &Hash| (hash.start, hash.length, hash.capacity, hash.named, hash.in_use);
        fields(self) == fields(other)
    }
}

impl Hash {
    /// Its items, the spare ones included.
    pub(super) fn range(&self) -> Range<usize> {
        self.start as usize..self.start as usize + 2 * self.capacity as usize
    }

    /// Brings `named` up to date, after entries have been added.
    #[inline(always)]
    fn count_names(&mut self, items: &[Value]) {
        let is_name = |number: u8| items[self.start as usize + 2 * usize::from(number)].tag == tag::STRING;
        while u32::from(self.named) < self.length.min(u8::MAX.into()) && is_name(self.named) {
            self.named += 1;
        }
    }

    /// What it counts for, besides its items.
    pub(super) fn overhead(&self) -> usize {
        overhead(self.capacity as usize)
    }
}

const fn overhead(capacity: usize) -> usize {
    2 * UNIT + if capacity > SMALL_HASH as usize { 8 * capacity } else { 0 }
}

/// A full hash doubles. A large one does so in two steps, since it matters more there how much room is never used.
fn grown(capacity: usize) -> usize {
    match capacity {
        ..LARGE_HASH => (2 * capacity).max(MIN_GROWN),
        _ if capacity.is_power_of_two() => capacity / 2 * 3,
        _ => capacity / 3 * 4,
    }
}

impl Heap {
    /// The keys of a hash with their values, oldest first.
    pub fn pairs(&self, handle: u64) -> impl Iterator<Item = [Value; 2]> {
        self.entries(handle).iter().copied().filter(|&[key, _]| !is_hole(key))
    }

    /// The payloads of the keys that [`entry`](Self::entry) can find.
    pub fn names(&self, handle: u64) -> impl Iterator<Item = u64> {
        let named = self.hashes.get(handle).map_or(0, |hash| hash.named.into());
        self.entries(handle)[..named].iter().map(|[key, _]| key.payload)
    }

    /// How many there are.
    #[inline]
    pub fn count(&self, handle: u64) -> usize {
        let count = |hash: &Hash| hash.index.as_ref().map_or(hash.length as usize, |index| index.count);
        self.hashes.get(handle).map_or(0, count)
    }

    /// The same with the holes among them. A handle that names no hash has none.
    #[inline]
    pub fn entries(&self, handle: u64) -> &[[Value; 2]] {
        self.hashes.get(handle).map_or(&[], |hash| self.entries_of(hash))
    }

    #[inline]
    fn entries_of(&self, hash: &Hash) -> &[[Value; 2]] {
        self.items[hash.start as usize..][..2 * hash.length as usize].as_chunks().0
    }

    /// The value of entry `number`, if that is [named](Hash::named) by this very payload.
    #[inline(always)]
    pub fn entry(&mut self, handle: u64, number: u64, key: u64) -> Option<&mut Value> {
        let hash = self.hashes.get(handle).filter(|hash| number < hash.named.into())?;
        let at = hash.start as usize + 2 * number as usize;
        match self.items.get_mut(..at + 2)? {
            [.., found, value] if found.payload == key => Some(value),
            _ => None,
        }
    }

    /// The value of a key that can be one, wherever that is.
    #[inline(always)]
    pub fn value_mut(&mut self, handle: u64, key: Value) -> Option<&mut Value> {
        let hash = self.hashes.get(handle)?;
        if hash.index.is_some() || self.strings.has_twins(key) {
            return self.distant_value(handle, key);
        }
        let (start, length) = (hash.start as usize, hash.length as usize);
        let (entries, _) = self.items.get_mut(start..start + 2 * length)?.as_chunks_mut();
        entries.iter_mut().find(|[other, _]| *other == key).map(|[_, value]| value)
    }

    /// The same, for when that takes more than a look at a few cells.
    #[inline(never)]
    pub fn distant_value(&mut self, handle: u64, key: Value) -> Option<&mut Value> {
        self.numbered_value(handle, key).map(|(_, value)| value)
    }

    /// The same, with the number of its entry.
    #[inline(always)]
    pub fn numbered_value(&mut self, handle: u64, key: Value) -> Option<(usize, &mut Value)> {
        let start = self.hashes.get(handle)?.start as usize;
        let number = self.find(handle, key)?;
        Some((number, self.items.get_mut(start + 2 * number + 1)?))
    }

    /// The number of the entry that has this key.
    #[inline(always)]
    pub fn find(&self, handle: u64, key: Value) -> Option<usize> {
        let hash = self.hashes.get(handle)?;
        if self.strings.has_twins(key) {
            self.find_long(hash, key)
        } else {
            self.search(hash, key, |other| other == key)
        }
    }

    #[inline(never)]
    fn find_long(&self, hash: &Hash, key: Value) -> Option<usize> {
        self.search(
            hash,
            key,
            #[inline(always)]
            |other| self.strings.same(other, key),
        )
    }

    #[inline(always)]
    fn search(&self, hash: &Hash, key: Value, is_key: impl Fn(Value) -> bool) -> Option<usize> {
        let entries = self.entries_of(hash);
        let Some(index) = &hash.index else { return entries.iter().position(|entry| is_key(entry[0])) };
        index.find(
            self.strings.digest(key),
            #[inline(always)]
            || self.strings.hash(key),
            #[inline(always)]
            |number| is_key(entries[number][0]),
        )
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
    #[inline(always)]
    fn append(&mut self, handle: usize, entry: [Value; 2]) -> Result<(), Fault> {
        let Hash { length, capacity, .. } = self.hashes.slots[handle];
        if length == capacity || length == SMALL_HASH {
            self.enlarge(handle)?;
        }
        let hash = &mut self.hashes.slots[handle];
        self.items[hash.range()].as_chunks_mut().0[length as usize] = entry;
        hash.length += 1;
        hash.count_names(&self.items);
        if let Some(index) = &mut hash.index {
            index.insert(self.strings.digest(entry[0]), || self.strings.hash(entry[0]), length);
        }
        Ok(())
    }

    /// Gives a hash room for another entry, and an index with that room if it will then be large.
    #[inline(never)]
    fn enlarge(&mut self, handle: usize) -> Result<(), Fault> {
        let Hash { length, capacity, ref index, .. } = self.hashes.slots[handle];
        let is_full = length == capacity;
        let capacity = if is_full { grown(capacity as usize) } else { capacity as usize };
        let needs_index =
            length >= SMALL_HASH && !index.as_ref().is_some_and(|index| index.has_room(capacity));
        let mut index = None;
        self.reserve(if is_full { Self::hash_size(capacity) } else { 0 }, |heap| {
            if needs_index {
                index = Some(Index::with_room(capacity)?);
            }
            heap.items.make_room(if is_full { 2 * capacity } else { 0 })
        })?;
        let hash = &mut self.hashes.slots[handle];
        if is_full {
            hash.start = self.items.duplicate(hash.range(), 2 * (capacity - length as usize));
            hash.capacity = capacity as u32;
        }
        if needs_index {
            hash.index = index;
            self.fill_index(handle);
        }
        Ok(())
    }

    /// Adds a hash's entries to its empty index, if it has one.
    fn fill_index(&mut self, handle: usize) {
        let hash = &mut self.hashes.slots[handle];
        let (entries, _) = self.items[hash.range()].as_chunks::<2>();
        let Some(index) = &mut hash.index else { return };
        for (number, &[key, _]) in (0..hash.length).zip(entries).filter(|(_, entry)| !is_hole(entry[0])) {
            index.insert(self.strings.digest(key), || self.strings.hash(key), number);
        }
    }

    /// Removes a key, and gives its value.
    pub(crate) fn delete(&mut self, handle: u64, key: Value) -> Option<Value> {
        let number = self.find(handle, key)?;
        let hash = &mut self.hashes.slots[handle as usize];
        let entries = &mut self.items[hash.range()].as_chunks_mut().0[..hash.length as usize];
        let [_, value] = std::mem::take(&mut entries[number]);
        (hash.named, hash.seal) = (number.min(hash.named.into()) as u8, 0);
        if let Some(index) = &mut hash.index {
            index.count -= 1;
            if 2 * index.count > entries.len() {
                return Some(value);
            }
        }
        hash.length = 0;
        for number in 0..entries.len() {
            if !is_hole(entries[number][0]) {
                entries.swap(hash.length as usize, number);
                hash.length += 1;
            }
        }
        hash.count_names(&self.items);
        // Room is given up too, so that no later step takes time for entries that are gone.
        hash.capacity = hash.capacity.min(2 * hash.length + SMALL_HASH);
        hash.index = hash.index.take().filter(|_| hash.length > SMALL_HASH);
        hash.index.iter_mut().for_each(|index| index.clear(hash.capacity as usize));
        self.fill_index(handle as usize);
        Some(value)
    }

    /// A new array of a hash's keys.
    pub(crate) fn keys(&mut self, handle: u64) -> Result<u64, Fault> {
        self.reserve_array(self.count(handle))?;
        let start = self.items.filled;
        let (first, length) =
            self.hashes.get(handle).map_or((0, 0), |hash| (hash.start as usize, hash.length as usize));
        for at in (0..length).map(|number| first + 2 * number) {
            let key = self.items[at];
            if !is_hole(key) {
                self.items.push(key);
            }
        }
        Ok(self.finish_array(start))
    }

    /// What a hash with room for this many entries counts for.
    pub const fn hash_size(capacity: usize) -> usize {
        overhead(capacity) + 2 * UNIT * capacity
    }

    /// How many entries a new hash has room for. An empty one is nearly always about to get some.
    pub const fn first_capacity(length: usize) -> usize {
        if length == 0 { MIN_GROWN } else { length }
    }

    /// A new hash of these keys and values. The JIT has a template for the first way.
    #[inline(always)]
    pub(crate) fn new_hash(&mut self, pairs: &[[[u64; 2]; 2]]) -> Result<u64, Fault> {
        let capacity = Self::first_capacity(pairs.len());
        self.reserve(Self::hash_size(capacity), |heap| {
            heap.items.make_room(2 * capacity).and(heap.hashes.make_room(1))
        })?;
        let (places, capacity) = (self.items.take(2 * capacity), capacity as u32);
        let mut hash = Hash { start: places.start as u32, capacity, in_use: true, ..Hash::default() };
        let is_new = |(number, &[key, _]): (usize, &[[u64; 2]; 2])| {
            pairs[..number].iter().all(|&[other, _]| !self.strings.same(key.into(), other.into()))
        };
        if capacity <= SMALL_HASH && pairs.iter().enumerate().all(is_new) {
            for (place, &cells) in self.items[places].iter_mut().zip(pairs.as_flattened()) {
                *place = cells.into();
            }
            hash.length = pairs.len() as u32;
            hash.count_names(&self.items);
            return Ok(self.hashes.add(hash));
        }
        let handle = self.hashes.add(hash);
        // There is room for every pair, so none of these moves the entries.
        pairs.iter().try_for_each(|&[key, value]| self.insert(handle, key.into(), value.into()))?;
        Ok(handle)
    }
}
