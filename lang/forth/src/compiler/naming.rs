//! Finds words by their names, and makes new ones.

use std::sync::Arc;

use crate::code::body::{Op, WordId};
use crate::code::definition::Definition;
use crate::code::locals::Local;
use crate::data::layout::{HERE, NAME_TOKENS, WORD_LISTS};
use crate::data::throw::{Result, Throw, code};
use crate::dictionary::names::ListId;
use crate::dictionary::word::{Action, Word};
use crate::system::state::Forth;

/// The standard words that are in the root list too.
const ROOT_WORDS: [&str; 5] = ["order", "set-order", "forth-wordlist", "forth", "words"];

/// Calls `then` with a name in lower case. Nearly every name is short, and needs no allocation.
fn in_lower_case<T>(name: &[u8], then: impl FnOnce(&[u8]) -> T) -> T {
    match [0; 32].get_mut(..name.len()) {
        Some(copy) => {
            copy.iter_mut().zip(name).for_each(|(to, from)| *to = from.to_ascii_lowercase());
            then(copy)
        }
        None => then(&name.to_ascii_lowercase()),
    }
}

impl Forth {
    /// The word that a name means now, in any letter case.
    pub(crate) fn find(&mut self, name: &[u8]) -> Option<WordId> {
        in_lower_case(name, |lower_case| {
            (0..self.dictionary.scope.order.len()).rev().find_map(|index| {
                let (list, searched) = self.dictionary.scope.order[index..].split_first()?;
                if searched.contains(list) { None } else { self.search(*list, name, lower_case) }
            })
        })
    }

    /// Reads a name, and says whether it means a word.
    pub(crate) fn is_defined(&mut self) -> Result<bool> {
        self.expect_name().map(|name| self.find(&name).is_some())
    }

    /// The local that a name means now. None is in sight while interpreting.
    pub(crate) fn local(&mut self, name: &[u8]) -> Option<Local> {
        let compiling = self.is_compiling();
        self.open.as_mut().filter(|_| compiling)?.definition.sight.name(name).cloned()
    }

    pub(crate) fn find_in(&mut self, list: ListId, name: &[u8]) -> Option<WordId> {
        in_lower_case(name, |lower_case| self.search(list, name, lower_case))
    }

    fn search(&mut self, list: ListId, name: &[u8], lower_case: &[u8]) -> Option<WordId> {
        let own = self.dictionary.search(list, name, lower_case);
        let in_root = || list == ListId::ROOT && ROOT_WORDS.iter().any(|root| root.as_bytes() == lower_case);
        if own.is_some() || list != ListId::FORTH && !in_root() {
            return own;
        }
        self.standard(lower_case).filter(|&word| !self.dictionary[word].internal)
    }

    /// The names of the standard words in a list.
    pub(crate) fn standard_names(&self, list: ListId) -> &'static [&'static str] {
        match list {
            ListId::FORTH => &self.recipes.names,
            ListId::ROOT => &ROOT_WORDS,
            _ => &[],
        }
    }

    /// Takes the name that must come next, and finds its word.
    pub(crate) fn expect_word(&mut self) -> Result<WordId> {
        let name = self.expect_name()?;
        self.find(&name).ok_or_else(|| Throw::undefined(&name))
    }

    /// Pushes the execution token of a word, and 1 if it is immediate or else -1.
    pub(crate) fn push_found(&mut self, word: WordId) -> Result {
        let token = self.token(word)?;
        self.push([token, if self.dictionary[word].immediate { 1 } else { u64::MAX }])
    }

    /// Takes away the name of a word and all later names, and says whether it still had one.
    pub(crate) fn forget(&mut self, word: WordId) -> bool {
        let Some(here) = self.dictionary.forget(word) else { return false };
        self.set_global(HERE, here);
        self.included.retain(|_, &mut words_before| words_before <= word.0 as usize);
        true
    }

    /// The name for a new word: the next in the input, unless `nextname` has given one. After `noname` it is empty.
    pub(crate) fn new_name(&mut self) -> Result<Vec<u8>> {
        self.next_name.take().map_or_else(|| self.expect_name(), Ok)
    }

    /// Adds a word of the program's, which comes from the place that the interpreter has reached.
    pub(crate) fn add_word(&mut self, name: &[u8], action: Action) -> Result<WordId> {
        self.dictionary.check_room(name)?;
        let word = Word { location: self.location(), ..Word::new(&String::from_utf8_lossy(name), action) };
        Ok(self.dictionary.add(word))
    }

    /// Defines a word with the name that comes next.
    pub(crate) fn define(&mut self, action: Action) -> Result {
        let name = self.new_name()?;
        self.define_as(&name, action).map(drop)
    }

    pub(crate) fn define_as(&mut self, name: &[u8], action: Action) -> Result<WordId> {
        let word = self.add_word(name, action)?;
        let here = match self.dictionary[word].action {
            Action::Created { address, .. } => address,
            _ => self.align(),
        };
        if !name.is_empty() {
            self.dictionary.reveal(word, name, self.dictionary.scope.current, here);
        }
        Ok(*self.dictionary.latest.insert(word))
    }

    /// What a word of some `kind` does if it pushes a cell, and then runs a standard word.
    pub(crate) fn curried(&mut self, kind: &'static str, cell: u64, standard: &str) -> Result<Action> {
        let (word, mut definition) = (self.known(standard), Definition::default());
        definition.emit([Op::Push(cell)]);
        self.append(&mut definition, word, true)?;
        Ok(Action::Inline(kind, Arc::new(definition.body)))
    }

    /// Pops the number of a word, which compiled code has pushed for one of the internal words.
    pub(crate) fn pop_word(&mut self) -> Result<WordId> {
        let [number] = self.pop()?;
        self.dictionary.numbered(number).ok_or_else(|| Throw::standard(code::INVALID_ADDRESS))
    }

    pub(crate) fn pop_name_token(&mut self) -> Result<WordId> {
        let [token] = self.pop()?;
        let word = self.dictionary.numbered(token.wrapping_sub(NAME_TOKENS));
        word.filter(|&word| !self.dictionary[word].internal).ok_or_else(|| mismatch(token, "a name token"))
    }

    pub(crate) fn pop_list(&mut self) -> Result<ListId> {
        let [identifier] = self.pop()?;
        match identifier.wrapping_sub(WORD_LISTS) {
            number if number < self.dictionary.lists.len() as u64 => Ok(ListId(number as u32)),
            _ => Err(mismatch(identifier, "a word list")),
        }
    }
}

fn mismatch(cell: u64, wanted: &str) -> Throw {
    Throw::new(code::TYPE_MISMATCH, format!("argument type mismatch: {} is not {wanted}", cell as i64))
}
