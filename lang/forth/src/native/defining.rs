//! Words that define words, or change them.

use std::ops::Range;

use lockstep_bytecode::Opcode;

use super::{Native, dual, immediate, word};
use crate::Forth;
use crate::compiler::Open;
use crate::definition::{Definition, with};
use crate::dictionary::{Action, WordId};
use crate::exception::{Result, Throw, code};

pub const WORDS: &[Native] = &[
    word(":", 0, 0, |f| f.expect_name().and_then(|name| colon(f, Some(name)))),
    word(":noname", 0, 0, |f| colon(f, None)),
    immediate(";", 0, 0, semicolon),
    word("immediate", 0, 0, |f| latest(f).map(|word| f.dictionary[word].immediate = true)),
    word("create", 0, 0, |f| create(f, 0).map(drop)),
    word("variable", 0, 0, |f| variable(f, &[0; 8])),
    word("2variable", 0, 0, |f| variable(f, &[0; 16])),
    word("buffer:", 1, 0, |f| f.pop().and_then(|[length]| create(f, length)).map(drop)),
    word("constant", 1, 0, |f| f.pop().and_then(|[cell]| define(f, Action::Constant(cell)))),
    word("2constant", 2, 0, |f| f.pop().and_then(|cells| define(f, Action::TwoConstant(cells)))),
    word("value", 1, 0, value::<1>),
    word("2value", 2, 0, value::<2>),
    dual("to", assign),
    word("defer", 0, 0, |f| f.new_globals(&[0]).and_then(|global| define(f, Action::Deferred(global)))),
    dual("is", assign),
    dual("action-of", action_of),
    word("defer@", 1, 1, |f| f.pop_token().and_then(|word| fetch(f, word))),
    word("defer!", 2, 0, |f| {
        let word = f.pop_token()?;
        let global = deferred(f, word)?;
        store(f, global..global + 1)
    }),
    immediate("does>", 0, 0, does),
    word("(does>)", 1, 0, attach_does),
    word(">body", 1, 1, |f| {
        let word = f.pop_token()?;
        f.push([data_field(f, word)?])
    }),
    word("marker", 0, 0, |f| define(f, Action::Marker { here: f.here() })),
    word("(forget)", 1, 0, forget),
    word("synonym", 0, 0, |f| {
        let (name, word) = (f.expect_name()?, f.expect_word()?);
        f.dictionary.check_room(&name).map(|()| f.dictionary.reveal(word, &name))
    }),
];

/// Defines the name that comes next.
fn define(forth: &mut Forth, action: Action) -> Result {
    let name = forth.expect_name()?;
    let word = forth.add_word(&name, action)?;
    forth.dictionary.reveal(word, &name);
    forth.dictionary.latest = Some(word);
    Ok(())
}

fn latest(forth: &Forth) -> Result<WordId> {
    forth.dictionary.latest.ok_or_else(|| Throw::new(code::UNSUPPORTED, "no word has been defined yet"))
}

fn colon(forth: &mut Forth, name: Option<Vec<u8>>) -> Result {
    if let Some(open) = &forth.open {
        let message = format!("the definition of `{}` has no `;` yet", forth.dictionary[open.word].name);
        return Err(Throw::new(code::COMPILER_NESTING, message));
    }
    let word = forth.add_word(name.as_deref().unwrap_or(b":noname"), Action::Colon(None))?;
    forth.open = Some(Open { word, name, part: word, definition: Definition::default() });
    forth.dictionary.latest = Some(word);
    forth.set_compiling(true);
    Ok(())
}

fn semicolon(forth: &mut Forth) -> Result {
    forth.finish_part()?;
    let Open { word, name, .. } = forth.open.take().expect("a part was just finished");
    forth.set_compiling(false);
    match name {
        Some(name) => forth.dictionary.reveal(word, &name),
        None => forth.token(word).and_then(|token| forth.push([token]))?,
    }
    Ok(())
}

