//! Builds the standard words.
//!
//! Those that are bytecode are written in a small subset of Forth: decimal numbers, control structures and other standard
//! words, with instructions and the [`PRIMITIVES`] in upper case. A word whose name is in parentheses is internal, and
//! programs cannot name it. `immediate` may follow the `;`. An immediate word that is not a control structure is
//! compiled like any other.

use std::sync::Arc;

use lockstep_bytecode::{Import, Opcode};

use crate::code::body::{Op, Routine, THROW, WordId, op, with};
use crate::code::control;
use crate::code::definition::Definition;
use crate::data::layout::*;
use crate::dictionary::word::{Action, Word};
use crate::system::state::{Forth, Recipe, Recipes, Timing, WordSet};

/// What `see` calls the words that are built here.
pub const STANDARD: &str = "standard word";

const PRIMITIVES: &[(&str, Op)] = &[
    (">F", Op::ToFloat),
    ("F>", Op::FromFloat),
    ("FPICK", Op::Routine(Routine::PickFloat)),
    ("FLUSH", Op::Flush),
    ("?DUP", Op::DupIfNonZero),
    ("EXIT", Op::Exit),
    ("CATCH", Op::Catch),
    ("THROW", THROW),
    ("CATCH-MARK", Op::Push(CATCH_MARK)),
    ("BASE", Op::Push(BASE)),
    ("STATE", Op::Push(STATE)),
    ("TO-IN", Op::Push(TO_IN)),
    ("PRECISION", Op::Push(PRECISION)),
    ("DPL", Op::Push(DPL)),
    ("WARNINGS", Op::Push(WARNINGS)),
    ("ARGC", Op::Push(ARGC)),
    ("KEYBOARD", Op::Push(KEYBOARD)),
    ("NEWLINE", Op::Push(NEWLINE)),
    ("NESTED", Op::Push(NESTED)),
    ("ASSERT-LEVEL", Op::Push(ASSERT_LEVEL)),
    ("LINE-LENGTH", Op::Push(LINE_LENGTH)),
    ("DP", Op::Push(DP)),
    ("SP0", Op::Push(SP0)),
    ("STACK-BOTTOM", Op::Push(STACK_BOTTOM)),
    ("STACK-CELLS", Op::Push(STACK_CELLS as u64)),
    ("FREE-LISTS", Op::Push(FREE_LISTS)),
    ("DIGITS-END", Op::Push(DIGITS_END)),
    ("HOLD-START", Op::Push(HOLD.start)),
    ("HOLD-END", Op::Push(HOLD.end)),
    ("FLOAT-SLACK", Op::Push(FLOAT_SLACK)),
    ("FLOATS-START", Op::Push(FLOATS.start)),
    ("FLOATS-END", Op::Push(FLOATS.end)),
    ("LOCALS-START", Op::Push(LOCALS.start)),
    ("DATA-START", Op::Push(DATA_START)),
    ("DATA-END", Op::Push(DATA_END)),
    ("WORD-LISTS", Op::Push(WORD_LISTS)),
    ("FILES", Op::Push(FILES)),
    ("HERE", Op::Push(HERE as u64)),
    ("HELD", Op::Push(HELD as u64)),
    ("FLOAT-TOP", Op::Push(FLOAT_TOP as u64)),
    ("LOCALS-TOP", Op::Push(LOCALS_TOP as u64)),
    ("THROWN", Op::Push(THROWN as u64)),
    ("ABORT-TEXT", Op::Push(ABORT_TEXT)),
    ("BEGUN", Op::Push(BEGUN as u64)),
];

fn is_internal(name: &str) -> bool {
    name.starts_with('(') && name.ends_with(')') && !matches!(name, "(local)" | "(bye)")
}

impl WordSet {
    pub fn recipes(&self) -> impl Iterator<Item = (&'static str, Recipe)> + use<> {
        let texts = self.source.split("\n: ").skip(1).filter_map(|text| text.split_once(' '));
        let natives = self.natives.iter().map(|native| (native.name, Recipe::Native(native)));
        texts.map(|(name, text)| (name, Recipe::Source(text))).chain(natives)
    }
}

