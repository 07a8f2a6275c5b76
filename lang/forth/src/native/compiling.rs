//! Words that find other words, and that extend the compiler.

use super::{Native, Run, Timing, immediate, word};
use crate::Forth;
use crate::dictionary::{Action, WordId};
use crate::exception::Result;
use crate::space::Span;
use crate::system::flag;

pub const WORDS: &[Native] = &[
    immediate("[", 0, 0, |f| set_state(f, false)),
    word("]", 0, 0, |f| set_state(f, true)),
    immediate("literal", 1, 0, literal::<1>),
    immediate("2literal", 2, 0, literal::<2>),
    word("'", 0, 1, |f| tick(f).and_then(|token| f.push([token]))),
    immediate("[']", 0, 0, |f| tick(f).and_then(|token| f.compile_literals(&[token]))),
    word("find", 1, 2, find),
    immediate("[defined]", 0, 1, |f| defined(f, true)),
    immediate("[undefined]", 0, 1, |f| defined(f, false)),
    word("compile,", 1, 0, |f| f.pop_token().and_then(|word| f.compile(word))),
    immediate("[compile]", 0, 0, |f| f.expect_word().and_then(|word| f.compile(word))),
    immediate("postpone", 0, 0, postpone),
    word("(postponed)", 1, 0, postponed),
    word("cs-pick", 1, 0, |f| f.pop().and_then(|[depth]| f.definition()?.raise(depth, true))),
    word("cs-roll", 1, 0, |f| f.pop().and_then(|[depth]| f.definition()?.raise(depth, false))),
];

fn set_state(forth: &mut Forth, compiling: bool) -> Result {
    forth.set_compiling(compiling);
    Ok(())
}

fn literal<const CELLS: usize>(forth: &mut Forth) -> Result {
    forth.definition()?;
    forth.pop::<CELLS>().and_then(|cells| forth.compile_literals(&cells))
}

fn tick(forth: &mut Forth) -> Result<u64> {
    forth.expect_word().and_then(|word| forth.token(word))
}

fn find(forth: &mut Forth) -> Result {
    let [address] = forth.pop()?;
    let length = forth.bytes(Span { address, length: 1 })?[0].into();
    let name = forth.bytes(Span { address: address + 1, length })?.to_vec();
    let Some(word) = forth.find(&name) else { return forth.push([address, 0]) };
    let token = forth.token(word)?;
    forth.push([token, if forth.dictionary[word].immediate { 1 } else { u64::MAX }])
}

fn defined(forth: &mut Forth, wanted: bool) -> Result {
    let name = forth.expect_name()?;
    let found = forth.find(&name).is_some();
    forth.push([flag(found == wanted)])
}

/// The Rust behind a word that compiles one thing and interprets another.
fn dual(forth: &Forth, word: WordId) -> Option<Run> {
    match forth.dictionary[word].action {
        Action::Native(_, native) if native.timing == Timing::Dual => Some(native.run),
        _ => None,
    }
}

fn postpone(forth: &mut Forth) -> Result {
    let word = forth.expect_word()?;
    if forth.dictionary[word].immediate && dual(forth, word).is_none() {
        return forth.compile(word);
    }
    forth.compile_literals(&[word.0.into()])?;
    forth.compile_standard("(postponed)")
}

/// Does what a word does in a definition, though this may run between `[` and `]`.
fn postponed(forth: &mut Forth) -> Result {
    let word = forth.pop_word()?;
    let Some(run) = dual(forth, word) else { return forth.compile(word) };
    let compiling = forth.is_compiling();
    forth.set_compiling(true);
    let outcome = run(forth);
    forth.set_compiling(compiling);
    outcome
}
