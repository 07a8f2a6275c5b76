//! The word sets. Each is a module with a `SET`, and none uses another but by the names of its words.

mod allocation;
mod compiling;
mod core;
mod debugging;
mod defining;
mod exception;
mod facility;
mod file;
mod float;
mod float_text;
mod gforth;
mod locals;
mod rereading;
mod search;
mod sources;
mod string;
mod text;
mod tools;

use std::sync::LazyLock;

use crate::system::state::{Recipes, WordSet};

const SETS: &[WordSet] = &[
    core::SET,
    defining::SET,
    compiling::SET,
    text::SET,
    sources::SET,
    exception::SET,
    allocation::SET,
    string::SET,
    float::SET,
    float_text::SET,
    locals::SET,
    search::SET,
    facility::SET,
    file::SET,
    tools::SET,
    gforth::SET,
    debugging::SET,
    rereading::SET,
];

pub static RECIPES: LazyLock<Recipes> = LazyLock::new(|| Recipes::new(SETS));

/// The names of the words that a new system has.
pub fn standard_words() -> impl Iterator<Item = &'static str> {
    RECIPES.names.iter().copied()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::control;
    use crate::{Forth, Options};

    #[test]
    fn every_standard_word_builds_and_has_one_recipe() {
        let mut forth = Forth::new(Options::default()).unwrap();
        for &(name, _) in RECIPES.by_name.values() {
            let word = forth.known(name);
            assert!(forth.entry(word).is_ok(), "{name}");
        }
        assert_eq!(
            SETS.iter().flat_map(WordSet::recipes).count() + control::WORDS.len(),
            RECIPES.by_name.len()
        );
    }
}
