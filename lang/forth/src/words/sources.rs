//! Words that choose where the interpreter's text comes from.

use std::io::{self, ErrorKind};
use std::path::Path;

use lockstep_source::{SourceFile, decode};

use crate::data::layout::{SOURCE_IDS, TO_IN};
use crate::data::throw::{Result, Throw, code};
use crate::data::{flag, paths};
use crate::outside::{ask, code_of};
use crate::system::state::{Forth, Input, Source, WordSet, immediate, word};

/// How deep files nest.
const MAX_FILES: usize = 64;
/// The file of gforth's library whose words are built in, here as there.
const BUILT_IN: &[u8] = b"struct.fs";

pub const SET: WordSet = WordSet {
    source: "",
    natives: &[
        word("source", 0, 2, |f| {
            let line = f.input().line;
            f.push(line.cells())
        }),
        word("source-id", 0, 1, source_id),
        word("refill", 0, 1, refill),
        word("save-input", 0, 5, save_input),
        word("(restore-input)", 5, 1, restore_input),
        word("(evaluate)", 2, 0, evaluate).with_floats(),
        word("(begin-parsing)", 2, 0, |f| evaluate(f).map(|()| f.running = true)),
        word("(end-parsing)", 0, 0, |f| {
            let pc = f.machine.pc;
            f.drop_inputs((f.inputs.len() - 1).max(1));
            (f.machine.pc, f.running) = (pc, true);
            Ok(())
        }),
        word("include", 0, 0, |f| f.expect_name().and_then(|name| include(f, &name, true))).with_floats(),
        word("included", 2, 0, |f| f.pop_string().and_then(|name| include(f, &name, true))).with_floats(),
        word("require", 0, 0, |f| f.expect_name().and_then(|name| include(f, &name, false))).with_floats(),
        word("required", 2, 0, |f| f.pop_string().and_then(|name| include(f, &name, false))).with_floats(),
        word("include-file", 1, 0, include_file).with_floats(),
        immediate("[if]", 1, 0, |f| f.pop().and_then(|[flag]| skip_if(f, flag == 0))),
        immediate("[ifdef]", 0, 0, |f| f.is_defined().and_then(|defined| skip_if(f, !defined))),
        immediate("[ifundef]", 0, 0, |f| f.is_defined().and_then(|defined| skip_if(f, defined))),
        immediate("[else]", 0, 0, |f| skip_if(f, true)),
        immediate("[then]", 0, 0, |_| Ok(())),
        immediate("[endif]", 0, 0, |_| Ok(())),
        word("quit", 0, 0, quit).with_floats(),
        word("bye", 0, 0, |f| bye(f, None)),
        word("(bye)", 1, 0, |f| f.pop().and_then(|[status]| bye(f, Some(status as i32)))),
    ],
    answers: &[],
};

fn source_id(forth: &mut Forth) -> Result {
    let id = match *forth.input() {
        Input { source: Source::Text { typed: false, .. }, serial, .. } => SOURCE_IDS + serial,
        Input { source: Source::String, .. } => u64::MAX,
        _ => 0,
    };
    forth.push([id])
}

fn refill(forth: &mut Forth) -> Result {
    let filled = forth.next_line()? || forth.input().is_typed() && forth.next_terminal_line()?;
    // The attempt to read has used up the line, as it does in gforth.
    if !filled && matches!(forth.input().source, Source::Text { typed: false, .. } | Source::Terminal) {
        forth.advance(usize::MAX);
    }
    forth.push([flag(filled)])
}

/// The offset of the current line in its text.
fn line_start(input: &Input) -> u64 {
    if let Source::Text { start, .. } = input.source { start as u64 } else { 0 }
}

fn save_input(forth: &mut Forth) -> Result {
    let position = forth.variable(TO_IN);
    let input = forth.input();
    let cells = [input.serial, line_start(input), input.location.line.into(), position, 4];
    forth.push(cells)
}