/// Defines a word with a data field of `length` bytes, and gives its address.
fn create(forth: &mut Forth, length: u64) -> Result<u64> {
    let address = forth.reserve(length)?;
    define(forth, Action::Created { address, does: None }).map(|()| address)
}

fn variable(forth: &mut Forth, zeros: &[u8]) -> Result {
    let address = create(forth, zeros.len() as u64)?;
    forth.write(address, zeros).map(drop)
}

fn value<const CELLS: usize>(forth: &mut Forth) -> Result {
    let cells = forth.pop::<CELLS>()?;
    let first = forth.new_globals(&cells)?;
    define(forth, Action::Value(first..first + CELLS as u32))
}

fn wrong_kind(forth: &Forth, word: WordId, code: i64, wanted: &str) -> Throw {
    Throw::new(code, format!("`{}` was not made by {wanted}", forth.dictionary[word].name))
}

/// `to` and `is`.
fn assign(forth: &mut Forth) -> Result {
    let word = forth.expect_word()?;
    let globals = match &forth.dictionary[word].action {
        Action::Value(globals) => globals.clone(),
        &Action::Deferred(global) => global..global + 1,
        _ => return Err(wrong_kind(forth, word, code::INVALID_NAME, "`value` or `defer`")),
    };
    if !forth.is_compiling() {
        return store(forth, globals);
    }
    forth.definition()?.emit(globals.rev().map(|global| with(Opcode::Store, global)));
    Ok(())
}

fn store(forth: &mut Forth, globals: Range<u32>) -> Result {
    for global in globals.rev() {
        [forth.machine.globals[global as usize]] = forth.pop()?;
    }
    Ok(())
}

/// The global cell of a deferred word.
fn deferred(forth: &Forth, word: WordId) -> Result<u32> {
    match forth.dictionary[word].action {
        Action::Deferred(global) => Ok(global),
        _ => Err(wrong_kind(forth, word, code::INVALID_NAME, "`defer`")),
    }
}

fn fetch(forth: &mut Forth, word: WordId) -> Result {
    forth.push([forth.machine.globals[deferred(forth, word)? as usize]])
}

fn action_of(forth: &mut Forth) -> Result {
    let word = forth.expect_word()?;
    if !forth.is_compiling() {
        return fetch(forth, word);
    }
    let global = deferred(forth, word)?;
    forth.definition().map(|definition| definition.emit([with(Opcode::Load, global)]))
}

fn data_field(forth: &Forth, word: WordId) -> Result<u64> {
    match forth.dictionary[word].action {
        Action::Created { address, .. } => Ok(address),
        _ => Err(wrong_kind(forth, word, code::NOT_CREATED, "`create`")),
    }
}

/// Ends the defining part of a definition. The rest becomes a word of its own, which has no name to find.
fn does(forth: &mut Forth) -> Result {
    let word = forth.open.as_ref().ok_or_else(Throw::compile_only)?.word;
    let name = format!("{:.60} does>", forth.dictionary[word].name);
    let part = forth.add_word(name.as_bytes(), Action::Colon(None))?;
    forth.compile_literals(&[part.0.into()])?;
    forth.compile_standard("(does>)")?;
    forth.finish_part()?;
    forth.open.as_mut().expect("a part was just finished").part = part;
    Ok(())
}

fn attach_does(forth: &mut Forth) -> Result {
    let (part, word) = (forth.pop_word()?, latest(forth)?);
    let address = data_field(forth, word)?;
    let changed = &mut forth.dictionary[word];
    (changed.action, changed.code) = (Action::Created { address, does: Some(part) }, None);
    // A token that was taken before must follow the change.
    if let Some(function) = changed.function {
        let entry = forth.entry(word)?;
        forth.program.retarget(function, entry);
    }
    Ok(())
}

fn forget(forth: &mut Forth) -> Result {
    let marker = forth.pop_word()?;
    if let Action::Marker { here } = forth.dictionary[marker].action
        && forth.dictionary.forget(marker)
    {
        forth.set_here(here);
        forth.included.retain(|_, &mut words_before| words_before <= marker.0 as usize);
    }
    Ok(())
}
