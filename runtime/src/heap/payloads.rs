//! The payloads of strings. The top byte says where the text is.
//!
//! A string of up to seven bytes is always held in the payload itself, under its length. So characters and
//! most hash keys need no allocation, and are equal exactly when their payloads are.
//!
//! A longer one's has its handle, and above that a *fingerprint* of its text. That tells most strings apart, and says where a
//! hash would keep one, without a look at the heap.

pub(super) const MAX_SHORT: usize = 7;
/// Where in a payload its top byte starts.
pub const LENGTH_SHIFT: u32 = 56;
/// The payloads below this are those of short strings.
pub const SHORT_LIMIT: u64 = (MAX_SHORT as u64 + 1) << LENGTH_SHIFT;
/// The top byte of a string in the heap.
pub const LONG: u64 = 0x80;
/// The payload of the pool's first string. The others follow.
pub const FIRST_LITERAL: u64 = 0x81 << LENGTH_SHIFT;
const LOW_BYTES: u64 = (1 << LENGTH_SHIFT) - 1;

/// 2^64 over the golden ratio, whose multiples are spread most evenly.
pub const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;

/// Whether a string's payload holds its text. Such a string equals another only if their payloads are equal.
#[inline]
pub fn is_short(payload: u64) -> bool {
    payload < SHORT_LIMIT
}

/// Whether a string equals no other payload: it is short, or one of the first `interned` constants.
#[inline(always)]
pub fn is_unique(payload: u64, interned: u64) -> bool {
    is_short(payload) || payload.wrapping_sub(FIRST_LITERAL) < interned
}

/// The payload of two strings joined, if that is short. Lowering does the same in line.
#[inline]
pub fn join_short(a: u64, b: u64) -> Option<u64> {
    let (a_length, length) = (a >> LENGTH_SHIFT, (a >> LENGTH_SHIFT) + (b >> LENGTH_SHIFT));
    (length <= MAX_SHORT as u64).then(|| length << LENGTH_SHIFT | (a | b << (8 * a_length)) & LOW_BYTES)
}

#[inline]
pub(super) fn short(bytes: &[u8]) -> Option<u64> {
    let text = || bytes.iter().rev().fold(0, |text, &byte| text << 8 | u64::from(byte));
    (bytes.len() <= MAX_SHORT).then(|| (bytes.len() as u64) << LENGTH_SHIFT | text())
}

/// The payload of a string in the heap.
#[inline(always)]
pub(super) fn long(fingerprint: u64, handle: u32) -> u64 {
    fingerprint << u32::BITS | u64::from(handle)
}

/// The handle in such a payload.
#[inline(always)]
pub(super) fn handle(payload: u64) -> Option<u64> {
    (payload >> LENGTH_SHIFT == LONG).then_some((payload as u32).into())
}

/// The upper half of such a payload. It takes in only the length and three words near the start, so that growing a string stays quick.
#[inline(always)]
pub(super) fn fingerprint(text: &[u8]) -> u64 {
    let last = text.len().min(64).saturating_sub(8);
    let words = [0, last / 2, last].map(|at| text[at..].first_chunk().copied().map_or(0, u64::from_le_bytes));
    let mix = |mixed: u64, word: u64| (mixed.rotate_left(29) ^ word).wrapping_mul(GOLDEN);
    LONG << 24 | words.into_iter().fold(text.len() as u64, mix) >> 40
}

/// The payload of the pool's string `index`, whose text this is.
pub(crate) fn literal(text: &[u8], index: u32) -> u64 {
    short(text).unwrap_or(FIRST_LITERAL + u64::from(index))
}
