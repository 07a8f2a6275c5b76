//! Finds where names and delimited text begin and end.

const NO_BREAK_SPACE: &[u8] = "\u{a0}".as_bytes();

/// The length of the white space that `text` starts with: one character's, or zero.
fn blank(text: &[u8]) -> usize {
    match text {
        [..=b' ', ..] => 1,
        _ if text.starts_with(NO_BREAK_SPACE) => NO_BREAK_SPACE.len(),
        _ => 0,
    }
}

/// The length of the `delimiter` that `text` starts with, or zero. A space stands for all white space.
fn delimiter_at(text: &[u8], delimiter: u8) -> usize {
    if delimiter == b' ' { blank(text) } else { usize::from(text.first() == Some(&delimiter)) }
}

/// How many bytes of delimiters `text` starts with.
pub fn leading(text: &[u8], delimiter: u8) -> usize {
    let mut at = 0;
    while let length @ 1.. = delimiter_at(&text[at..], delimiter) {
        at += length;
    }
    at
}

/// How many bytes come before the first delimiter, and how long that is: zero if there is none.
pub fn up_to(text: &[u8], delimiter: u8) -> (usize, usize) {
    let mut lengths = (0..text.len()).map(|at| (at, delimiter_at(&text[at..], delimiter)));
    lengths.find(|&(_, length)| length > 0).unwrap_or((text.len(), 0))
}
