//! The library's one error type.

use std::{fmt, io};

use lockstep_source::Diagnostic;

use crate::Trap;

/// Anything that can go wrong. Its text names the cause and the place.
#[derive(thiserror::Error)]
#[error(transparent)]
pub struct Error(Box<Cause>);

/// The class of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The host asked for what cannot be done: an unknown function, say, or a value as the wrong type.
    Usage,
    /// A program could not be read, compiled or loaded. Nothing ran.
    Load,
    /// The program failed as it ran. [`Error::trap`] has the details.
    Trap,
    /// The fuel ran out. Given more, `Vm::run` resumes.
    OutOfFuel,
    /// An `Interrupter` paused the run. `Vm::run` resumes.
    Interrupted,
    /// `Builder::compare` found two engines that differ.
    Disagreement,
    /// The program ended itself. [`Error::exit_status`] has the status that it asked for.
    Exit,
}

/// What an [`Error`] holds.
#[derive(Debug, thiserror::Error)]
pub enum Cause {
    /// The host asked for something that makes no sense.
    #[error("{0}")]
    Usage(String),
    /// A file could not be read.
    #[error("cannot read {name}: {error}")]
    Read {
        /// The file.
        name: String,
        /// Why not.
        error: io::Error,
    },
    /// A program is damaged, or asks for too much.
    #[error("cannot load {name}: {reason}")]
    Load {
        /// The file.
        name: String,
        /// Why not.
        reason: String,
    },
    /// Source has mistakes.
    #[error("{}", .0.iter().map(Diagnostic::to_string).collect::<Vec<_>>().join("\n"))]
    Compile(Vec<Diagnostic>),
    /// The program failed as it ran.
    #[error("{0}")]
    Trap(Trap),
    /// The run is paused for want of fuel.
    #[error("out of fuel")]
    OutOfFuel,
    /// The run is paused at the host's wish.
    #[error("interrupted")]
    Interrupted,
    /// The program ended itself.
    #[error("the program exited with status {0}")]
    Exit(i32),
    /// Two engines did different things.
    #[error("{0}")]
    Difference(Box<dyn std::error::Error + Send + Sync>),
}

impl Error {
    /// The host has asked for what cannot be done.
    #[cold]
    #[doc(hidden)]
    pub fn usage(message: impl Into<String>) -> Error {
        Cause::Usage(message.into()).into()
    }

    /// What class of error it is.
    pub fn kind(&self) -> ErrorKind {
        match self.cause() {
            Cause::Usage(_) => ErrorKind::Usage,
            Cause::Read { .. } | Cause::Load { .. } | Cause::Compile(_) => ErrorKind::Load,
            Cause::Trap(_) => ErrorKind::Trap,
            Cause::OutOfFuel => ErrorKind::OutOfFuel,
            Cause::Interrupted => ErrorKind::Interrupted,
            Cause::Difference(_) => ErrorKind::Disagreement,
            Cause::Exit(_) => ErrorKind::Exit,
        }
    }

    /// The status that the program asked for, if it ended itself.
    pub fn exit_status(&self) -> Option<i32> {
        if let Cause::Exit(status) = *self.cause() { Some(status) } else { None }
    }

    /// The trap, if the program failed as it ran.
    pub fn trap(&self) -> Option<&Trap> {
        if let Cause::Trap(trap) = self.cause() { Some(trap) } else { None }
    }

    #[doc(hidden)]
    pub fn cause(&self) -> &Cause {
        &self.0
    }
}

#[doc(hidden)]
impl From<Cause> for Error {
    fn from(cause: Cause) -> Self {
        Error(Box::new(cause))
    }
}

/// The same text as `Display`, so that `unwrap` and a `main` that returns it are readable.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
