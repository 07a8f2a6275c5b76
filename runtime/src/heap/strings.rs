//! Strings that are too long for a [payload](super::payloads).
//!
//! One may have spare bytes at either end. A string that is joined to it there shares its text, and so a
//! string grows in linear time.

use std::hash::BuildHasher;
use std::ops::Deref;

use foldhash::quality::RandomState;
use lockstep_bytecode::{Program, tag};

use super::index::RUN;
use super::literals::Literals;
use super::payloads::{LENGTH_SHIFT, LONG, LOW_BYTES, MAX_SHORT, is_short, is_unique, join_short, short};
use super::{Heap, Slab};
use crate::{Fault, TrapKind, Value, try_copy};

/// What a long string counts for, besides its bytes.
const OVERHEAD: usize = 32;
/// A shorter string is copied as it grows.
const MIN_GROWING: usize = 32;

/// Where a long string is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Long {
    start: usize,
    end: usize,
    /// The free bytes before it and after it. A string that grows into them takes them over.
    spare: [u32; 2],
}

#[derive(Debug, Default)]
pub(super) struct Strings {
    pub(super) long: Slab<Long>,
    bytes: Vec<u8>,
    /// The handles of the long strings, oldest first, and so nearly in the order of their bytes.
    order: Vec<u32>,
    literals: Literals,
    /// Its seed is random, so that no choice of keys makes a hash slow. Nothing that a program sees depends on it.
    hasher: RandomState,
}