fn restore_input(forth: &mut Forth) -> Result {
    let [count] = forth.pop()?;
    if count != 4 {
        (0..count).try_for_each(|_| forth.pop::<1>().map(drop))?;
        return forth.push([flag(true)]);
    }
    let [serial, start, line, position] = forth.pop()?;
    let input = forth.input();
    let is_text = matches!(input.source, Source::Text { .. });
    let restored = serial == input.serial
        && (start == line_start(input)
            || is_text && forth.go_to_line(start as usize, (line as u32).max(1))?);
    if restored {
        forth.set_variable(TO_IN, position);
    }
    forth.push([flag(!restored)])
}

fn evaluate(forth: &mut Forth) -> Result {
    let text = forth.pop_span()?;
    forth.bytes(text)?;
    forth.begin_input(Source::String)?.line = text;
    Ok(())
}

/// The names of the files that are being read, outermost first.
fn includers(forth: &Forth) -> impl Iterator<Item = &str> {
    let texts = forth.inputs.iter().filter(|input| matches!(input.source, Source::Text { .. }));
    texts.map(|input| &*forth.program.debug.files[input.location.file as usize].name)
}

/// Starts on a file, unless it has been read before and `again` is false.
fn include(forth: &mut Forth, name: &[u8], again: bool) -> Result {
    let refuse = |path: &Path, error: io::Error| {
        Throw::new(code_of(&error), format!("cannot read `{:.200}`: {error}", path.display().to_string()))
    };

    let mut missing = None;
    for path in paths::resolve(includers(forth).last().unwrap_or_default(), name, &forth.options.include) {
        let identity = paths::identity(&path);
        if !again && forth.included.contains_key(&identity) {
            return Ok(());
        }
        match forth.options.files.read(&path) {
            Ok(bytes) if name == BUILT_IN && is_part_of_gforth(&bytes) => return Ok(()),
            Ok(bytes) => {
                forth.included.entry(identity).or_insert(forth.dictionary.all().len());
                return begin_file(forth, path.display().to_string(), &bytes);
            }
            Err(_) if name == BUILT_IN => {}
            Err(error) if error.kind() == ErrorKind::NotFound => {
                _ = missing.get_or_insert(refuse(&path, error))
            }
            Err(error) => return Err(refuse(&path, error)),
        }
    }
    if name == BUILT_IN {
        return Ok(());
    }
    let Throw { code, message, .. } = missing.expect("one place was tried");
    Err(Throw::new(code, format!("{message}; `--include` names other folders to look in")))
}

/// Tells gforth's own file, which needs its kernel, from a program's file of the same name.
fn is_part_of_gforth(text: &[u8]) -> bool {
    String::from_utf8_lossy(text).contains("is part of Gforth")
}

/// Starts on the rest of an open file, which it closes.
fn include_file(forth: &mut Forth) -> Result {
    let [id] = forth.pop()?;
    let calls = &mut forth.options.outside;
    let text = ask(calls, ("rest", id), |outside| {
        outside.files.with(id, "read", |file| lockstep_source::read_stream(file))
    })?;
    let name = ask(calls, ("close", id), |outside| outside.files.close(id).map(String::into_bytes))?;
    begin_file(forth, String::from_utf8_lossy(&name).into(), &text)
}

fn begin_file(forth: &mut Forth, name: String, bytes: &[u8]) -> Result {
    if includers(forth).count() >= MAX_FILES {
        let message = format!("files nest more than {MAX_FILES} deep: does `{name}` include itself?");
        return Err(Throw::new(code::RETURN_OVERFLOW, message));
    }
    let file = forth.add_source(SourceFile { name, text: decode(bytes) });
    forth.begin_text(file, false)
}

fn skip_if(forth: &mut Forth, condition: bool) -> Result {
    forth.skipping = condition.into();
    forth.skip_conditional()
}

/// Goes back to the user: to the prompt if there is one, or else to standard input.
fn quit(forth: &mut Forth) -> Result {
    let has_prompt = forth.inputs.first().is_some_and(Input::is_typed);
    forth.abandon_work();
    if has_prompt { Ok(()) } else { forth.begin_input(Source::Terminal).map(drop) }
}

fn bye(forth: &mut Forth, status: Option<i32>) -> Result {
    forth.abandon_work();
    (forth.said_bye, forth.exit_status) = (true, status);
    Ok(())
}
