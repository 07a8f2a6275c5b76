//! Words that choose where the interpreter's text comes from.

use std::io::ErrorKind;

use lockstep_source::{SourceFile, decode};

use super::{Native, immediate, word};
use crate::exception::{Result, Throw, code};
use crate::input::{Input, Source};
use crate::space::TO_IN;
use crate::system::flag;
use crate::{Forth, includes};

/// How deep files nest.
const MAX_FILES: usize = 64;

pub const WORDS: &[Native] = &[
    word("source", 0, 2, |f| {
        let line = f.input().line;
        f.push(line.cells())
    }),
    word("source-id", 0, 1, source_id),
    word("refill", 0, 1, refill),
    word("save-input", 0, 5, save_input),
    word("(restore-input)", 5, 1, restore_input),
    word("(evaluate)", 2, 0, evaluate),
    word("include", 0, 0, |f| f.expect_name().and_then(|name| include(f, &name, true))),
    word("included", 2, 0, |f| f.pop_string().and_then(|name| include(f, &name, true))),
    word("require", 0, 0, |f| f.expect_name().and_then(|name| include(f, &name, false))),
    word("required", 2, 0, |f| f.pop_string().and_then(|name| include(f, &name, false))),
    immediate("[if]", 1, 0, |f| f.pop().and_then(|[flag]| if flag == 0 { skip(f) } else { Ok(()) })),
    immediate("[else]", 0, 0, skip),
    immediate("[then]", 0, 0, |_| Ok(())),
    word("quit", 0, 0, quit),
    word("bye", 0, 0, |f| {
        f.abandon_work();
        f.said_bye = true;
        Ok(())
    }),
];

fn source_id(forth: &mut Forth) -> Result {
    let id = match *forth.input() {
        Input { source: Source::Text { typed: false, .. }, serial, .. } => serial,
        Input { source: Source::String, .. } => u64::MAX,
        _ => 0,
    };
    forth.push([id])
}

fn is_typed(input: &Input) -> bool {
    matches!(input.source, Source::Text { typed: true, .. })
}

fn refill(forth: &mut Forth) -> Result {
    let filled = forth.next_line()? || is_typed(forth.input()) && forth.next_terminal_line()?;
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

/// Starts on a file, unless it has been read before and `again` is false.
fn include(forth: &mut Forth, name: &[u8], again: bool) -> Result {
    let mut texts = forth.inputs.iter().filter(|input| matches!(input.source, Source::Text { .. }));
    let depth = texts.clone().count();
    let includer = texts.next_back().map(|input| &forth.program.debug.files[input.location.file as usize]);
    let path = includes::resolve(includer.map_or("", |file| &file.name), name);
    let (identity, name) = (includes::identity(&path), path.display().to_string());
    if !again && forth.included.contains_key(&identity) {
        return Ok(());
    }
    if depth >= MAX_FILES {
        let message = format!("files nest more than {MAX_FILES} deep: does `{name}` include itself?");
        return Err(Throw::new(code::RETURN_OVERFLOW, message));
    }
    let bytes = forth.options.files.read(&path).map_err(|error| {
        let code = if error.kind() == ErrorKind::NotFound { code::NO_FILE } else { code::FILE_ERROR };
        Throw::new(code, format!("cannot read `{name:.200}`: {error}"))
    })?;
    forth.included.entry(identity).or_insert(forth.dictionary.all().len());
    let file = forth.add_source(SourceFile { name, text: decode(&bytes) });
    forth.begin_text(file, false)
}

fn skip(forth: &mut Forth) -> Result {
    forth.skipping = 1;
    forth.skip_conditional()
}

/// Goes back to the user: to the prompt if there is one, or else to standard input.
fn quit(forth: &mut Forth) -> Result {
    let has_prompt = forth.inputs.first().is_some_and(is_typed);
    forth.abandon_work();
    if has_prompt { Ok(()) } else { forth.begin_input(Source::Terminal).map(drop) }
}

impl Forth {
    /// Passes over the text of a false `[if]`. At a prompt, that may go on in what is typed next.
    pub(crate) fn skip_conditional(&mut self) -> Result {
        while self.skipping > 0 {
            let name = self.parse_word(b' ');
            match self.text(name).to_ascii_lowercase().as_slice() {
                b"[if]" => self.skipping += 1,
                b"[else]" if self.skipping == 1 => self.skipping = 0,
                b"[then]" => self.skipping -= 1,
                b"" if self.next_line()? => {}
                b"" if is_typed(self.input()) => break,
                b"" => self.skipping = 0,
                _ => {}
            }
        }
        Ok(())
    }
}
