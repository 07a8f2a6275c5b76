//! Words that find other words, and that extend the compiler.

use crate::code::body::WordId;
use crate::data::flag;
use crate::data::layout::Span;
use crate::data::throw::{Result, Throw, code};
use crate::dictionary::word::Action;
use crate::system::state::{Forth, Recipe, Run, Timing, WordSet, immediate, word};

pub const SET: WordSet = WordSet {
    source: "
: aliteral ( x -- ) literal ; immediate
: postpone, ( x xt -- ) swap literal compile, ;",
    natives: &[
        immediate("[", 0, 0, |f| set_state(f, false)),
        word("]", 0, 0, |f| set_state(f, true)),
        word("]l", 1, 0, |f| set_state(f, true).and_then(|()| literal::<1>(f))),
        immediate("literal", 1, 0, literal::<1>),
        immediate("2literal", 2, 0, literal::<2>),
        word("'", 0, 1, |f| tick(f).and_then(|token| f.push([token]))),
        immediate("[']", 0, 0, |f| tick(f).and_then(|token| f.compile_literals(&[token]))),
        word("find", 1, 2, find),
        immediate("[defined]", 0, 1, |f| defined(f, true)),
        immediate("[undefined]", 0, 1, |f| defined(f, false)),
        word("defined", 0, 1, |f| defined(f, true)),
        word("compile,", 1, 0, |f| f.pop_token().and_then(|word| f.compile(word))),
        immediate("[compile]", 0, 0, |f| f.expect_word().and_then(|word| compile_immediate(f, word))),
        immediate("recurse", 0, 0, |f| f.compile(f.open.as_ref().ok_or_else(Throw::compile_only)?.word)),
        immediate("postpone", 0, 0, |f| f.expect_word().and_then(|word| postpone(f, word))),
        immediate("]]", 0, 0, postpone_all),
        word("(postponed)", 1, 0, postponed),
        word("cs-pick", 1, 0, |f| f.pop().and_then(|[depth]| f.definition()?.raise(depth, true))),
        word("cs-roll", 1, 0, |f| f.pop().and_then(|[depth]| f.definition()?.raise(depth, false))),
    ],
    answers: &[],
};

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
    forth.push_found(word)
}

fn defined(forth: &mut Forth, wanted: bool) -> Result {
    let found = forth.is_defined()?;
    forth.push([flag(found == wanted)])
}

/// The Rust behind a word that compiles one thing and interprets another.
fn dual(forth: &Forth, word: WordId) -> Option<Run> {
    let Action::Host(import) = forth.dictionary[word].action else { return None };
    match forth.imports[import as usize] {
        Some(Recipe::Native(native)) if native.timing == Timing::Dual => Some(native.run),
        _ => None,
    }
}

fn postpone(forth: &mut Forth, word: WordId) -> Result {
    if forth.dictionary[word].immediate && dual(forth, word).is_none() {
        return compile_immediate(forth, word);
    }
    forth.compile_literals(&[word.0.into()])?;
    forth.compile_standard("(postponed)")
}

fn compile_immediate(forth: &mut Forth, word: WordId) -> Result {
    forth.note_postponed(word);
    forth.compile(word)
}

/// Postpones each word and number up to `[[`.
fn postpone_all(forth: &mut Forth) -> Result {
    loop {
        match forth.next_name()?.as_slice() {
            b"[[" => return Ok(()),
            b"" => return Err(Throw::new(code::END_OF_FILE, "the `]]` still needs its `[[`")),
            b"\\" => forth.advance(usize::MAX),
            b"(" => forth.skip_comment()?,
            name if let Some(word) = forth.find(name) => postpone(forth, word)?,
            number => {
                let literal = forth.interpret_number(number)?;
                forth.compile_standard(literal)?;
            }
        }
    }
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
