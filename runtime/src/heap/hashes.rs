//! Hashes that keep their keys in the order of insertion.

use hashbrown::HashTable;

use super::Heap;
use super::strings::Strings;
use crate::{Fault, TrapKind, Value};

/// Up to this many entries, searching them all is faster than hashing.
const SMALL: usize = 8;
/// What a hash counts for, and each of its entries.
const TABLE_SIZE: usize = 64;
const ENTRY_SIZE: usize = 48;

#[derive(Clone, Debug, Default)]
pub(super) struct Table {
    /// Keys with their values.
    pub(super) entries: Vec<[Value; 2]>,
    /// Positions in `entries`. It is empty while the table is small.
    index: HashTable<u32>,
}

impl PartialEq for Table {
    fn eq(&self, other: &Self) -> bool {
        self.entries == other.entries
    }
}

impl Table {
    pub(super) fn size(&self) -> usize {
        TABLE_SIZE + ENTRY_SIZE * self.entries.len()
    }

    #[inline]
    fn position(&self, strings: &Strings, key: Value) -> Option<usize> {
        if self.entries.len() <= SMALL {
            return self.entries.iter().position(|entry| strings.same(entry[0], key));
        }
        let found = self.index.find(strings.hash(key), |&at| strings.same(self.entries[at as usize][0], key));
        found.map(|&at| at as usize)
    }

    /// Adds a key that it does not have.
    fn append(&mut self, strings: &Strings, entry: [Value; 2]) {
        self.entries.push(entry);
        if self.entries.len() > SMALL {
            let hash = |&at: &u32| strings.hash(self.entries[at as usize][0]);
            for at in self.index.len() as u32..self.entries.len() as u32 {
                self.index.insert_unique(hash(&at), at, hash);
            }
        }
    }
}

impl Heap {
    /// The keys of a hash with their values, oldest first. A handle that names no hash has none.
    #[inline]
    pub fn entries(&self, handle: u64) -> &[[Value; 2]] {
        self.hashes.get(handle).map_or(&[], |table| &table.entries)
    }

    #[inline]
    pub(crate) fn lookup(&self, handle: u64, key: Value) -> Option<Value> {
        let table = self.hashes.get(handle)?;
        table.position(&self.strings, key).map(|at| table.entries[at][1])
    }

    #[inline]
    pub(crate) fn insert(&mut self, handle: u64, key: Value, value: Value) -> Result<(), Fault> {
        let table = self.hashes.get_mut(handle).ok_or(TrapKind::IndexOutOfRange)?;
        if let Some(at) = table.position(&self.strings, key) {
            table.entries[at][1] = value;
            return Ok(());
        }
        self.reserve(ENTRY_SIZE)?;
        self.hashes.slots[handle as usize].append(&self.strings, [key, value]);
        Ok(())
    }

    pub(crate) fn new_hash(&mut self, pairs: &[[[u64; 2]; 2]]) -> Result<u64, Fault> {
        self.reserve(TABLE_SIZE + ENTRY_SIZE * pairs.len())?;
        let mut table = Table { entries: Vec::with_capacity(pairs.len()), index: HashTable::new() };
        for [key, value] in pairs.iter().map(|pair| pair.map(Value::from)) {
            match table.position(&self.strings, key) {
                Some(at) => table.entries[at][1] = value,
                None => table.append(&self.strings, [key, value]),
            }
        }
        Ok(self.hashes.add(table))
    }
}
