//! A failed run, in terms of its source.

use std::fmt;

use lockstep_bytecode::{DebugInfo, Location, Program};
use lockstep_runtime::{Machine, TrapKind};

/// A backtrace shows this many distinct frames at each end.
const SHOWN_FRAMES: usize = 8;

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
}

impl Place {
    /// Where the instruction at `offset` came from.
    pub fn of(debug: &DebugInfo, offset: u32) -> Option<Place> {
        let Location { file, line, column } = debug.location(offset)?;
        let file = debug.files.get(file as usize)?;
        let text = file.text.lines().nth(line as usize - 1).unwrap_or_default().into();
        Some(Place { file: file.name.clone(), line, column, text })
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
    pub(crate) kind: TrapKind,
    pub(crate) message: String,
    pub(crate) offset: Option<u32>,
    pub(crate) place: Option<Place>,
    pub(crate) backtrace: Vec<String>,
}

impl Trap {
    /// The failure of the instruction at `offset`, which `machine` has stopped before.
    pub(crate) fn new(trap: &lockstep_runtime::Trap, program: &Program, machine: &Machine) -> Trap {
        Trap {
            kind: trap.kind,
            message: trap.message.clone(),
            offset: Some(trap.offset),
            place: Place::of(&program.debug, trap.offset),
            backtrace: backtrace(program, trap.offset, machine),
        }
    }

    /// The class of failure, such as `division by zero`, `out of memory` or `host error`.
    pub fn kind(&self) -> String {
        self.kind.to_string()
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
    pub fn context(&self) -> (Option<&Place>, &[String]) {
        (self.place.as_ref(), &self.backtrace)
    }
}

impl fmt::Display for Trap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = &self.place {
            write!(f, "{place}: ")?;
        }
        f.write_str(&self.message)?;
        self.backtrace.iter().try_for_each(|line| write!(f, "\n  {line}"))
    }
}

/// The calls in progress at `offset`, innermost first, a line each. Recursion takes one line, and the middle
/// of a long list is left out.
pub fn backtrace(program: &Program, offset: u32, machine: &Machine) -> Vec<String> {
    let debug = &program.debug;
    let start = |inside: u32| (0..=inside).rev().find(|&at| program.is_target(at)).unwrap_or(inside);
    let offsets: Vec<u32> = [offset].into_iter().chain(machine.backtrace().map(start)).collect();
    let runs: Vec<&[u32]> = offsets.chunk_by(|a, b| a == b).collect();
    let line = |run: &&[u32]| match run.len() {
        1 => frame(debug, run[0]),
        times => format!("{}, {times} times", frame(debug, run[0])),
    };
    if runs.len() <= 2 * SHOWN_FRAMES + 1 {
        return runs.iter().map(line).collect();
    }
    let (inner, rest) = runs.split_at(SHOWN_FRAMES);
    let (hidden, outer) = rest.split_at(rest.len() - SHOWN_FRAMES);
    let gap = format!("... {} more calls ...", hidden.iter().map(|run| run.len()).sum::<usize>());
    inner.iter().map(line).chain([gap]).chain(outer.iter().map(line)).collect()
}

fn frame(debug: &DebugInfo, offset: u32) -> String {
    let source = debug.location(offset).and_then(|at| Some((debug.files.get(at.file as usize)?, at)));
    let place = match source {
        Some((file, at)) => format!("{}:{}:{}", file.name, at.line, at.column),
        None => format!("offset {offset}"),
    };
    match debug.symbol(offset) {
        Some(symbol) => format!("in {} at {place}", symbol.name),
        None => format!("at {place}"),
    }
}
