//! Strings that are too long for a [payload](super::payloads).

use std::hash::BuildHasher;
use std::ops::Deref;

use foldhash::fast::RandomState;
use lockstep_bytecode::{Program, tag};

use super::literals::Literals;
use super::payloads::{LENGTH_SHIFT, MAX_SHORT, fingerprint, handle, is_short, is_unique, long, short};
use super::recent::{MAX_RECENT, Recent};
use super::{Heap, Slab};
use crate::{Fault, Value, try_copy};

/// What a long string counts for, besides its bytes.
pub(super) const OVERHEAD: usize = 32;

/// Where a long string is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Long {
    pub(super) start: usize,
    pub(super) end: usize,
    /// The free bytes before it and after it. A string that grows into them takes them over.
    pub(super) spare: [u32; 2],
}

#[derive(Debug, Default)]
pub(super) struct Strings {
    pub(super) long: Slab<Long>,
    pub(super) bytes: Vec<u8>,
    /// The handles of the long strings, oldest first, and so nearly in the order of their bytes.
    order: Vec<u32>,
    literals: Literals,
    recent: Recent,
    /// Its seed is random, so that no choice of keys makes a hash slow. Nothing that a program sees depends on it.
    hasher: RandomState,
}

impl PartialEq for Strings {
    fn eq(&self, other: &Self) -> bool {
        (&self.long, &self.bytes, &self.order, &self.recent)
            == (&other.long, &other.bytes, &other.order, &other.recent)
    }
}

/// The bytes of a string.
pub enum Text<'a> {
    /// A payload, whose last byte is the length.
    Short([u8; 8]),
    /// A string in the heap or the pool.
    Long(&'a [u8]),
}

impl Deref for Text<'_> {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Text::Short(bytes) => &bytes[..bytes[7] as usize],
            Text::Long(bytes) => bytes,
        }
    }
}

/// What a string of this length counts for.
pub(super) fn size(length: usize) -> usize {
    if length <= MAX_SHORT { 0 } else { OVERHEAD + length }
}

impl Strings {
    pub(super) fn try_clone(&self) -> Option<Self> {
        let (long, bytes, order) = (self.long.try_clone()?, try_copy(&self.bytes)?, try_copy(&self.order)?);
        let (literals, recent, hasher) = (self.literals.clone(), self.recent.clone(), self.hasher.clone());
        Some(Strings { long, bytes, order, literals, recent, hasher })
    }

    #[inline]
    pub(super) fn record(&self, payload: u64) -> Option<Long> {
        self.long.get(handle(payload)?).copied()
    }

