//! Words that define words, or change them.

use std::ops::Range;

use lockstep_bytecode::Opcode;

use crate::code::body::{Op, WordId, with};
use crate::code::definition::Definition;
use crate::data::layout::{BEGUN, HERE};
use crate::data::throw::{Result, Throw, code};
use crate::dictionary::names::Scope;
use crate::dictionary::word::{Action, Word};
use crate::system::state::{Ending, Forth, Open, WordSet, dual, immediate, word};

pub const SET: WordSet = WordSet {
    source: "",
    natives: &[
        word(":", 0, 0, |f| match f.new_name()? {
            name if name.is_empty() => colon(f, b":noname", Ending::Nothing),
            name => colon(f, &name.clone(), Ending::Reveal(name, f.dictionary.scope.current)),
        }),
        word(":noname", 0, 0, |f| colon(f, b":noname", Ending::PushToken)),
        immediate(";", 0, 0, |f| {
            f.finish_part()?;
            f.set_compiling(false);
            let Open { word, ending, here, .. } = f.open.take().expect("a part was just finished");
            end(f, word, ending, here)
        }),
        immediate("recursive", 0, 0, |f| match f.open.as_mut().ok_or_else(Throw::compile_only)? {
            &mut Open { word, ending: ref mut ending @ Ending::Reveal(..), here, .. } => {
                let ending = std::mem::replace(ending, Ending::Nothing);
                end(f, word, ending, here)
            }
            _ => Ok(()),
        }),
        word("immediate", 0, 0, |f| latest(f).map(|word| f.dictionary[word].immediate = true)),
        word("latestxt", 0, 1, |f| {
            latest(f).and_then(|word| f.token(word)).and_then(|token| f.push([token]))
        }),
        word("nextname", 2, 0, |f| f.pop_string().map(|name| f.next_name = Some(name))),
        word("noname", 0, 0, |f| Ok(_ = f.next_name.insert(Vec::new()))),
        word("create", 0, 0, |f| create(f, 0).map(drop)),
        word("variable", 0, 0, |f| variable(f, &[0; 8])),
        word("2variable", 0, 0, |f| variable(f, &[0; 16])),
        word("buffer:", 1, 0, |f| f.pop().and_then(|[length]| create(f, length)).map(drop)),
        word("constant", 1, 0, |f| f.pop().and_then(|[cell]| f.define(Action::Constant(cell)))),
        word("2constant", 2, 0, |f| f.pop().and_then(|cells| f.define(Action::TwoConstant(cells)))),
        word("value", 1, 0, value::<1>),
        word("2value", 2, 0, value::<2>),
        dual("to", assign).with_floats(),
        word("defer", 0, 0, |f| f.new_globals(&[0]).and_then(|global| f.define(Action::Deferred(global)))),
        dual("is", assign).with_floats(),
        dual("action-of", |f| {
            let global = f.expect_word().and_then(|word| deferred(f, word))?;
            if f.is_compiling() { f.emit([with(Opcode::Load, global)]) } else { f.push([f.global(global)]) }
        }),
        immediate("defers", 0, 0, |f| {
            let global = f.expect_word().and_then(|word| deferred(f, word))?;
            f.push([f.global(global)])?;
            f.pop_token().and_then(|word| f.compile(word))
        }),
        word("defer@", 1, 1, |f| {
            let global = f.pop_token().and_then(|word| deferred(f, word))?;
            f.push([f.global(global)])
        }),
        word("defer!", 2, 0, |f| {
            let global = f.pop_token().and_then(|word| deferred(f, word))?;
            store(f, global..global + 1)
        }),
        immediate("does>", 0, 0, does),
        word("(does>)", 1, 0, |f| {
            let (part, word) = (f.pop_word()?, latest(f)?);
            attach(f, word, part)
        }),
        word(">body", 1, 1, |f| {
            let word = f.pop_token()?;
            f.push([data_field(f, word)?])
        }),
        word("marker", 0, 0, |f| {
            let (name, number) = (f.new_name()?, f.kept::<Markers>().0.len());
            let action = f.curried("marker", number as u64, "(marker)")?;
            let marker = (f.define_as(&name, action)?, f.dictionary.scope.clone());
            f.kept::<Markers>().0.push(marker);
            Ok(())
        }),
        word("(marker)", 1, 0, |f| {
            let [number] = f.pop()?;
            if let Some((marker, scope)) = f.kept::<Markers>().0.get(number as usize).cloned()
                && f.forget(marker)
            {
                f.dictionary.scope = scope;
            }
            Ok(())
        }),
        word("synonym", 0, 0, |f| {
            let (name, word) = (f.expect_name()?, f.expect_word()?);
            alias(f, &name, word, f.dictionary[word].immediate)
        }),
        word("alias", 1, 0, |f| {
            let (word, name) = (f.pop_token()?, f.new_name()?);
            alias(f, &name, word, false)
        }),
    ],
    answers: &[],
};

/// Each marker, with the search order that it puts back.
#[derive(Clone, Default)]
struct Markers(Vec<(WordId, Scope)>);

fn latest(forth: &Forth) -> Result<WordId> {
    forth.dictionary.latest.ok_or_else(|| Throw::new(code::UNSUPPORTED, "no word has been defined yet"))
}

