//! The strings of the constant pool.
//!
//! Those that a program starts with are *interned*: a string that is made with the same text becomes the literal itself.
//! So, like a short string, such a literal equals only a value with the very same cells, however long it is.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use lockstep_bytecode::{Constant, Program};

use super::payloads::{FIRST_LITERAL, MAX_SHORT};

#[derive(Clone, Debug, Default)]
pub(super) struct Literals {
    /// By index. One that no instruction can push, being short or a repeat, is empty.
    texts: Vec<Box<[u8]>>,
    /// How many are interned.
    pub interned: u64,
    by_text: HashTable<u32>,
    /// A bit for each length that one of those has, which spares most new strings the search.
    lengths: Vec<u64>,
    hasher: RandomState,
}

impl Literals {
    /// Copies the strings that the pool has gained.
    #[inline]
    pub fn follow(&mut self, program: &Program) {
        if self.texts.len() < program.constants().len() {
            self.copy(program);
        }
    }

    #[cold]
    fn copy(&mut self, program: &Program) {
        for (index, constant) in (0..).zip(program.constants()).skip(self.texts.len()) {
            self.texts.push(match constant {
                Constant::String(text) if text.len() > MAX_SHORT && program.original(index) == index => {
                    text.as_bytes().into()
                }
                _ => Box::default(),
            });
        }
    }

    /// Interns all that there are. No other string may have been made yet.
    pub fn intern(&mut self) {
        let hash = |&index: &u32| self.hasher.hash_one(&*self.texts[index as usize]);
        for (index, text) in (0..).zip(&self.texts).filter(|(_, text)| !text.is_empty()) {
            self.by_text.insert_unique(hash(&index), index, hash);
            self.lengths.resize(self.lengths.len().max(text.len() / 64 + 1), 0);
            self.lengths[text.len() / 64] |= 1 << (text.len() % 64);
        }
        self.interned = self.texts.len() as u64;
    }

    /// A payload that names none has no text.
    #[inline]
    pub fn text(&self, payload: u64) -> &[u8] {
        let index = usize::try_from(payload.wrapping_sub(FIRST_LITERAL));
        index.ok().and_then(|index| self.texts.get(index)).map_or(&[], |text| text)
    }

    /// The payload of the interned literal with this text.
    #[inline(always)]
    pub fn find(&self, text: &[u8]) -> Option<u64> {
        self.lengths.get(text.len() / 64).filter(|&bits| bits >> (text.len() % 64) & 1 == 1)?;
        self.search(text)
    }

    #[inline(never)]
    fn search(&self, text: &[u8]) -> Option<u64> {
        let found =
            self.by_text.find(self.hasher.hash_one(text), |&index| *self.texts[index as usize] == *text);
        found.map(|&index| FIRST_LITERAL + u64::from(index))
    }
}
