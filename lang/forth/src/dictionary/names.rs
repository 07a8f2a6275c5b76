//! The names that a program has given to words, in their word lists.

use std::ops::{Index, IndexMut};

use super::word::Word;
use crate::code::body::WordId;
use crate::data::Map;
use crate::data::throw::{Result, Throw, code};

/// The most words that there can be, forgotten ones included.
const MAX_WORDS: usize = 1 << 21;
const MAX_LISTS: usize = 1 << 16;
const MAX_NAME: usize = 255;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ListId(pub u32);

impl ListId {
    /// Behind the program's own names, it has the standard words.
    pub const FORTH: ListId = ListId(0);
    /// What `only` leaves in the search order.
    pub const ROOT: ListId = ListId(1);
}

#[derive(Clone, Default)]
pub struct WordList {
    /// The name of its vocabulary, if it has one.
    pub name: Option<Box<str>>,
    /// Whether letter case matters in it.
    pub exact: bool,
    /// What each name means now, by its lower case unless the list is exact.
    words: Map<Box<[u8]>, WordId>,
}

/// Where names are sought and where new ones go.
#[derive(Clone)]
pub struct Scope {
    /// The last is searched first.
    pub order: Vec<ListId>,
    pub current: ListId,
}

/// A name that a program has given, and what it meant before.
#[derive(Clone)]
pub struct Naming {
    key: Box<[u8]>,
    pub list: ListId,
    pub word: WordId,
    shadowed: Option<WordId>,
    /// What `forget` puts the data-space pointer back to.
    pub here: u64,
}

#[derive(Clone)]
pub struct Dictionary {
    words: Vec<Word>,
    pub lists: Vec<WordList>,
    pub scope: Scope,
    namings: Vec<Naming>,
    /// The standard words that have been built so far.
    pub standard: Map<&'static [u8], WordId>,
    /// The word that `immediate` and `does>` change.
    pub latest: Option<WordId>,
}

impl Default for Dictionary {
    fn default() -> Self {
        Dictionary {
            words: Vec::new(),
            lists: ["Forth", "Root"]
                .map(|name| WordList { name: Some(name.into()), ..WordList::default() })
                .into(),
            scope: Scope { order: vec![ListId::ROOT, ListId::FORTH, ListId::FORTH], current: ListId::FORTH },
            namings: Vec::new(),
            standard: Map::default(),
            latest: None,
        }
    }
}

impl Dictionary {
    /// Adds a word that no name finds yet.
    pub fn add(&mut self, word: Word) -> WordId {
        self.words.push(word);
        WordId(self.words.len() as u32 - 1)
    }

    pub fn add_list(&mut self) -> Result<ListId> {
        if self.lists.len() >= MAX_LISTS {
            let message = format!("dictionary overflow: more than {MAX_LISTS} word lists");
            return Err(Throw::new(code::DICTIONARY_OVERFLOW, message));
        }
        self.lists.push(WordList::default());
        Ok(ListId(self.lists.len() as u32 - 1))
    }

    /// Lets a name find a word, whose data space starts at `here`.
    pub fn reveal(&mut self, word: WordId, name: &[u8], list: ListId, here: u64) {
        let WordList { exact, words, .. } = &mut self.lists[list.0 as usize];
        let key: Box<[u8]> = if *exact { name.into() } else { name.to_ascii_lowercase().into() };
        let shadowed = words.insert(key.clone(), word);
        self.namings.push(Naming { key, list, word, shadowed, here });
    }

    /// The program's own word of this name in a list.
    pub fn search(&self, list: ListId, name: &[u8], lower_case: &[u8]) -> Option<WordId> {
        let list = &self.lists[list.0 as usize];
        list.words.get(if list.exact { name } else { lower_case }).copied()
    }

    /// Takes away the name of `first` and all later names, unless that one is gone already, and gives where its data
    /// space began. The words keep their code and their tokens.
    pub fn forget(&mut self, first: WordId) -> Option<u64> {
        let index = self.namings.iter().rposition(|naming| naming.word == first)?;
        let here = self.namings[index].here;
        for Naming { key, list, shadowed, .. } in self.namings.drain(index..).rev() {
            let words = &mut self.lists[list.0 as usize].words;
            match shadowed {
                Some(word) => words.insert(key, word),
                None => words.remove(&key),
            };
        }
        self.latest = self.namings.last().map(|naming| naming.word);
        Some(here)
    }

    /// The names that programs have given, oldest first.
    pub fn namings(&self) -> &[Naming] {
        &self.namings
    }

    /// Fails unless there is room for one more word with this name.
    pub fn check_room(&self, name: &[u8]) -> Result {
        if name.len() > MAX_NAME {
            return Err(Throw::standard(code::NAME_TOO_LONG));
        }
        if self.words.len() >= MAX_WORDS {
            let message = format!("dictionary overflow: more than {MAX_WORDS} words");
            return Err(Throw::new(code::DICTIONARY_OVERFLOW, message));
        }
        Ok(())
    }

    pub fn all(&self) -> impl ExactSizeIterator<Item = &Word> {
        self.words.iter()
    }

    /// The word with a number that a program has given.
    pub fn numbered(&self, number: u64) -> Option<WordId> {
        (number < self.words.len() as u64).then_some(WordId(number as u32))
    }
}

impl Index<WordId> for Dictionary {
    type Output = Word;

    fn index(&self, word: WordId) -> &Word {
        &self.words[word.0 as usize]
    }
}

impl IndexMut<WordId> for Dictionary {
    fn index_mut(&mut self, word: WordId) -> &mut Word {
        &mut self.words[word.0 as usize]
    }
}
