//! Open files, by their identifiers.
//!
//! Reading is buffered and writing is not, so nothing is lost when a program ends without closing a file.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Seek};

use crate::data::Map;
use crate::data::layout::FILES;

/// The identifiers before the first of an open file are those of the standard streams.
const FIRST: u64 = FILES + 3;

#[derive(Default)]
pub struct OpenFiles {
    files: Map<u64, (String, BufReader<File>)>,
    /// No identifier is used twice, so one that has been closed cannot reach another file.
    opened: u64,
}

impl OpenFiles {
    pub fn add(&mut self, name: &[u8], file: File) -> u64 {
        self.files.insert(FIRST + self.opened, (String::from_utf8_lossy(name).into(), BufReader::new(file)));
        self.opened += 1;
        FIRST + self.opened - 1
    }

    pub fn close(&mut self, id: u64) -> io::Result<String> {
        self.files.remove(&id).map(|(name, _)| name).ok_or_else(|| not_open(id))
    }

    /// Works on a file through its buffer, and puts a failure into words.
    pub fn with<T>(
        &mut self,
        id: u64,
        verb: &str,
        action: impl FnOnce(&mut BufReader<File>) -> io::Result<T>,
    ) -> io::Result<T> {
        let (name, file) = self.files.get_mut(&id).ok_or_else(|| not_open(id))?;
        action(file).map_err(|error| io::Error::new(error.kind(), format!("cannot {verb} `{name}`: {error}")))
    }

    /// Changes a file, from the place up to which the program has read.
    pub fn change(
        &mut self,
        id: u64,
        verb: &str,
        action: impl FnOnce(&mut File) -> io::Result<()>,
    ) -> io::Result<()> {
        self.with(id, verb, |file| {
            if !file.buffer().is_empty() {
                let position = file.stream_position()?;
                file.seek(io::SeekFrom::Start(position))?;
            }
            action(file.get_mut())
        })
    }
}

fn not_open(id: u64) -> io::Error {
    io::Error::new(ErrorKind::InvalidInput, format!("{} is not the identifier of an open file", id as i64))
}

/// At most `room` bytes of a line, and then one that says whether the file ended first. The line's end is taken only if
/// there was room to spare.
pub fn read_line(source: &mut impl BufRead, room: usize) -> io::Result<Vec<u8>> {
    let mut line = Vec::new();
    let ended = loop {
        if line.len() == room {
            break false;
        }
        let Some(&byte) = source.fill_buf()?.first() else { break true };
        source.consume(1);
        if byte == b'\r' && source.fill_buf()?.starts_with(b"\n") {
            source.consume(1);
        }
        if matches!(byte, b'\n' | b'\r') {
            break false;
        }
        line.push(byte);
    };
    line.push(ended.into());
    Ok(line)
}
