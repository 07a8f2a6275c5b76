//! The strings that were made lately, so that one that is made again gets the same payload.
//!
//! A program that reads names from a text makes the same ones over and over. With equal payloads they compare, and are found in
//! a hash, without a look at their text. Nothing relies on that: a string may lose its place here at any time.

/// A string that is this long or longer is more likely to be growing than to be a name.
pub(super) const MAX_RECENT: usize = 32;
const PLACES: usize = 512;

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Recent {
    /// By fingerprint, or zero. There are none until the first is noted.
    payloads: Vec<u64>,
}

impl Recent {
    /// The payload of a string that has this fingerprint.
    #[inline(always)]
    pub fn find(&self, fingerprint: u64) -> Option<u64> {
        self.payloads
            .get(fingerprint as usize % PLACES)
            .copied()
            .filter(|payload| payload >> u32::BITS == fingerprint)
    }

    #[inline(always)]
    pub fn note(&mut self, payload: u64) {
        if self.payloads.is_empty() {
            self.payloads = vec![0; PLACES];
        }
        self.payloads[(payload >> u32::BITS) as usize % PLACES] = payload;
    }

    /// Forgets the strings that a collection has found dead.
    pub fn retain(&mut self, is_alive: impl Fn(u32) -> bool) {
        for payload in self.payloads.iter_mut().filter(|payload| **payload != 0) {
            *payload = if is_alive(*payload as u32) { *payload } else { 0 };
        }
    }
}
