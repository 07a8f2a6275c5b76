//! Strings. The top byte of the payload says where the text is.
//!
//! A string of up to seven bytes is always held in the payload itself, under its length. So characters and
//! most hash keys need no allocation, and are equal exactly when their payloads are.

use std::hash::BuildHasher;
use std::ops::{Deref, Range};

use foldhash::fast::FixedState;
use lockstep_bytecode::{Constant, tag};

use super::{Heap, Slab};
use crate::{Fault, Value};

const MAX_SHORT: usize = 7;
/// Where in a payload its top byte starts.
pub const LENGTH_SHIFT: u32 = 56;
/// The payloads below this are those of short strings.
pub const SHORT_LIMIT: u64 = (MAX_SHORT as u64 + 1) << LENGTH_SHIFT;
/// The top byte of a handle into the table of long strings.
const LONG: u64 = 0x80;
/// The top byte of an index into the constant pool.
const LITERAL: u64 = 0x81;
const LOW_BYTES: u64 = (1 << LENGTH_SHIFT) - 1;
/// What a long string counts for, besides its bytes.
const OVERHEAD: usize = 32;

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Strings {
    /// Where in `bytes` each long string is.
    pub(super) long: Slab<Range<usize>>,
    bytes: Vec<u8>,
    /// The handles of the long strings, in the order of their bytes.
    order: Vec<u32>,
    /// The constant pool's strings, by index. They are never collected.
    literals: Vec<Box<[u8]>>,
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

/// Whether a string's payload holds its text. Such a string equals another only if their payloads are equal.
#[inline]
pub fn is_short(payload: u64) -> bool {
    payload < SHORT_LIMIT
}

#[inline(always)]
pub(super) fn is_long(value: Value) -> bool {
    value.tag == tag::STRING && !is_short(value.payload)
}

/// The payload of two strings joined, if that is short. Lowering does the same in line.
#[inline]
pub fn join_short(a: u64, b: u64) -> Option<u64> {
    let (a_length, length) = (a >> LENGTH_SHIFT, (a >> LENGTH_SHIFT) + (b >> LENGTH_SHIFT));
    (length <= MAX_SHORT as u64).then(|| length << LENGTH_SHIFT | (a | b << (8 * a_length)) & LOW_BYTES)
}

#[inline]
fn short(bytes: &[u8]) -> Option<u64> {
    let text = || bytes.iter().rev().fold(0, |text, &byte| text << 8 | u64::from(byte));
    (bytes.len() <= MAX_SHORT).then(|| (bytes.len() as u64) << LENGTH_SHIFT | text())
}

/// The payload of the pool's string `index`, whose text this is.
pub(crate) fn literal(text: &[u8], index: u32) -> u64 {
    short(text).unwrap_or(LITERAL << LENGTH_SHIFT | u64::from(index))
}

/// The bytes of a string that is in no heap: a short one, or one of this pool's.
pub fn constant_text(payload: u64, pool: &[Constant]) -> Option<Text<'_>> {
    match (payload >> LENGTH_SHIFT, pool.get(payload as u32 as usize)) {
        _ if is_short(payload) => Some(Text::Short(payload.to_le_bytes())),
        (LITERAL, Some(Constant::String(text))) => Some(Text::Long(text.as_bytes())),
        _ => None,
    }
}

/// What a string of this length counts for.
fn size(length: usize) -> usize {
    if length <= MAX_SHORT { 0 } else { OVERHEAD + length }
}

