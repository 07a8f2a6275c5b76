//! The stack of input sources, and parsing from the innermost.
//!
//! The current line lies in linear memory and `>in` is a variable there, since programs change both.

use lockstep_bytecode::Location;

use crate::Forth;
use crate::dictionary::WordId;
use crate::exception::{Result, Throw, code};
use crate::space::{Span, TO_IN};

/// How deep `evaluate` and `include` nest together.
const MAX_INPUTS: usize = 1024;
const NO_BREAK_SPACE: &[u8] = "\u{a0}".as_bytes();

#[derive(Clone, Copy)]
pub enum Source {
    /// One of the program's files, or what was typed at a prompt. The offsets are those of the current
    /// line and the next in its text.
    Text { typed: bool, start: usize, next: usize },
    /// The string of an `evaluate`.
    String,
    /// Standard input, after `quit`.
    Terminal,
    /// No text: the host has called a word.
    Host,
}

pub struct Input {
    pub source: Source,
    /// Tells this source from all others, for `restore-input`.
    pub serial: u64,
    /// What `source` gives.
    pub line: Span,
    /// The heap block that lines are copied to.
    buffer: Span,
    /// The name that the interpreter read last.
    pub word: Span,
    /// The place of that name. A string keeps the place of the word that evaluates it.
    pub location: Location,
    /// The byte of the line that the location's column has been counted to.
    counted: usize,
    /// What `>in` was in the source below.
    outer_position: u64,
    /// Where bytecode goes on when this source ends, if bytecode started it.
    pub resume: Option<u32>,
    /// How many calls were in progress as it started.
    pub returns: usize,
    /// The definition that was open as it started.
    pub open: Option<WordId>,
}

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

impl Forth {
    /// The innermost source. Words run only while there is one.
    pub(crate) fn input(&mut self) -> &mut Input {
        self.inputs.last_mut().expect("a word is running")
    }

    /// The word that the text interpreter has read last.
    pub fn location(&self) -> Location {
        self.inputs.last().map(|input| input.location).unwrap_or_default()
    }

    /// The bytes of a span that was checked as it became input.
    pub(crate) fn text(&self, span: Span) -> &[u8] {
        self.machine.world.memory.slice(span.address, span.length).unwrap_or_default()
    }

    /// Hands control to the text interpreter, on a new source whose line is empty.
    pub(crate) fn begin_input(&mut self, source: Source) -> Result<&mut Input> {
        if self.inputs.len() >= MAX_INPUTS {
            let message = format!("return stack overflow: `evaluate` nests more than {MAX_INPUTS} deep");
            return Err(Throw::new(code::RETURN_OVERFLOW, message));
        }
        self.inputs_begun += 1;
        self.inputs.push(Input {
            source,
            serial: self.inputs_begun,
            line: Span::default(),
            buffer: Span::default(),
            word: Span::default(),
            location: self.location(),
            counted: 0,
            outer_position: self.variable(TO_IN),
            resume: self.running.then_some(self.machine.pc),
            returns: self.machine.returns.len(),
            open: self.open.as_ref().map(|open| open.word),
        });
        self.set_variable(TO_IN, 0);
        self.running = false;
        Ok(self.input())
    }

    pub(crate) fn begin_text(&mut self, file: u32, typed: bool) -> Result {
        let input = self.begin_input(Source::Text { typed, start: 0, next: 0 })?;
        input.location = Location { file, line: 0, column: 1 };
        Ok(())
    }

    /// Ends all sources but the first `kept`, and gives control back to whatever started them.
    pub(crate) fn drop_inputs(&mut self, kept: usize) {
        while self.inputs.len() > kept
            && let Some(input) = self.inputs.pop()
        {
            self.heap.release(input.buffer.address);
            self.set_variable(TO_IN, input.outer_position);
            self.running = input.resume.is_some();
            self.machine.pc = input.resume.unwrap_or(self.machine.pc);
        }
    }

    /// Moves to the next line of the innermost source, and says whether it has one.
    pub(crate) fn next_line(&mut self) -> Result<bool> {
        let Input { source, location, .. } = *self.input();
        match source {
            Source::Text { next, .. } => self.go_to_line(next, location.line.saturating_add(1)),
            Source::Terminal => self.next_terminal_line(),
            Source::String | Source::Host => Ok(false),
        }
    }

