//! A module as users hold it: in the binary format, or as text.

use std::path::Path;

use lockstep_bytecode::{Program, SourceFile};
use lockstep_source::{Diagnostic, Lines, decode, describe};
use wasmparser::WasmFeatures;
use wast::Wat;
use wast::core::{Func, FuncKind, Module, ModuleField, ModuleKind};
use wast::lexer::Lexer;
use wast::parser::{self, ParseBuffer};
use wast::token::Span;

use crate::Error;
use crate::error::Cause;

const NO_BREAK: char = '\u{A0}';

const PROPOSALS: [(WasmFeatures, &str); 8] = [
    (WasmFeatures::SIMD, "SIMD"),
    (WasmFeatures::THREADS, "threads"),
    (WasmFeatures::EXCEPTIONS.union(WasmFeatures::LEGACY_EXCEPTIONS), "exceptions"),
    (WasmFeatures::GC, "GC"),
    (WasmFeatures::FUNCTION_REFERENCES, "typed function references"),
    (WasmFeatures::TAIL_CALL, "tail calls"),
    (WasmFeatures::MEMORY64, "64-bit memories or tables"),
    (WasmFeatures::MULTI_MEMORY, "multiple memories"),
];

/// Translates a module in either format.
pub fn compile(name: &str, bytes: &[u8]) -> Result<Program, Error> {
    let refuse = |error| Error::from(Cause::Load { name: name.into(), reason: explain(&error) });
    let Some(text) = as_text(name, bytes) else { return lockstep_wasm::compile(bytes).map_err(refuse) };
    let source = SourceFile { name: name.into(), text };
    let mistake = |error| Error::from(Cause::Compile(vec![diagnostic(&source, &error)]));
    let mut tokens = tokens(&source.text).map_err(mistake)?;
    let mut module: Wat = parser::parse(tokens.track_instr_spans(true)).map_err(mistake)?;
    let binary = module.encode().map_err(mistake)?;

    let (bodies, lines, mut last) = (spans(&module), Lines::new(&source), None);
    let compiled = lockstep_wasm::compile_text(&binary, &mut |body, operator| {
        // The `end` that closes a function is not written.
        let span =
            bodies.get(body).map(|&(head, spans)| *operator.and_then(|at| spans.get(at)).unwrap_or(head));
        last = span;
        span.map(|span| lines.location(0, span.offset())).unwrap_or_default()
    });
    let mut program = compiled.map_err(|error| match last {
        Some(span) => mistake(wast::Error::new(span, explain(&error))),
        None => refuse(error),
    })?;
    program.debug.files.push(source.clone());
    Ok(program)
}

/// The validator speaks of features that are not enabled, as though a flag would do it.
fn explain(error: &lockstep_wasm::Error) -> String {
    let lockstep_wasm::Error::Invalid(invalid) = error else { return error.to_string() };
    let missing = invalid.missing_wasm_feature().unwrap_or(WasmFeatures::empty());
    match PROPOSALS.iter().find(|(features, _)| missing.intersects(*features)) {
        Some((_, name)) => {
            format!("it needs {name}, which Lockstep does not support, at offset {:#x}", invalid.offset())
        }
        None if invalid.message().contains("SIMD") => format!("{error}: Lockstep does not support SIMD"),
        None => error.to_string(),
    }
}

/// For each function with a body, where it is in the text and where each of its operators is.
fn spans<'a>(module: &'a Wat) -> Vec<(&'a Span, &'a [Span])> {
    let Wat::Module(Module { kind: ModuleKind::Text(fields), .. }) = module else { return Vec::new() };
    let body = |field: &'a ModuleField| match field {
        ModuleField::Func(Func { span, kind: FuncKind::Inline { expression, .. }, .. }) => {
            Some((span, expression.instr_spans.as_deref().unwrap_or_default()))
        }
        _ => None,
    };
    fields.iter().filter_map(body).collect()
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
        _ if error.message().contains("parsing components") => lockstep_wasm::Error::Component.to_string(),
        _ => error.message(),
    };
    let length = rest.find(|next: char| next.is_whitespace() || "()".contains(next)).unwrap_or(rest.len());
    Lines::new(source).diagnostic(start..start + length, message)
}