impl Recipes {
    pub fn new(sets: &'static [WordSet]) -> Recipes {
        let structures = control::WORDS.iter().map(|&(name, structure)| (name, Recipe::Control(structure)));
        let all: Vec<_> = sets.iter().flat_map(WordSet::recipes).chain(structures).collect();
        Recipes {
            sets,
            names: all.iter().map(|&(name, _)| name).filter(|name| !is_internal(name)).collect(),
            by_name: all.into_iter().map(|(name, recipe)| (name.as_bytes(), (name, recipe))).collect(),
        }
    }
}

impl Forth {
    /// A standard word that the system itself names.
    pub(crate) fn known(&mut self, name: &str) -> WordId {
        self.standard(name.as_bytes()).unwrap_or_else(|| panic!("the library has no `{name}`"))
    }

    /// The standard word with this lower-case name, whatever the program has redefined.
    pub(crate) fn standard(&mut self, name: &[u8]) -> Option<WordId> {
        if let Some(&word) = self.dictionary.standard.get(name) {
            return Some(word);
        }
        let &(name, recipe) = self.recipes.by_name.get(name)?;
        let mut import = |pops, pushes| {
            self.imports.push(Some(recipe));
            Action::Host(self.program.add_import(Import { name: name.into(), pops, pushes }))
        };
        let (action, immediate) = match recipe {
            Recipe::Native(native) => (import(native.pops, native.pushes), native.timing != Timing::Ordinary),
            Recipe::Control(_) => (import(0, 0), true),
            Recipe::Source(text) => (self.translate(text), text.contains(" ; immediate")),
        };
        let word =
            self.dictionary.add(Word { immediate, internal: is_internal(name), ..Word::new(name, action) });
        self.dictionary.standard.insert(name.as_bytes(), word);
        Some(word)
    }

    /// Compiles a library definition. A test builds them all, so none of this can fail for a user.
    fn translate(&mut self, text: &'static str) -> Action {
        const WELL_FORMED: &str = "the library is well formed";
        let mut definition = Definition::default();
        let mut words = text.split_ascii_whitespace().take_while(|&word| word != ";");
        while let Some(word) = words.next() {
            match self.recipes.by_name.get(word.as_bytes()) {
                _ if word == "(" => _ = words.find(|&word| word == ")"),
                Some((_, Recipe::Control(structure))) => structure(&mut definition).expect(WELL_FORMED),
                Some(_) => {
                    let word = self.known(word);
                    self.append(&mut definition, word, true).expect(WELL_FORMED);
                }
                None => definition.emit([primitive(word, &mut words)]),
            }
        }
        definition.check_closed().expect(WELL_FORMED);
        match *definition.body.ops {
            [(Op::Push(cell), _)] => Action::Constant(cell),
            [(Op::Exit, _)] => Action::Exit,
            _ => Action::Inline(STANDARD, Arc::new(definition.body)),
        }
    }
}

/// A number, one of the primitives, or an instruction that takes its operand from the words after it.
fn primitive<'a>(word: &str, rest: &mut impl Iterator<Item = &'a str>) -> Op {
    // A number with a point stands for the bits of a float.
    let number = word.parse().map(i64::cast_unsigned).or_else(|_| word.parse().map(f64::to_bits));
    let named = || PRIMITIVES.iter().find(|&&(name, _)| name == word).map(|&(_, op)| op);
    if let Some(op) = number.ok().map(Op::Push).or_else(named) {
        return op;
    }
    let opcode = Opcode::from_mnemonic(word).unwrap_or_else(|| panic!("the library has no `{word}`"));
    match opcode.operands().first().map(|_| rest.next().map(|operand| primitive(operand, rest))) {
        None => op(opcode),
        Some(Some(Op::Push(operand))) => with(opcode, operand as u32),
        Some(_) => panic!("`{word}` needs an operand"),
    }
}
