//! The standard words, each built when a program first names it, so that starting costs almost nothing.
//!
//! The `.fs` files here hold the words that are bytecode. They are written in a small subset of Forth:
//! decimal numbers, control structures and other standard words, with instructions and the [`CONSTANTS`]
//! in upper case. A word whose name is in parentheses is internal, and programs cannot name it.

use std::sync::{Arc, LazyLock};

use lockstep_bytecode::{Import, Opcode};

use crate::control::{self, Structure};
use crate::definition::{Definition, Op, op, with};
use crate::dictionary::{Action, Word, WordId};
use crate::native::{self, Native, Timing};
use crate::{Forth, Map, space};

const SOURCES: [&str; 6] = [
    include_str!("core.fs"),
    include_str!("double.fs"),
    include_str!("heap.fs"),
    include_str!("memory.fs"),
    include_str!("output.fs"),
    include_str!("string.fs"),
];

const CONSTANTS: &[(&str, u64)] = &[
    ("BASE", space::BASE),
    ("STATE", space::STATE),
    ("TO-IN", space::TO_IN),
    ("FREE-LISTS", space::FREE_LISTS),
    ("DIGITS-END", space::DIGITS_END),
    ("HOLD-START", space::HOLD.start),
    ("HOLD-END", space::HOLD.end),
    ("DATA-START", space::DATA_START),
    ("DATA-END", space::DATA_END),
    ("HERE", space::HERE as u64),
    ("HELD", space::HELD as u64),
];

#[derive(Clone, Copy)]
enum Recipe {
    /// The text between the name and the `;`.
    Source(&'static str),
    Native(&'static Native),
    Control(Structure),
    DupIfNonZero,
    Exit,
}

static RECIPES: LazyLock<Map<&str, Recipe>> = LazyLock::new(|| recipes().collect());

fn recipes() -> impl Iterator<Item = (&'static str, Recipe)> {
    let texts = SOURCES.iter().flat_map(|source| source.split("\n: ").skip(1));
    let sources =
        texts.filter_map(|text| text.split_once(' ')).map(|(name, rest)| (name, Recipe::Source(rest)));
    sources
        .chain(native::all().map(|native| (native.name, Recipe::Native(native))))
        .chain(control::WORDS.iter().map(|&(name, structure)| (name, Recipe::Control(structure))))
        .chain([("?dup", Recipe::DupIfNonZero), ("exit", Recipe::Exit)])
}

fn is_internal(name: &str) -> bool {
    name.starts_with('(') && name.ends_with(')')
}

/// The names of the words that a new system has.
pub fn standard_words() -> impl Iterator<Item = &'static str> {
    recipes().map(|(name, _)| name).filter(|name| !is_internal(name))
}

impl Forth {
    /// The standard word with this lower-case name, whatever the program has redefined.
    pub(crate) fn standard(&mut self, name: &str) -> Option<WordId> {
        if let Some(&word) = self.dictionary.standard.get(name) {
            return Some(word);
        }
        let (&name, &recipe) = RECIPES.get_key_value(name)?;
        let mut import = |pops, pushes| self.program.add_import(Import { name: name.into(), pops, pushes });
        let (action, immediate) = match recipe {
            Recipe::Native(native) => (
                Action::Native(import(native.pops, native.pushes), native),
                native.timing != Timing::Ordinary,
            ),
            Recipe::Control(structure) => (Action::Control(import(0, 0), structure), true),
            Recipe::Source(text) => (self.translate(text), false),
            Recipe::DupIfNonZero => {
                let mut definition = Definition::default();
                definition.emit([Op::DupIfNonZero]);
                (Action::Library(Arc::new(definition.body)), false)
            }
            Recipe::Exit => (Action::Exit, false),
        };
        let imported = matches!(action, Action::Native(..) | Action::Control(..));
        let word =
            self.dictionary.add(Word { immediate, internal: is_internal(name), ..Word::new(name, action) });
        self.imports.extend(imported.then_some(word));
        self.dictionary.standard.insert(name, word);
        Some(word)
    }

    /// Compiles a library definition. A test builds them all, so none of this can fail for a user.
    fn translate(&mut self, text: &'static str) -> Action {
        const WELL_FORMED: &str = "the library is well formed";
        let mut definition = Definition::default();
        let mut words = text.split_ascii_whitespace().take_while(|&word| word != ";");
        while let Some(word) = words.next() {
            match RECIPES.get(word) {
                _ if word == "(" => _ = words.find(|&word| word == ")"),
                Some(Recipe::Control(structure)) => structure(&mut definition).expect(WELL_FORMED),
                Some(_) => {
                    let word = self.standard(word).expect(WELL_FORMED);
                    self.append(&mut definition, word, true).expect(WELL_FORMED);
                }
                None => definition.emit([primitive(word, &mut words)]),
            }
        }
        definition.check_closed().expect(WELL_FORMED);
        match *definition.body.ops {
            [(Op::Push(cell), _)] => Action::Constant(cell),
            _ => Action::Library(Arc::new(definition.body)),
        }
    }
}

/// A number, or an instruction that takes its operand from the words after it.
fn primitive<'a>(word: &str, rest: &mut impl Iterator<Item = &'a str>) -> Op {
    if let Some(cell) = number(word) {
        return Op::Push(cell);
    }
    let opcode = Opcode::from_mnemonic(word).unwrap_or_else(|| panic!("the library has no `{word}`"));
    match opcode.operands() {
        [] => op(opcode),
        _ => with(opcode, rest.next().and_then(number).expect("an operand follows") as u32),
    }
}

fn number(word: &str) -> Option<u64> {
    let constant = CONSTANTS.iter().find(|&&(name, _)| name == word).map(|&(_, cell)| cell);
    constant.or_else(|| word.parse::<i64>().ok().map(|n| n as u64))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;

    #[test]
    fn every_standard_word_builds_and_has_one_recipe() {
        let mut forth = Forth::new(Options::default());
        for (name, _) in recipes() {
            let word = forth.standard(name).unwrap();
            assert!(forth.entry(word).is_ok(), "{name}");
        }
        assert_eq!(recipes().count(), RECIPES.len());
    }
}
