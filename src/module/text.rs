//! A module as users hold it: in the binary format, or as text.

use std::path::Path;

use lockstep_bytecode::{Program, SourceFile};
use lockstep_source::{Diagnostic, Lines, decode, describe};
use wast::Wat;
use wast::lexer::Lexer;
use wast::parser::{self, ParseBuffer};

use crate::error::Cause;

const NO_BREAK: char = '\u{A0}';

/// Translates a module in either format.
pub(crate) fn compile(name: &str, bytes: &[u8]) -> Result<Program, Cause> {
    let refuse = |error: lockstep_wasm::Error| Cause::Load { name: name.into(), reason: error.to_string() };
    let Some(text) = as_text(name, bytes) else { return lockstep_wasm::compile(bytes).map_err(refuse) };
    let source = SourceFile { name: name.into(), text };
    let binary = tokens(&source.text).and_then(|tokens| parser::parse::<Wat>(&tokens)?.encode());
    let binary = binary.map_err(|error| Cause::Compile(vec![diagnostic(&source, &error)]))?;
    let mut program = lockstep_wasm::compile(&binary).map_err(refuse)?;
    program.debug.files.push(source);
    Ok(program)
}

/// What starts as neither format does is taken for the one whose complaint will make more sense.
fn as_text(name: &str, bytes: &[u8]) -> Option<String> {
    if lockstep_wasm::has_magic(bytes) {
        return None;
    }
    let text = read(bytes);
    let named_binary =
        Path::new(name).extension().is_some_and(|extension| extension.eq_ignore_ascii_case("wasm"));
    (text.trim_start().starts_with(['(', ';']) || !named_binary && !text.contains('\0')).then_some(text)
}

/// Decodes text, and makes a plain space of each non-breaking one that lies between tokens.
pub fn read(bytes: &[u8]) -> String {
    let text = decode(bytes);
    if !text.contains(NO_BREAK) {
        return text;
    }
    let (lexer, mut plain, mut position) = (lexer(&text), String::new(), 0);
    loop {
        let start = position;
        if text[start..].starts_with(NO_BREAK) {
            position += NO_BREAK.len_utf8();
            plain.push(' ');
        } else if let Ok(Some(_)) = lexer.parse(&mut position) {
            plain.push_str(&text[start..position]);
        } else {
            return plain + &text[start..];
        }
    }
}

/// Text that is ready to be parsed.
pub fn tokens(text: &str) -> Result<ParseBuffer<'_>, wast::Error> {
    ParseBuffer::new_with_lexer(lexer(text))
}

/// A name may hold any character, those that turn the direction of text included.
fn lexer(text: &str) -> Lexer<'_> {
    let mut lexer = Lexer::new(text);
    lexer.allow_confusing_unicode(true);
    lexer
}

/// Points at the word that a mistake in `source` is in.
pub fn diagnostic(source: &SourceFile, error: &wast::Error) -> Diagnostic {
    let start = source.text.floor_char_boundary(error.span().offset());
    let rest = &source.text[start..];
    let message = match (error.lex_error(), rest.chars().next()) {
        (Some(wast::lexer::LexError::Unexpected(_)), Some(odd)) => format!("unexpected {}", describe(odd)),
        _ => error.message(),
    };
    let length = rest.find(|next: char| next.is_whitespace() || "()".contains(next)).unwrap_or(rest.len());
    Lines::new(source).diagnostic(start..start + length, message)
}
