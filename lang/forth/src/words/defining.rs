//! Words that define words, or change them.

use std::sync::Arc;

use crate::code::body::{Op, WordId};
use crate::code::definition::Definition;
use crate::compiler::fields::Cell;
use crate::data::layout::{BEGUN, HERE};
use crate::data::throw::{Result, Throw, code};
use crate::dictionary::names::Scope;
use crate::dictionary::word::{Action, Holds, Word};
use crate::system::state::{Ending, Forth, Open, WordSet, dual, immediate, word};

pub const SET: WordSet = WordSet {
    source: "
: <is> ( xt name -- ) ' defer! ;
: (by-state) ( xt xt -- ) state @ if nip else drop then execute ;",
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
        immediate("[is]", 0, 0, |f| f.expect_word().and_then(|word| assign_to(f, word, true))),
        dual("action-of", action_of),
        dual("what's", action_of),
        immediate("defers", 0, 0, |f| {
            let cell = f.expect_word().and_then(|word| deferred(f, word))?;
            f.push([f.cell(cell)])?;
            f.pop_token().and_then(|word| f.compile(word))
        }),
        word("defer@", 1, 1, |f| {
            let cell = f.pop_token().and_then(|word| deferred(f, word))?;
            f.push([f.cell(cell)])
        }),
        word("defer!", 2, 0, |f| {
            let cell = f.pop_token().and_then(|word| deferred(f, word))?;
            f.pop().map(|[token]| f.set_cell(cell, token))
        }),
        word("interpret/compile:", 2, 0, |f| {
            let (tokens, mut definition) = (f.pop::<2>()?, Definition::default());
            definition.emit(tokens.map(Op::Push));
            let choice = f.known("(by-state)");
            f.append(&mut definition, choice, true)?;
            f.define(Action::Inline("combined word", Arc::new(definition.body)))?;
            latest(f).map(|word| f.dictionary[word].immediate = true)
        }),
        immediate("does>", 0, 0, does),
        word("(does>)", 1, 0, |f| {
            let (part, word) = (f.pop_word()?, latest(f)?);
            attach(f, word, part)
        }),
        word(">body", 1, 1, |f| {
            let address = f.pop_token().and_then(|word| f.data_field(word))?;
            f.push([address])
        }),
        word("body>", 1, 1, owner),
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
    let (definition, here) = (Definition::default(), forth.align());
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
    (word.code, word.function, word.immediate, word.bound) = (code, function, immediate, true);
    forth.dictionary[original].bound = true;
    Ok(())
}

fn wrong_kind(forth: &Forth, word: WordId, wanted: &str) -> Throw {
    Throw::new(code::INVALID_NAME, format!("`{}` was not made by {wanted}", forth.dictionary[word].name))
}

/// `to` and `is`.
fn assign(forth: &mut Forth) -> Result {
    let (name, compiling) = (forth.expect_name()?, forth.is_compiling());
    if let Some(local) = forth.local(&name) {
        return forth.emit(local.store());
    }
    let word = forth.find(&name).ok_or_else(|| Throw::undefined(&name))?;
    assign_to(forth, word, compiling)
}

fn assign_to(forth: &mut Forth, word: WordId, compiling: bool) -> Result {
    let found = forth.cells_of(word);
    let (holds, cells) = found.ok_or_else(|| wrong_kind(forth, word, "`value` or `defer`"))?;
    if compiling {
        forth.dictionary[word].bound = true;
        let take = (holds == Holds::Float).then_some(Op::FromFloat);
        return forth.emit(take.into_iter().chain(cells.into_iter().flat_map(Cell::store)));
    }
    for cell in cells {
        let contents =
            if holds == Holds::Float { forth.pop_float()?.to_bits() } else { forth.pop::<1>()?[0] };
        forth.set_cell(cell, contents);
    }
    Ok(())
}

fn action_of(forth: &mut Forth) -> Result {
    let word = forth.expect_word()?;
    let cell = deferred(forth, word)?;
    if !forth.is_compiling() {
        return forth.push([forth.cell(cell)]);
    }
    forth.dictionary[word].bound = true;
    forth.emit(cell.fetch())
}

/// The cell of a deferred word.
fn deferred(forth: &Forth, word: WordId) -> Result<Cell> {
    match forth.cells_of(word) {
        Some((Holds::Token, cells)) => Ok(cells[0]),
        _ => Err(wrong_kind(forth, word, "`defer`")),
    }
}

/// The token of the newest word with this data field.
fn owner(forth: &mut Forth) -> Result {
    let [field] = forth.pop()?;
    let word = (0..forth.dictionary.all().len() as u32)
        .map(WordId)
        .rfind(|&word| forth.field_of(word) == Some(field));
    let word = word.ok_or_else(|| Throw::new(code::INVALID_ADDRESS, "no word has this data field"))?;
    forth.token(word).and_then(|token| forth.push([token]))
}

/// The data field that `does>` code gets. That of a constant or a value is apart from what has been laid down after it.
fn field_for_does(forth: &mut Forth, word: WordId) -> Result<u64> {
    let is_created = matches!(forth.dictionary[word].action, Action::Created { .. });
    let naming = forth.dictionary.namings().last().filter(|naming| naming.word == word);
    let is_followed = naming.is_some_and(|naming| naming.here.next_multiple_of(8) < forth.global(HERE));
    if !is_created && (is_followed || forth.dictionary[word].bound) {
        return Err(forth.not_created(word));
    }
    forth.data_field(word)
}

/// Ends the defining part of a definition. The rest becomes a word of its own, which has no name to find. Outside a
/// definition, that word is for the latest one.
fn does(forth: &mut Forth) -> Result {
    let word = forth.open.as_ref().map_or_else(|| latest(forth), |open| Ok(open.word))?;
    let name = format!("{:.60} does>", forth.dictionary[word].name);
    if forth.open.is_none() {
        return field_for_does(forth, word).and_then(|_| colon(forth, name.as_bytes(), Ending::Attach(word)));
    }
    let part = forth.add_word(name.as_bytes(), Action::Colon(None))?;
    forth.compile_literals(&[part.0.into()])?;
    forth.compile_standard("(does>)")?;
    forth.finish_part()?;
    forth.open.as_mut().expect("a part was just finished").part = part;
    Ok(())
}

fn attach(forth: &mut Forth, word: WordId, part: WordId) -> Result {
    let address = field_for_does(forth, word)?;
    let changed = &mut forth.dictionary[word];
    (changed.action, changed.code) = (Action::Created { address, does: Some(part) }, None);
    forth.follow_with_token(word)
}