impl PartialEq for Strings {
    fn eq(&self, other: &Self) -> bool {
        (&self.long, &self.bytes, &self.order) == (&other.long, &other.bytes, &other.order)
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
fn size(length: usize) -> usize {
    if length <= MAX_SHORT { 0 } else { OVERHEAD + length }
}

impl Strings {
    pub(super) fn try_clone(&self) -> Option<Self> {
        let (long, bytes, order) = (self.long.try_clone()?, try_copy(&self.bytes)?, try_copy(&self.order)?);
        Some(Strings { long, bytes, order, literals: self.literals.clone(), hasher: self.hasher.clone() })
    }

    #[inline]
    fn record(&self, payload: u64) -> Option<Long> {
        self.long.get(payload & LOW_BYTES).copied().filter(|_| payload >> LENGTH_SHIFT == LONG)
    }

    #[inline]
    fn text(&self, payload: u64) -> Text<'_> {
        if is_short(payload) {
            return Text::Short(payload.to_le_bytes());
        }
        let long = self.record(payload).map(|long| &self.bytes[long.start..long.end]);
        Text::Long(long.unwrap_or_else(|| self.literals.text(payload)))
    }

    #[inline]
    fn make_room(&mut self, count: usize, bytes: usize) -> Option<()> {
        self.bytes.try_reserve(bytes).or_else(|_| self.bytes.try_reserve_exact(bytes)).ok()?;
        self.order.try_reserve(count).ok()?;
        self.long.make_room(count)
    }

    #[inline]
    fn add(&mut self, text: &[u8]) -> u64 {
        short(text).unwrap_or_else(|| {
            let start = self.bytes.len();
            self.bytes.extend_from_slice(text);
            self.name(Long { start, end: self.bytes.len(), spare: [0; 2] })
        })
    }

    /// Gives some bytes a handle, unless they spell a literal.
    #[inline(always)]
    fn name(&mut self, long: Long) -> u64 {
        if let Some(literal) = self.literals.find(&self.bytes[long.start..long.end]) {
            return literal;
        }
        let handle = self.long.add(long);
        self.order.push(handle as u32);
        LONG << LENGTH_SHIFT | handle
    }

    /// Copies a string's text to a place among the bytes.
    #[inline]
    fn write(&mut self, at: usize, payload: u64) {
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
        if payload >> LENGTH_SHIFT == LONG {
            self.long.mark(payload & LOW_BYTES);
        }
    }

    /// Frees the strings that were not marked and all spare bytes, slides the rest together, and gives what that counts for.
    pub(super) fn sweep(&mut self) -> usize {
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
    #[inline]
    pub(super) fn same(&self, a: Value, b: Value) -> bool {
        a == b || self.has_twins(a) && self.has_twins(b) && *self.text(a.payload) == *self.text(b.payload)
    }

    /// A hash on which all values agree that are the [`same`](Self::same).
    #[inline(always)]
    pub(super) fn hash(&self, key: Value) -> u64 {
        if self.has_twins(key) {
            self.hasher.hash_one(&*self.text(key.payload))
        } else {
            let run = if key.tag == tag::INT { RUN } else { 1 };
            self.hasher.hash_one(key.payload & !(run - 1)).wrapping_add(key.payload & (run - 1))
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

    /// An array of the parts of a string between separators, or with an empty separator of its characters.
    pub(crate) fn split(&mut self, string: u64, separator: u64) -> Result<u64, Fault> {
        if separator == 0 && self.text(string).is_ascii() {
            return self.split_ascii(string);
        }
        let [text, separator] = [string, separator].map(|payload| try_copy(&self.text(payload)));
        let (text, separator) = text.zip(separator).ok_or(TrapKind::OutOfMemory)?;
        self.new_strings(|visit| each_part(&text, &separator, visit))
    }

    fn split_ascii(&mut self, string: u64) -> Result<u64, Fault> {
        let length = self.text(string).len();
        self.reserve_array(length)?;
        let places = self.items.take(length);
        for (place, &byte) in self.items[places.clone()].iter_mut().zip(&*self.strings.text(string)) {
            *place = Value::string(1 << LENGTH_SHIFT | u64::from(byte));
        }
        Ok(self.finish_array(places.start))
    }

    /// An array of the texts that `each` visits, which it must do alike twice.
    #[inline(always)]
    pub(crate) fn new_strings(&mut self, each: impl Fn(&mut dyn FnMut(&[u8]))) -> Result<u64, Fault> {
        let (mut count, mut long, mut bytes) = (0, 0, 0);
        each(&mut |text| {
            (count, long, bytes) =
                (count + 1, long + usize::from(text.len() > MAX_SHORT), bytes + size(text.len()))
        });
        self.reserve(Self::array_size(count) + bytes, |Heap { items, arrays, strings, .. }| {
            items.make_room(count).and(arrays.make_room(1)).and(strings.make_room(long, bytes))
        })?;
        let start = self.items.filled;
        each(&mut |text| _ = self.items.push(Value::string(self.strings.add(text))));
        Ok(self.finish_array(start))
    }

    #[inline]
    pub(crate) fn concatenate(&mut self, a: u64, b: u64) -> Result<u64, Fault> {
        join_short(a, b).map_or_else(|| self.concatenate_long(a, b), Ok)
    }

    #[inline(never)]
    fn concatenate_long(&mut self, a: u64, b: u64) -> Result<u64, Fault> {
        let [left, right] = [a, b].map(|payload| self.text(payload).len());
        let length = left + right;
        if length <= MAX_SHORT {
            // Only a forged string is so short, and yet not held in its payload.
            return Ok(self.strings.add(&[&*self.text(a), &*self.text(b)].concat()));
        }
        // The longer one is taken to be growing, at the end where the other is.
        let (growing, end, added) = if left >= right { (a, 1, right) } else { (b, 0, left) };
        let record = self.strings.record(growing);
        let mut spare = record.map_or([0; 2], |long| long.spare);
        if let Some(long) = record.filter(|_| added <= spare[end] as usize) {
            self.reserve(OVERHEAD, |heap| heap.strings.make_room(1, 0))?;
            self.strings.long.slots[(growing & LOW_BYTES) as usize].spare = [0; 2];
            spare[end] -= added as u32;
            let start = if end == 1 { long.start } else { long.start - added };
            if end == 1 {
                self.strings.write(long.end, b)
            } else {
                self.strings.write(start, a)
            }
            return Ok(self.strings.name(Long { start, end: start + length, spare }));
        }
        if record.is_some() && length >= MIN_GROWING {
            spare[end] = (length / 2).min(self.limit / 32) as u32;
        }
        let taken = spare[0] as usize + length + spare[1] as usize;
        self.reserve(OVERHEAD + taken, |heap| heap.strings.make_room(1, taken))?;
        let start = self.strings.bytes.len() + spare[0] as usize;
        self.strings.bytes.resize(self.strings.bytes.len() + taken, 0);
        self.strings.write(start, a);
        self.strings.write(start + left, b);
        Ok(self.strings.name(Long { start, end: start + length, spare }))
    }
}

#[inline(always)]
fn each_part(text: &[u8], separator: &[u8], mut visit: impl FnMut(&[u8])) {
    let is_continuation = |byte: u8| byte & 0xC0 == 0x80;
    match *separator {
        [] => text.chunk_by(|_, &next| is_continuation(next)).for_each(visit),
        [only] => text.split(|&byte| byte == only).for_each(visit),
        _ => String::from_utf8_lossy(text)
            .split(&*String::from_utf8_lossy(separator))
            .for_each(|part| visit(part.as_bytes())),
    }
}
