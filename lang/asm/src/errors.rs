//! Collects errors, so that one run reports them all.

use std::collections::BTreeMap;

use lockstep_source::{Diagnostic, Lines};

use crate::lexer::Span;

/// A file with more errors than this is not assembly, and their list would fill the memory.
const MAX_ERRORS: usize = 10_000;

pub enum Error {
    At(Span, String),
    /// Follows from an error that has been reported.
    Consequence,
}

pub type Result<T> = std::result::Result<T, Error>;

pub fn fail<T>(span: Span, message: impl Into<String>) -> Result<T> {
    Err(Error::At(span, message.into()))
}

/// Quotes a piece of source, or the start of a long one.
pub fn quote(text: &str) -> String {
    format!("`{text:.60}{}`", if text.chars().nth(60).is_some() { "…" } else { "" })
}

/// The first error at each place, so that a faulty macro is reported once however often it is used.
#[derive(Default)]
pub struct Errors(BTreeMap<Span, String>);

impl Errors {
    /// Notes the error, if this is one.
    pub fn check<T>(&mut self, result: Result<T>) -> Option<T> {
        match result {
            Ok(value) => return Some(value),
            Err(Error::At(span, mut message)) if !self.is_full() => {
                if self.0.len() == MAX_ERRORS {
                    message = format!("giving up after {MAX_ERRORS} errors");
                }
                self.0.entry(span).or_insert(message);
            }
            Err(_) => {}
        }
        None
    }

    pub fn is_full(&self) -> bool {
        self.0.len() > MAX_ERRORS
    }

    /// The errors in the order of the source. `files` has the lines of each file.
    pub fn diagnostics(self, files: &[Lines]) -> Vec<Diagnostic> {
        let describe =
            |(span, message): (Span, _)| files[span.file as usize].diagnostic(span.range(), message);
        self.0.into_iter().map(describe).collect()
    }
}