impl Strings {
    #[inline]
    fn text(&self, payload: u64) -> Text<'_> {
        let found = match payload >> LENGTH_SHIFT {
            _ if is_short(payload) => return Text::Short(payload.to_le_bytes()),
            LONG => self.long.get(payload & LOW_BYTES).map(|range| &self.bytes[range.clone()]),
            LITERAL => self.literals.get(payload as u32 as usize).map(|bytes| &**bytes),
            _ => None,
        };
        Text::Long(found.unwrap_or_default())
    }

    #[inline]
    fn add(&mut self, text: &[u8]) -> u64 {
        short(text).unwrap_or_else(|| {
            self.bytes.extend_from_slice(text);
            self.finish(self.bytes.len() - text.len())
        })
    }

    /// Adds a string's text to the bytes.
    fn append(&mut self, payload: u64) {
        match payload >> LENGTH_SHIFT {
            LONG => {
                self.bytes.extend_from_within(self.long.get(payload & LOW_BYTES).cloned().unwrap_or_default())
            }
            LITERAL => self
                .bytes
                .extend_from_slice(self.literals.get(payload as u32 as usize).map_or(&[], |bytes| bytes)),
            _ if is_short(payload) => self.bytes.extend_from_slice(&Text::Short(payload.to_le_bytes())),
            _ => {}
        }
    }

    /// Makes a string of the bytes from `start` on.
    fn finish(&mut self, start: usize) -> u64 {
        if let Some(payload) = short(&self.bytes[start..]) {
            self.bytes.truncate(start);
            return payload;
        }
        let handle = self.long.add(start..self.bytes.len());
        self.order.push(handle as u32);
        LONG << LENGTH_SHIFT | handle
    }

    /// Marks a string as live, and gives its size if this is the first time.
    pub(super) fn mark(&mut self, payload: u64) -> usize {
        let first_time =
            (payload >> LENGTH_SHIFT == LONG).then(|| self.long.mark(payload & LOW_BYTES)).flatten();
        first_time.map_or(0, |bytes| size(bytes.len()))
    }

    /// Frees the strings that were not marked, and slides the others together.
    pub(super) fn sweep(&mut self) {
        self.order.retain(|&handle| self.long.is_marked(handle));
        let mut end = 0;
        for &handle in &self.order {
            let range = &mut self.long.slots[handle as usize];
            if range.start != end {
                self.bytes.copy_within(range.clone(), end);
                *range = end..end + range.len();
            }
            end = range.end;
        }
        self.bytes.truncate(end);
        self.long.sweep();
    }

    /// Whether two values are one: long strings by their text, and everything else by its cells.
    #[inline]
    pub(super) fn same(&self, a: Value, b: Value) -> bool {
        a == b || is_long(a) && is_long(b) && *self.text(a.payload) == *self.text(b.payload)
    }

    /// A hash on which all values agree that are the [`same`](Self::same).
    #[inline(always)]
    pub(super) fn hash(&self, key: Value) -> u64 {
        if is_long(key) {
            return FixedState::default().hash_one(&*self.text(key.payload));
        }
        // The second round of mixing spreads keys that differ only in their high bits.
        foldhash::quality::FixedState::default().hash_one(key.payload)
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
    pub(crate) fn adopt_literals(&mut self, constants: &[Constant]) {
        let literals = &mut self.strings.literals;
        for constant in constants.iter().skip(literals.len()) {
            literals.push(match constant {
                Constant::String(text) => text.as_bytes().into(),
                _ => Box::default(),
            });
        }
    }

    /// A string with this text.
    pub fn new_string(&mut self, bytes: &[u8]) -> Result<Value, Fault> {
        if bytes.len() > MAX_SHORT {
            self.reserve(size(bytes.len()))?;
        }
        Ok(Value::string(self.strings.add(bytes)))
    }

    /// An array of the parts of a string between separators, or with an empty separator of its characters.
    pub(crate) fn split(&mut self, string: u64, separator: u64) -> Result<u64, Fault> {
        let (text, separator) = (self.text(string).to_vec(), self.text(separator).to_vec());
        let (mut pieces, mut bytes) = (0, 0);
        each_part(&text, &separator, |piece| (pieces, bytes) = (pieces + 1, bytes + size(piece.len())));
        self.reserve(Self::array_size(pieces) + bytes)?;
        let start = self.items.filled;
        each_part(&text, &separator, |piece| _ = self.items.push(Value::string(self.strings.add(piece))));
        Ok(self.finish_array(start))
    }

    #[inline]
    pub(crate) fn concatenate(&mut self, a: u64, b: u64) -> Result<u64, Fault> {
        join_short(a, b).map_or_else(|| self.concatenate_long(a, b), Ok)
    }

    fn concatenate_long(&mut self, a: u64, b: u64) -> Result<u64, Fault> {
        self.reserve(size(self.text(a).len() + self.text(b).len()))?;
        let start = self.strings.bytes.len();
        self.strings.append(a);
        self.strings.append(b);
        Ok(self.strings.finish(start))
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
