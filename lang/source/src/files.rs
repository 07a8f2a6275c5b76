//! Reading and decoding source files.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

/// The most bytes that a source or `.bc` file may have.
pub const MAX_FILE: u64 = 64 << 20;

/// Where a program's includes come from. A guest reaches no file but through this.
pub trait Files: Send {
    /// The bytes of a file. The path has already been joined to the including file's folder.
    fn read(&mut self, path: &Path) -> io::Result<Vec<u8>>;

    /// The path of the file that source in `folder` calls `name`.
    fn locate(&self, folder: &Path, name: &str) -> PathBuf {
        folder.join(name)
    }
}

/// The real file system.
pub struct Disk;

impl Files for Disk {
    fn read(&mut self, path: &Path) -> io::Result<Vec<u8>> {
        read(path)
    }
}

/// Refuses every file.
pub struct NoFiles;

impl Files for NoFiles {
    fn read(&mut self, _: &Path) -> io::Result<Vec<u8>> {
        Err(io::Error::new(
            io::ErrorKind::PermissionDenied,
            "the host does not allow this program to open files",
        ))
    }
}

/// Reads a file of at most [`MAX_FILE`] bytes.
pub fn read(path: &Path) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    if file.metadata()?.len() > MAX_FILE { Err(too_large()) } else { read_stream(file) }
}

/// Reads a stream of at most [`MAX_FILE`] bytes.
pub fn read_stream(stream: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream.take(MAX_FILE + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_FILE { Err(too_large()) } else { Ok(bytes) }
}

fn too_large() -> io::Error {
    io::Error::new(io::ErrorKind::FileTooLarge, "it is larger than the limit of 64 MiB")
}

/// The text of a source file, with line feeds for line ends and a `#!` line left blank.
///
/// A byte-order mark gives the encoding. Without one it is UTF-8, or failing that Windows-1252.
/// Non-breaking spaces stay, since a string may hold one: each lexer takes them for white space.
pub fn decode(bytes: &[u8]) -> String {
    let mut text = match bytes {
        [0xEF, 0xBB, 0xBF, rest @ ..] => String::from_utf8_lossy(rest).into_owned(),
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        _ => str::from_utf8(bytes).map_or_else(|_| windows_1252(bytes), str::to_owned),
    };
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    if text.starts_with("#!") {
        text.drain(..text.find('\n').unwrap_or(text.len()));
    }
    text
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let (pairs, odd) = bytes.as_chunks();
    let characters = char::decode_utf16(pairs.iter().copied().map(unit)).map(Result::ok);
    characters
        .chain(odd.iter().map(|_| None))
        .map(|decoded| decoded.unwrap_or(char::REPLACEMENT_CHARACTER))
        .collect()
}

/// A crate of encodings would put the tables of all the others into every executable that `build` makes.
fn windows_1252(bytes: &[u8]) -> String {
    // Only the bytes from 0x80 to 0x9F differ from the first code points of Unicode.
    let special: Vec<char> = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8D}Ž\u{8F}\u{90}‘’“”•–—˜™š›œ\u{9D}žŸ".chars().collect();
    bytes.iter().map(|&byte| special.get(usize::from(byte ^ 0x80)).copied().unwrap_or(byte.into())).collect()
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn windows_1252_is_latin_1_but_for_its_punctuation() {
        assert_eq!(decode(b"\x00a\x7F\x80\x81\x93\x9F\xA0\xFF"), "\0a\x7F€\u{81}“Ÿ\u{A0}ÿ");
    }

    #[test]
    fn broken_utf16_becomes_replacement_characters() {
        assert_eq!(decode(b"\xFF\xFE\x3D\xD8\x00\xDE\x00\xD8a\x00b"), "😀\u{FFFD}a\u{FFFD}");
        assert_eq!(decode(b"\xFE\xFF\x00a"), "a");
    }
}
