//! Reading and decoding source files.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, WINDOWS_1252};

/// The most bytes that a source or `.bc` file may have.
pub const MAX_FILE: u64 = 64 << 20;

/// Where a program's includes come from. A guest reaches no file but through this.
pub trait Files: Send {
    /// The bytes of a file. The path has already been joined to the including file's folder.
    fn read(&mut self, path: &Path) -> io::Result<Vec<u8>>;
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
    let mut text = match (Encoding::for_bom(bytes), str::from_utf8(bytes)) {
        (Some((encoding, _)), _) => encoding.decode_with_bom_removal(bytes).0.into_owned(),
        (None, Ok(text)) => text.to_owned(),
        (None, Err(_)) => WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned(),
    };
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    if text.starts_with("#!") {
        text.drain(..text.find('\n').unwrap_or(text.len()));
    }
    text
}
