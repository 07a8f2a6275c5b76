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

/// Standard input, output and error. By default there is no input, and the other two are captured.
#[derive(Default)]
pub struct Io {
    output: Vec<u8>,
    sink: Option<Box<dyn Write + Send>>,
    at_once: bool,
    failure: Option<io::Error>,
    errors: Vec<u8>,
    error_sink: Option<Box<dyn Write + Send>>,
    terminals: [bool; 3],
    source: Option<Box<dyn BufRead + Send>>,
    input: Vec<u8>,
    position: usize,
    consumed: u64,
}

impl Io {
    /// Sends output to `sink`: at every write if `at_once`, for one that buffers or must not, else as a buffer fills.
    pub fn write_to(&mut self, sink: Box<dyn Write + Send>, at_once: bool) {
        (self.sink, self.at_once, self.failure) = (Some(sink), at_once, None);
    }

    /// Sends standard error to `sink`, at every write.
    pub fn write_errors_to(&mut self, sink: Box<dyn Write + Send>) {
        self.error_sink = Some(sink);
    }

    /// Says which of standard input, output and error a program is to take for terminals.
    pub fn set_terminals(&mut self, terminals: [bool; 3]) {
        self.terminals = terminals;
    }

    /// Which of standard input, output and error are terminals. By default none is.
    pub fn terminals(&self) -> [bool; 3] {
        self.terminals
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

    /// What was written to standard error while it had no sink.
    pub fn captured_errors(&self) -> &[u8] {
        &self.errors
    }

    /// Takes what [`captured_errors`](Self::captured_errors) shows.
    pub fn take_captured_errors(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.errors)
    }

    /// Prints. Once the sink has failed, so does this.
    #[inline]
    pub fn write(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        self.check_open()?;
        match &mut self.sink {
            None => check_room(&mut self.output, bytes)?,
            Some(sink) if self.at_once => {
                self.failure = sink.write_all(bytes).err();
                return Ok(());
            }
            Some(_) if bytes.len() >= BUFFER => return self.write_through(bytes),
            Some(_) => {}
        }
        self.output.extend_from_slice(bytes);
        if self.output.len() >= BUFFER {
            self.flush();
        }
        Ok(())
    }

    /// Passes on what is too long to be worth a copy.
    #[cold]
    fn write_through(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        self.flush();
        if let (Some(sink), None) = (&mut self.sink, &self.failure) {
            self.failure = sink.write_all(bytes).and_then(|()| sink.flush()).err();
        }
        Ok(())
    }

    /// Prints on standard error, after all waiting output, since the two often go to one place.
    ///
    /// A closed pipe is a [`failure`](Self::failure). Any other loses the message, which is no reason to stop.
    pub fn write_error(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        self.flush();
        let Some(sink) = &mut self.error_sink else {
            check_room(&mut self.errors, bytes)?;
            self.errors.extend_from_slice(bytes);
            return Ok(());
        };
        match sink.write_all(bytes).and_then(|()| sink.flush()) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                self.failure.get_or_insert(error);
                self.check_open()
            }
            _ => Ok(()),
        }
    }

    #[inline]
    fn check_open(&self) -> Result<(), Fault> {
        let Some(error) = &self.failure else { return Ok(()) };
        Err(Fault::new(TrapKind::OutputClosed, format_args!("cannot write the output: {error}")))
    }

    /// Passes on all waiting output. A host does this when a run ends.
    #[inline]
    pub fn flush(&mut self) {
        if self.sink.is_some() && (self.at_once || !self.output.is_empty()) {
            self.pass_on();
        }
    }

    fn pass_on(&mut self) {
        if let Some(sink) = &mut self.sink {
            if let Err(error) = sink.write_all(&self.output).and_then(|()| sink.flush()) {
                self.failure = Some(error);
            }
            self.output.clear();
        }
    }

    /// Why the sink took no more output.
    #[inline]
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
                source.take(MAX_LINE).read_until(b'\n', &mut self.input).map_err(unreadable)?;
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

    /// Takes as much input as is there and fits `buffer`, lines or not. It waits only if there is none, and
    /// gives 0 at the end.
    pub fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Fault> {
        let waiting = &self.input[self.position..];
        if !waiting.is_empty() || buffer.is_empty() {
            let count = waiting.len().min(buffer.len());
            buffer[..count].copy_from_slice(&waiting[..count]);
            self.consume(count);
            return Ok(count);
        }
        self.flush();
        let Some(source) = &mut self.source else { return Ok(0) };
        let count = loop {
            match source.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                read => break read.map_err(unreadable)?,
            }
        };
        self.consumed += count as u64;
        Ok(count)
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

#[inline]
fn check_room(captured: &mut Vec<u8>, bytes: &[u8]) -> Result<(), Fault> {
    if captured.len() + bytes.len() > MAX_CAPTURED {
        return Err(Fault::new(TrapKind::OutOfMemory, "out of memory: captured output has reached 256 MiB"));
    }
    Ok(captured.try_reserve(bytes.len()).map_err(|_| TrapKind::OutOfMemory)?)
}

fn unreadable(error: io::Error) -> Fault {
    Fault::new(TrapKind::BadInput, format_args!("cannot read the input: {error}"))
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

    #[test]
    fn errors_keep_their_place_among_the_output() {
        let (mut reader, writer) = io::pipe().unwrap();
        let mut io = Io::default();
        io.write_to(Box::new(writer.try_clone().unwrap()), false);
        io.write_errors_to(Box::new(writer));
        io.write(b"one ").unwrap();
        io.write_error(b"two").unwrap();
        let mut both = [0; 7];
        reader.read_exact(&mut both).unwrap();
        assert_eq!(&both, b"one two");

        drop(reader);
        assert!(io.write_error(b"three").is_err());
        assert_eq!(io.failure().map(io::Error::kind), Some(io::ErrorKind::BrokenPipe));
    }

    #[test]
    fn a_read_takes_what_is_there_and_waits_for_no_more() {
        let (reader, mut writer) = io::pipe().unwrap();
        writer.write_all(b"ab\nc\nd").unwrap();
        let mut io = Io::default();
        io.read_from(Box::new(io::BufReader::new(reader)));
        assert_eq!(io.read_byte().unwrap(), Some(b'a'));
        let mut buffer = [0; 64];
        for expected in [&b"b\n"[..], b"c\nd"] {
            let count = io.read(&mut buffer).unwrap();
            assert_eq!(&buffer[..count], expected);
        }
        drop(writer);
        assert_eq!((io.read(&mut buffer).unwrap(), io.consumed()), (0, 6));
    }
}
