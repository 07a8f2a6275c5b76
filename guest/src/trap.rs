//! A failed run, in terms of its source.

use std::fmt;
use std::ops::Range;

use lockstep_bytecode::{Language, Location, Opcode, Program};
use lockstep_runtime::{Machine, Stop, TrapKind};
use lockstep_source::Backtrace;

/// A position in a source file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    /// The name of the file.
    pub file: String,
    /// Counted from 1.
    pub line: u32,
    /// In characters, counted from 1.
    pub column: u32,
    /// The whole line. It is empty if the program does not carry its source.
    pub text: String,
    /// The bytes of the line that hold the word at this position.
    pub word: Range<usize>,
}

impl Place {
    /// Where the instruction at `offset` came from.
    pub fn of(program: &Program, offset: u32) -> Option<Place> {
        Place::at(program, program.debug.location(offset)?)
    }

    /// The place that a line table names.
    pub fn at(program: &Program, Location { file, line, column }: Location) -> Option<Place> {
        let file = program.debug.files.get(file as usize)?;
        let text = file.text.lines().nth(line.checked_sub(1)? as usize).unwrap_or_default();
        let start =
            text.char_indices().nth(column.saturating_sub(1) as usize).map_or(text.len(), |(at, _)| at);
        let ends_word = |character: char| match program.language {
            Language::Forth => character.is_whitespace(),
            Language::WebAssembly => character.is_whitespace() || character == ')',
            _ => !character.is_alphanumeric() && character != '_',
        };
        let end = text[start..].find(ends_word).map_or(text.len(), |length| start + length);
        Some(Place { file: file.name.clone(), line, column, text: text.into(), word: start..end })
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

/// Why and where a program failed. It is the same on every engine.
///
/// It prints as the place, the message and a backtrace, shortened if it is long.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trap {
    kind: String,
    message: String,
    /// The message, which for Forth also names the word.
    headline: String,
    offset: Option<u32>,
    place: Option<Place>,
    backtrace: Vec<String>,
}

impl Trap {
    /// The failure of the instruction that `machine` has stopped before.
    pub(crate) fn new(trap: &lockstep_runtime::Trap, program: &Program, machine: &Machine) -> Trap {
        Trap {
            kind: trap.kind.to_string(),
            message: trap.message.clone(),
            headline: trap.message.clone(),
            offset: Some(trap.offset),
            place: Place::of(program, trap.offset),
            backtrace: backtrace(program, trap.offset, machine),
        }
    }

    /// A Forth exception that nothing caught.
    pub(crate) fn thrown(error: &lockstep_forth::Error, program: &Program) -> Trap {
        let (place, backtrace) = forth_context(program, &error.backtrace);
        Trap {
            kind: error.kind.to_string(),
            message: error.message.clone(),
            headline: error.diagnostic.as_ref().map_or(&error.message, |named| &named.message).clone(),
            offset: error.offset,
            place,
            backtrace,
        }
    }

    /// The class of failure, such as `division by zero`, `out of memory` or `host error`.
    pub fn kind(&self) -> &str {
        &self.kind
    }

    /// What went wrong, without the place.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The source line, counted from 1, if the program has a line table.
    pub fn line(&self) -> Option<u32> {
        self.place.as_ref().map(|place| place.line)
    }

    /// The offset of the instruction in the bytecode. Forth can fail while no bytecode is running.
    pub fn offset(&self) -> Option<u32> {
        self.offset
    }

    #[doc(hidden)]
    pub fn context(&self) -> (&str, Option<&Place>, &[String]) {
        (&self.headline, self.place.as_ref(), &self.backtrace)
    }
}

impl fmt::Display for Trap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = &self.place {
            write!(f, "{place}: ")?;
        }
        f.write_str(&self.headline)?;
        self.backtrace.iter().try_for_each(|line| write!(f, "\n  {line}"))
    }
}

/// The innermost place that has source, and a line for each frame.
pub(crate) fn forth_context(
    program: &Program,
    frames: &Backtrace<lockstep_forth::Frame>,
) -> (Option<Place>, Vec<String>) {
    let describe = |frame: &lockstep_forth::Frame| match frame.location.and_then(|at| position(program, at)) {
        Some(position) => format!("in {} at {position}", frame.name),
        None => format!("in {}", frame.name),
    };
    (frames.frames().find_map(|frame| Place::at(program, frame.location?)), frames.lines(describe))
}

/// Turns a stop for the host into a trap of that `HOST` instruction, which has then not run.
pub fn refuse_host_call(machine: &mut Machine, message: String) -> Stop {
    machine.pc -= Opcode::Host.size();
    machine.fuel = machine.fuel.map(|fuel| fuel + 1);
    Stop::Trapped(lockstep_runtime::Trap { kind: TrapKind::Host, message, offset: machine.pc })
}

/// The calls in progress at `offset`, innermost first, a line each.
pub(crate) fn backtrace(program: &Program, offset: u32, machine: &Machine) -> Vec<String> {
    let start = |inside: u32| (0..=inside).rev().find(|&at| program.is_target(at)).unwrap_or(inside);
    let mut calls = Backtrace::default();
    [offset].into_iter().chain(machine.backtrace().map(start)).for_each(|offset| calls.push(offset));
    calls.lines(|&offset| {
        let position = program.debug.location(offset).and_then(|at| position(program, at));
        let position = match (position, program.debug.origin(offset)) {
            (Some(position), Some(origin)) => format!("{position} ({origin:#x} in the module)"),
            (None, Some(origin)) => format!("{origin:#x} in the module"),
            (position, None) => position.unwrap_or_else(|| format!("offset {offset}")),
        };
        match program.debug.symbol(offset) {
            Some(symbol) => format!("in {} at {position}", symbol.name),
            None => format!("at {position}"),
        }
    })
}

fn position(program: &Program, Location { file, line, column }: Location) -> Option<String> {
    Some(format!("{}:{line}:{column}", program.debug.files.get(file as usize)?.name))
}
