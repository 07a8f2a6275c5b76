//! The stack of input sources, and parsing from the innermost.
//!
//! The current line lies in linear memory and `>in` is a variable there, since programs change both.

use lockstep_bytecode::Location;
use lockstep_source::SourceFile;

use super::state::{Floor, Forth, Input, Source};
use crate::data::layout::{LOCALS_TOP, Span, THROWN, TO_IN};
use crate::data::scan::{leading, up_to};
use crate::data::throw::{Result, Throw, code};

/// How deep `evaluate` and `include` nest together.
const MAX_INPUTS: usize = 1024;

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

    /// Makes a text known to the line table. A file that is read again and again is kept once.
    pub(crate) fn add_source(&mut self, source: SourceFile) -> u32 {
        let files = &mut self.program.debug.files;
        match self.sources.get(&source.name) {
            Some(&file) if files[file as usize] == source => file,
            _ => {
                self.sources.insert(source.name.clone(), files.len() as u32);
                files.push(source);
                files.len() as u32 - 1
            }
        }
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

    /// Drops all that is in progress or waiting, but for the data stack and the float stack.
    pub(crate) fn abandon_work(&mut self) {
        let Floor { inputs, returns, side, locals_top } = self.floor;
        self.drop_inputs(inputs);
        self.set_compiling(false);
        self.jobs.clear();
        self.machine.returns.truncate(returns);
        self.machine.side.resize(side);
        self.set_global(LOCALS_TOP, locals_top);
        self.set_global(THROWN, 0);
        (self.open, self.next_name, self.running, self.skipping) = (None, None, false, 0);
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

    /// Takes the next name, from a later line if need be. It is empty at the end of the source.
    pub(crate) fn next_name(&mut self) -> Result<Vec<u8>> {
        loop {
            let name = self.parse_word(b' ');
            if name.length > 0 {
                self.mark(name);
            } else if self.next_line()? {
                continue;
            }
            return Ok(self.text(name).to_vec());
        }
    }

    /// Passes over the text up to a `)`, on whatever line.
    pub(crate) fn skip_comment(&mut self) -> Result {
        while !self.parse(b')').1 && self.next_line()? {}
        Ok(())
    }

    /// Passes over the text of a false `[if]`. At a prompt, that may go on in what is typed next.
    pub(crate) fn skip_conditional(&mut self) -> Result {
        while self.skipping > 0 {
            match self.next_name()?.to_ascii_lowercase().as_slice() {
                b"[if]" | b"[ifdef]" | b"[ifundef]" => self.skipping += 1,
                b"[else]" if self.skipping == 1 => self.skipping = 0,
                b"[then]" | b"[endif]" => self.skipping -= 1,
                b"" if self.input().is_typed() => break,
                b"" => self.skipping = 0,
                _ => {}
            }
        }
        Ok(())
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
