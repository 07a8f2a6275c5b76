//! Runs the words that compile control structures.
//!
//! The control-flow stack is not the data stack, so a program can pass a number into a structure. Two idioms need it to
//! be: closing branches until a zero turns up, and an `of` that adds to the count which `case` has left. Once a program
//! has defined such a word, each open structure of its later definitions has a cell on the data stack to stand for it.

use lockstep_bytecode::Opcode;

use crate::code::body::{Op, WordId, op};
use crate::code::control::Structure;
use crate::code::definition::{Definition, Kind};
use crate::data::layout::BEGUN;
use crate::data::throw::Result;
use crate::system::state::Forth;

/// The serial number of the first definition whose structures have cells.
#[derive(Clone, Default)]
struct StandIns(Option<u64>);

impl Forth {
    pub(crate) fn compile_structure(&mut self, structure: Structure) -> Result {
        let definition = self.definition()?;
        let before = definition.control.len();
        structure(definition)?;
        let after = definition.control.len();
        let first = self.kept::<StandIns>().0;
        if first.zip(self.open.as_ref()).is_some_and(|(first, open)| open.serial >= first) {
            (before..after).try_for_each(|_| self.push([u64::MAX]))?;
            (after..before).try_for_each(|_| self.pop::<1>().map(drop))?;
        }
        Ok(())
    }

    /// Looks for those idioms, as an immediate `word` is about to be compiled.
    pub(crate) fn note_postponed(&mut self, word: WordId) {
        let is =
            |forth: &Forth, word, name: &str| forth.dictionary.standard.get(name.as_bytes()) == Some(&word);
        let Some(open) = &self.open else { return };
        let closes = (is(self, word, "then") || is(self, word, "endif")) && follows_while(&open.definition);
        let counts = is(self, word, "if") && has_parked_a_cell(&open.definition);
        if closes || counts && self.find(b"case").is_some_and(|case| is(self, case, "case")) {
            let next = self.global(BEGUN);
            self.kept::<StandIns>().0.get_or_insert(next);
        }
    }
}

fn follows_while(Definition { body, control, .. }: &Definition) -> bool {
    control.iter().rev().take(2).map(|open| open.kind).eq([Kind::Backward, Kind::Forward])
        && matches!(body.ops.last(), Some((Op::Jump(..) | Op::Bind(_), _)))
}

/// Whether it has lately used `>r`, which is a call if inlining is off.
fn has_parked_a_cell(Definition { body, control, .. }: &Definition) -> bool {
    let parks = |next| next == op(Opcode::ToSide) || matches!(next, Op::Reach(reach) if reach.net > 0);
    control.is_empty() && body.ops.iter().rev().take(64).any(|&(next, _)| parks(next))
}
