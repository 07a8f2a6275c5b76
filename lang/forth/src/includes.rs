//! Finds the files that a text includes, without running it.

use std::path::PathBuf;

use lockstep_source::SourceFile;

use crate::data::paths::resolve;
use crate::data::scan::{leading, up_to};

/// The files that `source` includes by a literal name, each as the paths that a run will ask its `Files` for, up to
/// the first that exists. An included file's own name is that path. Nothing runs, so files under a false `[if]` are listed too.
pub fn literal_includes(source: &SourceFile, folders: &[PathBuf]) -> Vec<Vec<PathBuf>> {
    let mut text = Scanner(source.text.as_bytes());
    let mut paths = Vec::new();
    let mut string = None;
    while let word @ [_, ..] = text.name() {
        let before = string.take();
        match word.to_ascii_lowercase().as_slice() {
            b"\\" | b"\\g" if !text.0.starts_with(b"\n") => _ = text.on_line(b'\n'),
            b"(" => _ = text.through(b')'),
            b".(" => _ = text.on_line(b')'),
            b".\"" | b"c\"" | b"abort\"" => _ = text.on_line(b'"'),
            b"s\"" | b"s\\\"" => string = Some(text.on_line(b'"')),
            b":" | b"'" | b"[']" | b"char" | b"[char]" | b"postpone" | b"[defined]" | b"[undefined]" => {
                text.name();
            }
            b"include" | b"require" | b"needs" => paths.push(resolve(&source.name, text.name(), folders)),
            b"included" | b"required" => {
                paths.extend(before.map(|name| resolve(&source.name, name, folders)))
            }
            _ => {}
        }
    }
    paths
}

/// The text that has not been read yet.
struct Scanner<'a>(&'a [u8]);

impl<'a> Scanner<'a> {
    /// The next name. A line feed after it stays, so that nothing is parsed from the next line.
    fn name(&mut self) -> &'a [u8] {
        let text = &self.0[leading(self.0, b' ')..];
        let (length, blank) = up_to(text, b' ');
        self.0 = &text[length..];
        if !self.0.starts_with(b"\n") {
            self.0 = &self.0[blank..];
        }
        &text[..length]
    }

    fn through(&mut self, delimiter: u8) -> &'a [u8] {
        let (text, (length, after)) = (self.0, up_to(self.0, delimiter));
        self.0 = &text[length + after..];
        &text[..length]
    }

    /// The text up to a delimiter or the end of the line.
    fn on_line(&mut self, delimiter: u8) -> &'a [u8] {
        let end = self.0.iter().copied().find(|&byte| byte == delimiter || byte == b'\n');
        self.through(end.unwrap_or(delimiter))
    }
}
