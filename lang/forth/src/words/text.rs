//! Words that parse characters and strings from the input.

use lockstep_source::describe;

use crate::data::layout::WORD_BUFFER;
use crate::data::throw::{Result, Throw, code};
use crate::system::state::{Forth, WordSet, dual, immediate, word};

pub const SET: WordSet = WordSet {
    source: "",
    natives: &[
        word("parse", 1, 2, |f| {
            let [delimiter] = f.pop()?;
            let (text, _) = f.parse(delimiter as u8);
            f.push(text.cells())
        }),
        word("parse-name", 0, 2, |f| {
            let name = f.parse_word(b' ');
            f.push(name.cells())
        }),
        word("word", 1, 1, parse_counted),
        word("char", 0, 1, |f| f.expect_name().and_then(|name| f.push([name[0].into()]))),
        immediate("[char]", 0, 0, |f| f.expect_name().and_then(|name| f.compile_literals(&[name[0].into()]))),
        immediate("(", 0, 0, Forth::skip_comment),
        immediate("\\", 0, 0, skip_line),
        immediate("\\g", 0, 0, skip_line),
        immediate(".(", 0, 0, |f| {
            let (text, _) = f.parse(b')');
            let text = f.text(text).to_vec();
            f.print(&text)
        }),
        dual(".\"", |f| quoted(f).and_then(|text| print(f, &text))),
        dual(".\\\"", |f| escaped(f).and_then(|text| print(f, &text))),
        dual("s\"", |f| quoted(f).and_then(|text| string(f, &text))),
        dual("s\\\"", |f| escaped(f).and_then(|text| string(f, &text))),
        immediate("c\"", 0, 0, |f| {
            f.definition()?;
            let text = counted(&quoted(f)?)?;
            f.lay_down(&text).and_then(|span| f.compile_literals(&[span.address]))
        }),
        immediate("sliteral", 2, 0, |f| f.pop_string().and_then(|text| compile_string(f, &text))),
        immediate("abort\"", 0, 0, |f| {
            quoted(f).and_then(|text| compile_string(f, &text))?;
            f.compile_standard("(abort-if)")
        }),
    ],
    answers: &[],
};

fn counted(text: &[u8]) -> Result<Vec<u8>> {
    let length = u8::try_from(text.len()).map_err(|_| Throw::standard(code::STRING_OVERFLOW))?;
    Ok([&[length], text].concat())
}

fn parse_counted(forth: &mut Forth) -> Result {
    let [delimiter] = forth.pop()?;
    let text = forth.parse_word(delimiter as u8);
    let mut text = counted(forth.text(text))?;
    // Programs from before Forth 2012 count on a space after the string.
    text.push(b' ');
    forth.write(WORD_BUFFER, &text)?;
    forth.push([WORD_BUFFER])
}

fn skip_line(forth: &mut Forth) -> Result {
    forth.advance(usize::MAX);
    Ok(())
}

/// Parses up to a `"`. The end of the line will do instead, unless a word processor has bent the quote.
fn quoted(forth: &mut Forth) -> Result<Vec<u8>> {
    let (text, closed) = forth.parse(b'"');
    let text = forth.text(text);
    match String::from_utf8_lossy(text).chars().find(|c| !closed && matches!(c, '“' | '”')) {
        Some(quote) => {
            Err(Throw::new(code::END_OF_FILE, format!("the string ends with a {}", describe(quote))))
        }
        None => Ok(text.to_vec()),
    }
}

fn compile_string(forth: &mut Forth, text: &[u8]) -> Result {
    forth.definition()?;
    forth.lay_down(text).and_then(|span| forth.compile_literals(&span.cells()))
}

/// Outside a definition a string goes on the heap for good, as in gforth, so that any number can be in use.
fn string(forth: &mut Forth, text: &[u8]) -> Result {
    if forth.is_compiling() {
        return compile_string(forth, text);
    }
    forth.keep(text).and_then(|span| forth.push(span.cells()))
}

fn escaped(forth: &mut Forth) -> Result<Vec<u8>> {
    let (text, length) = unescape(forth.text(forth.parse_area()));
    forth.advance(length);
    Ok(text)
}

fn print(forth: &mut Forth, text: &[u8]) -> Result {
    if !forth.is_compiling() {
        return forth.print(text);
    }
    compile_string(forth, text)?;
    forth.compile_standard("type")
}

/// The string of an `s\"` that starts `input`, and how many bytes it takes up there with its quote.
fn unescape(input: &[u8]) -> (Vec<u8>, usize) {
    let mut bytes = input.iter().copied().peekable();
    let mut text = Vec::new();
    while let Some(byte) = bytes.next().filter(|&byte| byte != b'"') {
        let escape = if byte == b'\\' { bytes.next() } else { None };
        let byte = match escape {
            None => byte,
            Some(b'a') => 7,
            Some(b'b') => 8,
            Some(b'e') => 27,
            Some(b'f') => 12,
            Some(b'l' | b'n') => b'\n',
            Some(b'm') => {
                text.push(b'\r');
                b'\n'
            }
            Some(b'q') => b'"',
            Some(b'r') => b'\r',
            Some(b't') => b'\t',
            Some(b'v') => 11,
            Some(b'z') => 0,
            Some(b'x') => {
                let digits =
                    std::iter::from_fn(|| char::from(bytes.next_if(u8::is_ascii_hexdigit)?).to_digit(16));
                digits.take(2).fold(0, |sum, digit| 16 * sum + digit as u8)
            }
            Some(first @ b'0'..=b'7') => {
                let digits = std::iter::from_fn(|| bytes.next_if(|byte| matches!(byte, b'0'..=b'7')));
                digits.take(2).fold(first - b'0', |sum, digit| sum << 3 | (digit - b'0'))
            }
            Some(other) => other,
        };
        text.push(byte);
    }
    (text, input.len() - bytes.len())
}