    /// Makes the line at `offset` of the innermost text the current one, and says whether there is one.
    pub(crate) fn go_to_line(&mut self, offset: usize, number: u32) -> Result<bool> {
        let file = self.location().file as usize;
        let rest = self.program.debug.files[file].text.as_bytes().get(offset..).unwrap_or_default();
        if rest.is_empty() {
            return Ok(false);
        }
        let line = rest[..up_to(rest, b'\n').0].to_vec();
        self.set_line(&line)?;
        let input = self.input();
        if let Source::Text { start, next, .. } = &mut input.source {
            (*start, *next) = (offset, offset + line.len() + 1);
        }
        (input.location.line, input.location.column) = (number, 1);
        Ok(true)
    }

    pub(crate) fn next_terminal_line(&mut self) -> Result<bool> {
        let Some(line) = self.read_line()? else { return Ok(false) };
        self.set_line(&line).map(|()| true)
    }

    /// Takes a line from standard input, and gives it without its end.
    pub(crate) fn read_line(&mut self) -> Result<Option<Vec<u8>>> {
        let io = &mut self.machine.world.io;
        let mut line = io.peek_line()?.to_vec();
        if line.is_empty() {
            return Ok(None);
        }
        io.consume(line.len());
        line.pop_if(|last| *last == b'\n');
        line.pop_if(|last| *last == b'\r');
        Ok(Some(line))
    }

    fn set_line(&mut self, line: &[u8]) -> Result {
        let mut buffer = self.input().buffer;
        if line.len() as u64 >= buffer.length {
            let length = (line.len() as u64 + 1).next_power_of_two().max(256);
            let address = self.allocate(length)?;
            self.heap.release(buffer.address);
            buffer = Span { address, length };
        }
        let line = self.write(buffer.address, line)?;
        let input = self.input();
        (input.line, input.buffer, input.word, input.counted) = (line, buffer, Span::default(), 0);
        self.set_variable(TO_IN, 0);
        Ok(())
    }

    /// What is left of the current line.
    pub(crate) fn parse_area(&self) -> Span {
        let line = self.inputs.last().map(|input| input.line).unwrap_or_default();
        let position = self.variable(TO_IN).min(line.length);
        Span { address: line.address + position, length: line.length - position }
    }

    /// Moves `>in` on.
    pub(crate) fn advance(&mut self, bytes: usize) {
        let length = self.input().line.length;
        self.set_variable(TO_IN, self.variable(TO_IN).saturating_add(bytes as u64).min(length));
    }

    /// Takes the text up to a delimiter, and says whether that was found before the end of the line.
    pub(crate) fn parse(&mut self, delimiter: u8) -> (Span, bool) {
        let area = self.parse_area();
        let (length, after) = up_to(self.text(area), delimiter);
        self.advance(length + after);
        (Span { length: length as u64, ..area }, after > 0)
    }

    /// Passes over delimiters, and takes the text up to the next.
    pub(crate) fn parse_word(&mut self, delimiter: u8) -> Span {
        self.advance(leading(self.text(self.parse_area()), delimiter));
        self.parse(delimiter).0
    }

    /// Takes the name that must come next.
    pub(crate) fn expect_name(&mut self) -> Result<Vec<u8>> {
        match self.parse_word(b' ') {
            Span { length: 0, .. } => Err(Throw::standard(code::NO_NAME)),
            name => Ok(self.text(name).to_vec()),
        }
    }

    /// Takes the name that must come next, and finds its word.
    pub(crate) fn expect_word(&mut self) -> Result<WordId> {
        let name = self.expect_name()?;
        self.find(&name).ok_or_else(|| Throw::undefined(&name))
    }

    /// Records that the interpreter is at `word`. Columns are counted on from the last word, so that a
    /// very long line costs no more than many short ones.
    pub(crate) fn mark(&mut self, word: Span) {
        let Input { source, line, counted, location, .. } = *self.input();
        self.input().word = word;
        if let Source::Text { .. } = source {
            let at = (word.address - line.address) as usize;
            let (from, column) = if counted <= at { (counted, location.column) } else { (0, 1) };
            let characters = self.text(line)[from..at].iter().filter(|&&byte| byte & 0xC0 != 0x80).count();
            let input = self.input();
            (input.counted, input.location.column) = (at, column + characters as u32);
        }
    }
}
