//! Words and their names. The dictionary lives outside linear memory.

use std::ops::{Index, IndexMut, Range};
use std::sync::Arc;

use lockstep_bytecode::Location;

use crate::control::Structure;
use crate::definition::Body;
use crate::exception::{Result, Throw, code};
use crate::native::Native;
use crate::{Forth, Map};

/// The most words that there can be, forgotten ones included.
const MAX_WORDS: usize = 1 << 21;
const MAX_NAME: usize = 255;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WordId(pub u32);

/// What a word does when it runs.
#[derive(Clone)]
pub enum Action {
    /// Runs its own code. A short word keeps its body, for callers to copy.
    Colon(Option<Arc<Body>>),
    /// Runs a body from the library, which becomes code only if something calls it.
    Library(Arc<Body>),
    Constant(u64),
    TwoConstant([u64; 2]),
    /// Pushes the address of its data field, and then runs its `does>` code if it has any.
    Created {
        address: u64,
        does: Option<WordId>,
    },
    /// Pushes some global cells. No store to memory can change those, so an engine may keep them in registers.
    Value(Range<u32>),
    /// Executes the token in a global cell.
    Deferred(u32),
    /// Forgets itself and all later words, and puts back the data-space pointer.
    Marker {
        here: u64,
    },
    /// Leaves the definition that it is compiled into.
    Exit,
    /// Runs Rust, which bytecode reaches through an import.
    Native(u32, &'static Native),
    /// Compiles part of a control structure.
    Control(u32, Structure),
    /// Stops the run for the application.
    Host(u32),
}

pub struct Word {
    pub name: Box<str>,
    pub action: Action,
    pub location: Location,
    pub immediate: bool,
    /// Whether it is a part of another word, which programs cannot name.
    pub internal: bool,
    /// Its code, once something has needed to call it.
    pub code: Option<Range<u32>>,
    /// Its place in the function table, once something has needed its execution token.
    pub function: Option<u32>,
    pub compiled: u64,
}

impl Word {
    pub fn new(name: &str, action: Action) -> Self {
        Word {
            name: name.into(),
            action,
            location: Location::default(),
            immediate: false,
            internal: false,
            code: None,
            function: None,
            compiled: 0,
        }
    }
}

/// A name that a program has given, and what it meant before.
struct Naming {
    key: Box<[u8]>,
    word: WordId,
    shadowed: Option<WordId>,
}

#[derive(Default)]
pub struct Dictionary {
    words: Vec<Word>,
    /// What each name that a program has defined means now, by its lower case.
    names: Map<Box<[u8]>, WordId>,
    namings: Vec<Naming>,
    /// The standard words that have been built so far.
    pub standard: Map<&'static str, WordId>,
    /// The word that `immediate` and `does>` change.
    pub latest: Option<WordId>,
}

impl Dictionary {
    /// Adds a word that no name finds yet.
    pub fn add(&mut self, word: Word) -> WordId {
        self.words.push(word);
        WordId(self.words.len() as u32 - 1)
    }

    pub fn reveal(&mut self, word: WordId, name: &[u8]) {
        let key: Box<[u8]> = name.to_ascii_lowercase().into();
        let shadowed = self.names.insert(key.clone(), word);
        self.namings.push(Naming { key, word, shadowed });
    }

    /// Takes away the name of `first` and all later names, unless that one is gone already.
    /// The words keep their code and their tokens.
    pub fn forget(&mut self, first: WordId) -> bool {
        let Some(index) = self.namings.iter().rposition(|naming| naming.word == first) else { return false };
        for Naming { key, shadowed, .. } in self.namings.drain(index..).rev() {
            match shadowed {
                Some(word) => self.names.insert(key, word),
                None => self.names.remove(&key),
            };
        }
        self.latest = self.namings.last().map(|naming| naming.word);
        true
    }

    /// The names that programs have given, newest first and in lower case.
    pub fn names(&self) -> impl Iterator<Item = &[u8]> {
        self.namings.iter().rev().map(|naming| &*naming.key)
    }

    /// The words that programs have named, oldest first.
    pub fn named(&self) -> impl Iterator<Item = WordId> {
        self.namings.iter().map(|naming| naming.word)
    }

    /// Fails unless there is room for one more word with this name.
    pub fn check_room(&self, name: &[u8]) -> Result {
        if name.len() > MAX_NAME {
            return Err(Throw::standard(code::NAME_TOO_LONG));
        }
        if self.words.len().max(self.namings.len()) >= MAX_WORDS {
            let message = format!("dictionary overflow: more than {MAX_WORDS} words");
            return Err(Throw::new(code::DICTIONARY_OVERFLOW, message));
        }
        Ok(())
    }

    pub fn all(&self) -> impl ExactSizeIterator<Item = &Word> {
        self.words.iter()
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

impl Forth {
    /// The word that a name means now, in any letter case.
    pub(crate) fn find(&mut self, name: &[u8]) -> Option<WordId> {
        let key = name.to_ascii_lowercase();
        if let Some(&word) = self.dictionary.names.get(key.as_slice()) {
            return Some(word);
        }
        self.standard(str::from_utf8(&key).ok()?).filter(|&word| !self.dictionary[word].internal)
    }

    /// Adds a word of the program's, which comes from the place that the interpreter has reached.
    pub(crate) fn add_word(&mut self, name: &[u8], action: Action) -> Result<WordId> {
        self.dictionary.check_room(name)?;
        let word = Word { location: self.location(), ..Word::new(&String::from_utf8_lossy(name), action) };
        Ok(self.dictionary.add(word))
    }

    /// Pops the number of a word, which compiled code has pushed for one of the internal words.
    pub(crate) fn pop_word(&mut self) -> Result<WordId> {
        let [number] = self.pop()?;
        let known = number < self.dictionary.words.len() as u64;
        known.then_some(WordId(number as u32)).ok_or_else(|| Throw::standard(code::INVALID_ADDRESS))
    }
}
