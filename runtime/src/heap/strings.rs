//! Strings. The top byte of the payload says where the text is.
//!
//! A string of up to seven bytes is always held in the payload itself, under its length. So characters and
//! most hash keys need no allocation, and are equal exactly when their payloads are.

use std::hash::BuildHasher;
use std::ops::Deref;

use foldhash::fast::FixedState;
use lockstep_bytecode::{Constant, tag};

use super::arrays::UNIT;
use super::{Heap, Slab};
use crate::{Fault, Value};

const MAX_SHORT: usize = 7;
/// The payloads below this are those of short strings.
pub const SHORT_LIMIT: u64 = (MAX_SHORT as u64 + 1) << 56;
/// The top byte of a handle into the table of long strings.
const LONG: u64 = 0x80;
/// The top byte of an index into the constant pool.
const LITERAL: u64 = 0x81;
const LOW_BYTES: u64 = (1 << 56) - 1;
/// What a long string counts for, besides its bytes.
const OVERHEAD: usize = 32;

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Strings {
    pub(super) long: Slab<Box<[u8]>>,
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

#[inline]
fn short(bytes: &[u8]) -> Option<u64> {
    let text = || bytes.iter().rev().fold(0, |text, &byte| text << 8 | u64::from(byte));
    (bytes.len() <= MAX_SHORT).then(|| (bytes.len() as u64) << 56 | text())
}

/// The payload of the pool's string `index`, whose text this is.
pub(crate) fn literal(text: &[u8], index: u32) -> u64 {
    short(text).unwrap_or(LITERAL << 56 | u64::from(index))
}

/// What a string of this length counts for.
fn size(length: usize) -> usize {
    if length <= MAX_SHORT { 0 } else { OVERHEAD + length }
}

impl Strings {
    #[inline]
    fn text(&self, payload: u64) -> Text<'_> {
        let found = match payload >> 56 {
            _ if is_short(payload) => return Text::Short(payload.to_le_bytes()),
            LONG => self.long.get(payload & LOW_BYTES),
            LITERAL => self.literals.get(payload as u32 as usize),
            _ => None,
        };
        Text::Long(found.map_or(&[], |bytes| bytes))
    }

    fn add(&mut self, bytes: Box<[u8]>) -> u64 {
        short(&bytes).unwrap_or_else(|| LONG << 56 | self.long.add(bytes))
    }

    /// Marks a string as live, and gives its size if this is the first time.
    pub(super) fn mark(&mut self, payload: u64) -> usize {
        let first_time = (payload >> 56 == LONG).then(|| self.long.mark(payload & LOW_BYTES)).flatten();
        first_time.map_or(0, |bytes| size(bytes.len()))
    }

    /// Whether two values are one: long strings by their text, and everything else by its cells.
    #[inline]
    pub(super) fn same(&self, a: Value, b: Value) -> bool {
        let is_long = |value: Value| value.tag == tag::STRING && !is_short(value.payload);
        a == b || is_long(a) && is_long(b) && *self.text(a.payload) == *self.text(b.payload)
    }

    /// A hash on which all values agree that are the [`same`](Self::same).
    #[inline]
    pub(super) fn hash(&self, key: Value) -> u64 {
        if key.tag == tag::STRING && !is_short(key.payload) {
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
        if let Some(payload) = short(bytes) {
            return Ok(Value::string(payload));
        }
        self.reserve(size(bytes.len()))?;
        Ok(Value::string(self.strings.add(bytes.into())))
    }

    /// An array of strings.
    pub(crate) fn new_strings<'a>(
        &mut self,
        pieces: impl Iterator<Item = &'a str> + Clone,
    ) -> Result<u64, Fault> {
        self.reserve(UNIT + pieces.clone().map(|piece| UNIT + size(piece.len())).sum::<usize>())?;
        let start = self.items.len();
        for piece in pieces.map(str::as_bytes) {
            let payload = short(piece).unwrap_or_else(|| self.strings.add(piece.into()));
            self.items.push(Value::string(payload));
        }
        Ok(self.finish_array(start))
    }

    #[inline]
    pub(crate) fn concatenate(&mut self, a: u64, b: u64) -> Result<u64, Fault> {
        let (a_length, b_length) = (a >> 56, b >> 56);
        if a_length + b_length <= MAX_SHORT as u64 {
            return Ok((a_length + b_length) << 56 | (a | b << (8 * a_length)) & LOW_BYTES);
        }
        self.concatenate_long(a, b)
    }

    fn concatenate_long(&mut self, a: u64, b: u64) -> Result<u64, Fault> {
        self.reserve(size(self.text(a).len() + self.text(b).len()))?;
        let joined = [&*self.text(a), &*self.text(b)].concat();
        Ok(self.strings.add(joined.into()))
    }
}
