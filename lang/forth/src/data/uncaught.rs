//! What a host is told of an exception that nothing caught.

use lockstep_bytecode::Location;
use lockstep_runtime::{Trap, TrapKind};
use lockstep_source::{Backtrace, Diagnostic};

/// An uncaught error.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    /// What `catch` would have given.
    pub code: i64,
    /// The trap that it began as, or else `Throw`.
    pub kind: TrapKind,
    /// What went wrong. For a `Throw` it ends with the code.
    pub message: String,
    /// The program's innermost word that was running, or else the one that the interpreter had just read.
    pub word: String,
    /// The instruction that failed, if bytecode was running.
    pub offset: Option<u32>,
    /// The innermost place in the source, with a message that names the word. There is none only if the
    /// host called a word that has no source.
    pub diagnostic: Option<Diagnostic>,
    /// What was in progress, innermost first. Inlined words are there too.
    pub backtrace: Backtrace<Frame>,
}

/// A word that was running, or a text that was being interpreted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    /// The word, or for a text `<interpreter>` or `<evaluate>`.
    pub name: String,
    /// How far it had come. A standard word has no source.
    pub location: Option<Location>,
}

impl Error {
    /// The form that `run` gives it in. Where no bytecode was running, the offset is zero.
    pub(crate) fn trap(&self) -> Trap {
        Trap { kind: self.kind, message: self.message.clone(), offset: self.offset.unwrap_or(0) }
    }
}