fn colon(forth: &mut Forth, name: &[u8], ending: Ending) -> Result {
    if let Some(open) = &forth.open {
        let message = format!("the definition of `{}` has no `;` yet", forth.dictionary[open.word].name);
        return Err(Throw::new(code::COMPILER_NESTING, message));
    }
    let (word, serial) = (forth.add_word(name, Action::Colon(None))?, forth.global(BEGUN));
    if !matches!(ending, Ending::Attach(_)) {
        forth.dictionary.latest = Some(word);
    }
    let (definition, here) = (Definition::default(), forth.global(HERE));
    forth.open = Some(Open { word, ending, part: word, definition, serial, here });
    forth.set_global(BEGUN, serial + 1);
    forth.set_compiling(true);
    Ok(())
}

fn end(forth: &mut Forth, word: WordId, ending: Ending, here: u64) -> Result {
    match ending {
        Ending::Reveal(name, list) => forth.dictionary.reveal(word, &name, list, here),
        Ending::PushToken => forth.token(word).and_then(|token| forth.push([token]))?,
        Ending::Attach(created) => attach(forth, created, word)?,
        Ending::Nothing => {}
    }
    Ok(())
}

/// Defines a word with a data field of `length` bytes, and gives its address.
fn create(forth: &mut Forth, length: u64) -> Result<u64> {
    let address = forth.reserve(length)?;
    forth.define(Action::Created { address, does: None }).map(|()| address)
}

fn variable(forth: &mut Forth, zeros: &[u8]) -> Result {
    let address = create(forth, zeros.len() as u64)?;
    forth.write(address, zeros).map(drop)
}

fn value<const CELLS: usize>(forth: &mut Forth) -> Result {
    let cells = forth.pop::<CELLS>()?;
    let first = forth.new_globals(&cells)?;
    forth.define(Action::Value(first..first + CELLS as u32))
}

/// Defines a word that shares the code and the execution token of another.
fn alias(forth: &mut Forth, name: &[u8], original: WordId, immediate: bool) -> Result {
    forth.code(original)?;
    forth.token(original)?;
    let Word { action, code, function, .. } = forth.dictionary[original].clone();
    let id = forth.define_as(name, action)?;
    let word = &mut forth.dictionary[id];
    (word.code, word.function, word.immediate) = (code, function, immediate);
    Ok(())
}

fn wrong_kind(forth: &Forth, word: WordId, code: i64, wanted: &str) -> Throw {
    Throw::new(code, format!("`{}` was not made by {wanted}", forth.dictionary[word].name))
}

/// `to` and `is`.
fn assign(forth: &mut Forth) -> Result {
    let (name, compiling) = (forth.expect_name()?, forth.is_compiling());
    if let Some(local) = forth.local(&name) {
        return forth.emit(local.store());
    }
    let word = forth.find(&name).ok_or_else(|| Throw::undefined(&name))?;
    let globals = match forth.dictionary[word].action {
        Action::Value(ref globals) => globals.clone(),
        Action::Deferred(global) => global..global + 1,
        Action::FloatValue(global) if compiling => {
            return forth.emit([Op::FromFloat, with(Opcode::Store, global)]);
        }
        Action::FloatValue(global) => {
            return forth.pop_float().map(|float| forth.set_global(global, float.to_bits()));
        }
        _ => return Err(wrong_kind(forth, word, code::INVALID_NAME, "`value` or `defer`")),
    };
    if compiling {
        forth.emit(globals.rev().map(|global| with(Opcode::Store, global)))
    } else {
        store(forth, globals)
    }
}

fn store(forth: &mut Forth, globals: Range<u32>) -> Result {
    globals.rev().try_for_each(|global| forth.pop().map(|[cell]| forth.set_global(global, cell)))
}

/// The global cell of a deferred word.
fn deferred(forth: &Forth, word: WordId) -> Result<u32> {
    match forth.dictionary[word].action {
        Action::Deferred(global) => Ok(global),
        _ => Err(wrong_kind(forth, word, code::INVALID_NAME, "`defer`")),
    }
}

fn data_field(forth: &Forth, word: WordId) -> Result<u64> {
    match forth.dictionary[word].action {
        Action::Created { address, .. } => Ok(address),
        _ => Err(wrong_kind(forth, word, code::NOT_CREATED, "`create`")),
    }
}

/// Ends the defining part of a definition. The rest becomes a word of its own, which has no name to find. Outside a
/// definition, that word is for the latest one.
fn does(forth: &mut Forth) -> Result {
    let word = forth.open.as_ref().map_or_else(|| latest(forth), |open| Ok(open.word))?;
    let name = format!("{:.60} does>", forth.dictionary[word].name);
    if forth.open.is_none() {
        return data_field(forth, word).and_then(|_| colon(forth, name.as_bytes(), Ending::Attach(word)));
    }
    let part = forth.add_word(name.as_bytes(), Action::Colon(None))?;
    forth.compile_literals(&[part.0.into()])?;
    forth.compile_standard("(does>)")?;
    forth.finish_part()?;
    forth.open.as_mut().expect("a part was just finished").part = part;
    Ok(())
}

fn attach(forth: &mut Forth, word: WordId, part: WordId) -> Result {
    let address = data_field(forth, word)?;
    let changed = &mut forth.dictionary[word];
    (changed.action, changed.code) = (Action::Created { address, does: Some(part) }, None);
    forth.follow_with_token(word)
}
