//! Splits text into tokens. What a number or a string is worth is left to [`value`](crate::value).

use std::ops::Range;

/// Some bytes of a source file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span {
    pub file: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// Through the end of `last`, unless a macro has brought the two together from different places.
    pub fn to(self, last: Span) -> Span {
        if last.file == self.file && last.start >= self.start { Span { end: last.end, ..self } } else { self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A mnemonic, a directive or a name.
    Word,
    /// A number, a character or a string.
    Literal,
    /// Any other character. `<` and `>` stand for `<<` and `>>`.
    Mark(char),
    /// A lone `<` or `>`.
    Angle,
    EndOfLine,
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
    /// For a name that is local to a macro, which use of it this is. Otherwise zero.
    pub scope: u32,
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '.' | '$' | '@' | '?')
}

/// The first token of `text` from byte `from` on. At the end of the text it is an empty `EndOfLine`.
pub fn token(file: u32, text: &str, from: usize) -> Token {
    // A byte-order mark turns up inside files that were joined, and Ctrl-Z at the end of those from DOS.
    let blank = |c: char| c != '\n' && (c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{1A}'));
    let mut rest = text[from..].trim_start_matches(blank);
    if rest.starts_with([';', '#']) {
        rest = &rest[rest.find('\n').unwrap_or(rest.len())..];
    }
    let (kind, length) = match rest.chars().next() {
        None => (Kind::EndOfLine, 0),
        Some('\n') => (Kind::EndOfLine, 1),
        Some('0'..='9') => (Kind::Literal, number_length(rest)),
        Some(quote @ ('"' | '\'')) => (Kind::Literal, quoted_length(rest, quote)),
        Some(c @ ('<' | '>')) if rest[1..].starts_with(c) => (Kind::Mark(c), 2),
        Some('<' | '>') => (Kind::Angle, 1),
        Some(c) if is_word(c) => (Kind::Word, word_length(rest)),
        Some(c) => (Kind::Mark(c), c.len_utf8()),
    };
    let start = text.len() - rest.len();
    Token { kind, span: Span { file, start: start as u32, end: (start + length) as u32 }, scope: 0 }
}

fn word_length(text: &str) -> usize {
    text.find(|c| !is_word(c)).unwrap_or(text.len())
}

/// Takes in any letters that follow, so that `12abc` is one bad number and not a number and a word.
fn number_length(text: &str) -> usize {
    let (digits, rest) = text.split_at(word_length(text));
    let mantissa = digits.strip_suffix(['e', 'E']);
    let is_decimal = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    match rest.strip_prefix(['+', '-']) {
        Some(exponent) if mantissa.is_some_and(is_decimal) => digits.len() + 1 + word_length(exponent),
        _ => digits.len(),
    }
}

/// Through the closing quote, or else to the end of the line.
fn quoted_length(text: &str, quote: char) -> usize {
    let mut escaped = false;
    for (at, c) in text.char_indices().skip(1) {
        match c {
            '\n' => return at,
            _ if c == quote && !escaped => return at + 1,
            _ => escaped = c == '\\' && !escaped,
        }
    }
    text.len()
}
