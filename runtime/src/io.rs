//! A program's input and output.
//!
//! Input can be looked at before it is taken, so that an instruction that fails has consumed nothing.

use std::io::{self, BufRead, Read, Write};

use crate::{Fault, TrapKind};

/// Output is passed on once this much is waiting.
const BUFFER: usize = 1 << 14;
/// The most output that is kept when it has nowhere to go.
const MAX_CAPTURED: usize = 1 << 28;
/// A longer line of input comes in pieces.
const MAX_LINE: u64 = 1 << 26;

/// Standard input and output. By default there is no input, and the output is captured.
#[derive(Default)]
pub struct Io {
    output: Vec<u8>,
    sink: Option<Box<dyn Write + Send>>,
    at_once: bool,
    failure: Option<io::Error>,
    source: Option<Box<dyn BufRead + Send>>,
    input: Vec<u8>,
    position: usize,
    consumed: u64,
}

impl Io {
    /// Sends output to `sink`: at every write if `at_once`, as a terminal needs, else as a buffer fills.
    pub fn write_to(&mut self, sink: Box<dyn Write + Send>, at_once: bool) {
        (self.sink, self.at_once, self.failure) = (Some(sink), at_once, None);
    }

    /// Takes input from `source`, no more than a line ahead of the program.
    pub fn read_from(&mut self, source: Box<dyn BufRead + Send>) {
        self.source = Some(source);
    }

    /// The output that has not been passed on: all of it, if there is no sink.
    pub fn captured(&self) -> &[u8] {
        &self.output
    }

    /// Takes what [`captured`](Self::captured) shows.
    pub fn take_captured(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.output)
    }

    /// Prints. Once the sink has failed, so does this.
    #[inline]
    pub fn write(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        if let Some(error) = &self.failure {
            return Err(Fault::new(TrapKind::OutputClosed, format_args!("cannot write the output: {error}")));
        }
        if self.sink.is_none() && self.output.len() + bytes.len() > MAX_CAPTURED {
            return Err(Fault::new(
                TrapKind::OutOfMemory,
                "out of memory: captured output has reached 256 MiB",
            ));
        }
        self.output.extend_from_slice(bytes);
        if self.output.len() >= BUFFER || self.at_once {
            self.flush();
        }
        Ok(())
    }

    /// Passes on all waiting output. A host does this when a run ends.
    pub fn flush(&mut self) {
        if let (Some(sink), false) = (&mut self.sink, self.output.is_empty()) {
            if let Err(error) = sink.write_all(&self.output).and_then(|()| sink.flush()) {
                self.failure = Some(error);
            }
            self.output.clear();
        }
    }

    /// Why the sink took no more output.
    pub fn failure(&self) -> Option<&io::Error> {
        self.failure.as_ref()
    }

    /// The rest of the current line of input with its line feed, not yet taken. It is empty only at the end.
    pub fn peek_line(&mut self) -> Result<&[u8], Fault> {
        if self.position == self.input.len() {
            // Whoever is about to type should see the prompt.
            self.flush();
            self.input.clear();
            self.position = 0;
            if let Some(source) = &mut self.source {
                let read = source.take(MAX_LINE).read_until(b'\n', &mut self.input);
                read.map_err(|error| {
                    Fault::new(TrapKind::BadInput, format_args!("cannot read the input: {error}"))
                })?;
            }
        }
        Ok(&self.input[self.position..])
    }

    /// Takes bytes that [`peek_line`](Self::peek_line) showed.
    pub fn consume(&mut self, bytes: usize) {
        let bytes = bytes.min(self.input.len() - self.position);
        self.position += bytes;
        self.consumed += bytes as u64;
    }

    /// How many bytes of input the program has taken.
    pub fn consumed(&self) -> u64 {
        self.consumed
    }

    /// Takes one byte, unless the input has ended.
    pub fn read_byte(&mut self) -> Result<Option<u8>, Fault> {
        let byte = self.peek_line()?.first().copied();
        self.consume(1);
        Ok(byte)
    }

    /// Skips white space and takes a decimal integer.
    pub(crate) fn read_integer(&mut self) -> Result<i32, Fault> {
        loop {
            let line = self.peek_line()?;
            let blank = line.len() - line.trim_ascii_start().len();
            if blank > 0 {
                self.consume(blank);
                continue;
            }
            let word = line.split(u8::is_ascii_whitespace).next().unwrap_or_default();
            let (length, text) = (word.len(), String::from_utf8_lossy(word));
            let Ok(number) = text.parse() else {
                let found = if length == 0 { "the end of the input".into() } else { format!("`{text:.40}`") };
                return Err(Fault::new(
                    TrapKind::BadInput,
                    format_args!("bad input: wanted a 32-bit integer, found {found}"),
                ));
            };
            self.consume(length);
            return Ok(number);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_watched_sink_gets_part_of_a_line_at_once() {
        for (at_once, waiting) in [(true, ""), (false, "start")] {
            let mut io = Io::default();
            io.write_to(Box::new(io::sink()), at_once);
            assert!(io.write(b"start").is_ok());
            assert_eq!(io.captured(), waiting.as_bytes());
        }
    }
}
