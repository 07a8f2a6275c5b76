//! Standard input, output and error, which every run has for itself, so that what it prints can be compared.

use lockstep_runtime::Io;

use super::System;
use super::failure::Result;
use super::memory::{Memory, field};
use super::metadata::filetype;
use crate::Calls;

/// `Io` copies what it is given, so it is given no more than this at once.
const PIECE: usize = 1 << 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stream {
    Input,
    Output,
    Error,
}

impl Stream {
    pub const ALL: [Stream; 3] = [Stream::Input, Stream::Output, Stream::Error];

    pub fn filetype(self, io: &Io) -> u8 {
        if io.terminals()[self as usize] { filetype::CHARACTER_DEVICE } else { filetype::UNKNOWN }
    }
}

/// The descriptor of each stream that is open. The system's table cannot tell, since another run may be ahead.
pub(super) struct Streams([Option<u32>; 3]);

impl Default for Streams {
    fn default() -> Self {
        Streams([Some(0), Some(1), Some(2)])
    }
}

impl Streams {
    pub fn at(&self, fd: u32) -> Option<Stream> {
        Stream::ALL.into_iter().find(|&stream| self.0[stream as usize] == Some(fd))
    }

    pub fn close(&mut self, fd: u32) {
        if let Some(stream) = self.at(fd) {
            self.0[stream as usize] = None;
        }
    }

    pub fn renumber(&mut self, from: u32, to: u32) {
        let moved = self.at(from);
        self.close(to);
        if let Some(stream) = moved {
            self.0[stream as usize] = Some(to);
        }
    }
}

/// `fd_write` on standard output or error.
pub(super) fn write(
    stream: Stream,
    mut memory: Memory,
    io: &mut Io,
    vectors: u32,
    count: u32,
    out: u32,
) -> Result {
    let print = if stream == Stream::Error { Io::write_error } else { Io::write };
    let mut total = 0;
    for span in memory.buffers(vectors, count)? {
        memory.bytes(span.address, span.length)?.chunks(PIECE).try_for_each(|piece| print(io, piece))?;
        total += span.length;
    }
    memory.store_u32s(out, &[total])
}

/// `fd_read` on standard input. It fills only the first buffer, since the next might have to wait.
pub(super) fn read(
    calls: &mut Calls<System>,
    mut memory: Memory,
    io: &mut Io,
    vectors: u32,
    count: u32,
    out: u32,
) -> Result {
    let total = match memory.buffers(vectors, count)?.first() {
        Some(&span) => memory.fill(span, |buffer| read_alike(calls, io, buffer))?,
        None => 0,
    };
    memory.store_u32s(out, &[total])
}

/// How much input is there depends on the moment, so the runs that follow take as much of theirs as the first did.
fn read_alike(calls: &mut Calls<System>, io: &mut Io, buffer: &mut [u8]) -> Result<usize> {
    let mut first = None;
    let answer = calls.ask(("input", buffer.len()), |_| {
        // If the first run cannot read, the others should find that out by trying.
        let count = *first.insert(io.read(buffer)).as_ref().unwrap_or(&1);
        count.to_le_bytes().into()
    })?;
    if let Some(read) = first {
        return Ok(read?);
    }
    let (wanted, mut total) = (usize::from_le_bytes(field(&answer, 0)), 0);
    while let count @ 1.. = io.read(&mut buffer[total..wanted])? {
        total += count;
    }
    Ok(total)
}
