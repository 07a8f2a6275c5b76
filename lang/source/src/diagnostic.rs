//! Errors that point into source text.

use std::fmt;
use std::ops::Range;

use lockstep_bytecode::{Location, SourceFile};

/// One error, with all that it takes to show it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    /// What is wrong.
    pub message: String,
    /// The name of the file.
    pub file: String,
    /// Counted from 1.
    pub line: u32,
    /// In characters, counted from 1.
    pub column: u32,
    /// The line's text, or the part of a very long line around the place.
    pub excerpt: String,
    /// The bytes of the excerpt to underline.
    pub highlight: Range<usize>,
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}: {}", self.file, self.line, self.column, self.message)
    }
}

/// Finds the line and column of a byte offset, quickly however long the line is.
pub struct Lines<'a> {
    source: &'a SourceFile,
    starts: Vec<usize>,
    /// How many characters start before each multiple of [`STRIDE`] bytes.
    characters: Vec<usize>,
}

const STRIDE: usize = 64;
/// The most bytes that an excerpt shows on each side of the place.
const CONTEXT: usize = 120;

fn count_characters(bytes: &[u8]) -> usize {
    bytes.iter().filter(|&&byte| byte & 0xC0 != 0x80).count()
}

impl<'a> Lines<'a> {
    /// Indexes a file.
    pub fn new(source: &'a SourceFile) -> Self {
        let starts = [0].into_iter().chain(source.text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        let mut characters = vec![0];
        for chunk in source.text.as_bytes().chunks(STRIDE) {
            characters.push(characters[characters.len() - 1] + count_characters(chunk));
        }
        Lines { source, starts, characters }
    }

    /// The place of a byte offset, for the line table of a program in which this is file number `file`.
    pub fn location(&self, file: u32, offset: usize) -> Location {
        let offset = offset.min(self.source.text.len());
        let line = self.starts.partition_point(|&start| start <= offset);
        let before = |at: usize| {
            self.characters[at / STRIDE]
                + count_characters(&self.source.text.as_bytes()[at - at % STRIDE..at])
        };
        Location {
            file,
            line: line as u32,
            column: (before(offset) - before(self.starts[line - 1])) as u32 + 1,
        }
    }

    /// An error about the bytes in `span`.
    pub fn diagnostic(&self, span: Range<usize>, message: impl Into<String>) -> Diagnostic {
        let text = &self.source.text;
        let at = text.floor_char_boundary(span.start);
        let Location { line, column, .. } = self.location(0, at);
        let line_end = self.starts.get(line as usize).map_or(text.len(), |next| next - 1);
        let from = text.ceil_char_boundary(self.starts[line as usize - 1].max(at.saturating_sub(CONTEXT)));
        let to = text.floor_char_boundary(line_end.min(at + CONTEXT));
        Diagnostic {
            message: message.into(),
            file: self.source.name.clone(),
            line,
            column,
            excerpt: text[from..to].to_owned(),
            highlight: at - from..text.floor_char_boundary(span.end.clamp(at, to)) - from,
        }
    }
}

/// Names a character that a lexer did not expect, so that a look-alike can be told from the real thing.
pub fn describe(character: char) -> String {
    let code = character as u32;
    match character {
        '“' | '”' | '„' | '‘' | '’' => {
            format!("curly quote `{character}` (U+{code:04X}); use a straight one")
        }
        '–' | '—' | '−' => format!("dash `{character}` (U+{code:04X}); use a plain `-`"),
        _ if character.is_ascii_graphic() => format!("character `{character}`"),
        _ if character.is_alphanumeric() => format!("character `{character}` (U+{code:04X})"),
        _ => format!("character U+{code:04X}"),
    }
}