    #[inline(always)]
    pub(super) fn text(&self, payload: u64) -> Text<'_> {
        if is_short(payload) {
            return Text::Short(payload.to_le_bytes());
        }
        let long = self.record(payload).map(|long| &self.bytes[long.start..long.end]);
        Text::Long(long.unwrap_or_else(|| self.literals.text(payload)))
    }

    #[inline(always)]
    pub(super) fn make_room(&mut self, count: usize, bytes: usize) -> Option<()> {
        // `append` writes a whole payload.
        let bytes = bytes + size_of::<u64>();
        self.bytes.try_reserve(bytes).or_else(|_| self.bytes.try_reserve_exact(bytes)).ok()?;
        self.order.try_reserve(count).ok()?;
        self.long.make_room(count)
    }

    #[inline]
    pub(super) fn add(&mut self, text: &[u8]) -> u64 {
        short(text).unwrap_or_else(|| {
            let start = self.bytes.len();
            self.bytes.extend_from_slice(text);
            self.name(Long { start, end: self.bytes.len(), spare: [0; 2] })
        })
    }

    /// Gives some bytes a handle, unless they spell a literal or a recent string.
    #[inline(always)]
    pub(super) fn name(&mut self, record: Long) -> u64 {
        let text = &self.bytes[record.start..record.end];
        if let Some(literal) = self.literals.find(text) {
            return literal;
        }
        let (fingerprint, is_name) = (fingerprint(text), text.len() < MAX_RECENT);
        if let Some(twin) = self.recent.find(fingerprint).filter(|&twin| is_name && *self.text(twin) == *text)
        {
            return twin;
        }
        let handle = self.long.add(record) as u32;
        self.order.push(handle);
        let payload = long(fingerprint, handle);
        if is_name {
            self.recent.note(payload);
        }
        payload
    }

    /// Takes a string's spare bytes away, for one that grows into them.
    #[inline(always)]
    pub(super) fn use_up(&mut self, payload: u64) {
        handle(payload).into_iter().for_each(|handle| self.long.slots[handle as usize].spare = [0; 2]);
    }

    /// Copies a string's text to the end of the bytes.
    #[inline(always)]
    pub(super) fn append(&mut self, payload: u64) {
        if is_short(payload) {
            // A copy of a fixed size is one instruction.
            let end = self.bytes.len() + (payload >> LENGTH_SHIFT) as usize;
            self.bytes.extend_from_slice(&payload.to_le_bytes());
            return self.bytes.truncate(end);
        }
        match self.record(payload) {
            Some(long) => self.bytes.extend_from_within(long.start..long.end),
            None => self.bytes.extend_from_slice(self.literals.text(payload)),
        }
    }

    /// Copies a string's text to a place among the bytes.
    #[inline]
    pub(super) fn write(&mut self, at: usize, payload: u64) {
        let short = Text::Short(payload.to_le_bytes());
        let text = match self.record(payload) {
            Some(long) => return self.bytes.copy_within(long.start..long.end, at),
            None if payload >> LENGTH_SHIFT == 1 => return self.bytes[at] = payload as u8,
            None if is_short(payload) => &short,
            None => self.literals.text(payload),
        };
        self.bytes[at..at + text.len()].copy_from_slice(text);
    }

    #[inline(always)]
    pub(super) fn mark(&mut self, payload: u64) {
        if let Some(handle) = handle(payload) {
            self.long.mark(handle);
        }
    }

    /// Frees the strings that were not marked and all spare bytes, slides the rest together, and gives what that counts for.
    pub(super) fn sweep(&mut self) -> usize {
        self.recent.retain(|handle| self.long.is_marked(handle));
        self.order.retain(|&handle| self.long.is_marked(handle));
        self.order.sort_unstable_by_key(|&handle| self.long.slots[handle as usize].start);
        // The bytes up to `read` have been dealt with, and those of them that are kept now end at `written`.
        let (mut read, mut written) = (0, 0);
        for &handle in &self.order {
            let long = &mut self.long.slots[handle as usize];
            read = read.max(long.start);
            let (gap, end) = (read - written, long.end.max(read));
            if gap > 0 {
                self.bytes.copy_within(read..end, written);
            }
            *long = Long { start: long.start - gap, end: long.end - gap, spare: [0; 2] };
            (read, written) = (end, end - gap);
        }
        self.bytes.truncate(written);
        self.long.sweep(|_| {});
        written + OVERHEAD * self.order.len()
    }

    /// Whether a value is a string that another payload may spell too.
    #[inline(always)]
    pub(super) fn has_twins(&self, value: Value) -> bool {
        value.tag == tag::STRING && !is_unique(value.payload, self.literals.interned)
    }

    /// Whether two values are one: such strings by their text, and everything else by its cells.
    #[inline(always)]
    pub(super) fn same(&self, a: Value, b: Value) -> bool {
        let may_be_twins = || self.has_twins(a) && self.has_twins(b) && self.digest(a) == self.digest(b);
        a == b || may_be_twins() && self.spell_alike(a.payload, b.payload)
    }

    #[inline(never)]
    fn spell_alike(&self, a: u64, b: u64) -> bool {
        *self.text(a) == *self.text(b)
    }

    /// A quick number on which all values agree that are the [`same`](Self::same).
    #[inline(always)]
    pub(super) fn digest(&self, key: Value) -> u64 {
        match handle(key.payload) {
            _ if !self.has_twins(key) => key.payload,
            Some(_) => key.payload >> u32::BITS,
            None => self.fingerprint_of_literal(key.payload),
        }
    }

    /// For one that was added too late to be interned.
    #[cold]
    fn fingerprint_of_literal(&self, payload: u64) -> u64 {
        fingerprint(self.literals.text(payload))
    }

    /// Another, which takes in all of a key, and which no program can foresee.
    #[inline(always)]
    pub(super) fn hash(&self, key: Value) -> u64 {
        if self.has_twins(key) {
            self.hasher.hash_one(&*self.text(key.payload))
        } else {
            self.hasher.hash_one(key.payload)
        }
    }
}

impl Heap {
    /// The bytes of a string. A payload that names none has none.
    #[inline]
    pub fn text(&self, payload: u64) -> Text<'_> {
        self.strings.text(payload)
    }

    #[inline]
    pub(crate) fn same(&self, a: Value, b: Value) -> bool {
        self.strings.same(a, b)
    }

    /// Copies the strings that the constant pool has gained.
    #[inline]
    pub(crate) fn adopt_literals(&mut self, program: &Program) {
        self.strings.literals.follow(program);
    }

    /// A heap with nothing in it, in which the program's literals are interned.
    pub(crate) fn of(program: &Program) -> Heap {
        let mut heap = Heap::default();
        heap.adopt_literals(program);
        heap.strings.literals.intern();
        heap
    }

    /// How many of the pool's constants it was made with.
    #[inline]
    pub fn interned(&self) -> u64 {
        self.strings.literals.interned
    }

    /// A string with this text.
    pub fn new_string(&mut self, bytes: &[u8]) -> Result<Value, Fault> {
        if bytes.len() > MAX_SHORT {
            self.reserve(size(bytes.len()), |heap| heap.strings.make_room(1, bytes.len()))?;
        }
        Ok(Value::string(self.strings.add(bytes)))
    }
}
