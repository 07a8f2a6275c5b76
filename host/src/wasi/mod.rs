//! WASI preview 1, as wasmtime gives it to a program with no sockets.
//!
//! Where the standard leaves a choice, programs have come to rely on wasmtime's, so errors have its numbers. Rights are
//! shown but not kept, and a pointer outside memory traps.
//!
//! The standard streams belong to a run, and go through its [`Io`]. Everything else is a call on the one `System`,
//! which several runs may share through a journal.

mod clocks;
mod descriptors;
mod failure;
mod files;
mod listing;
mod memory;
mod metadata;
mod open_file;
mod paths;
mod platform;
mod process;
mod replay;
mod status;
mod streams;
mod table;
#[cfg(all(test, unix))]
mod tests;

use std::time::Instant;

use lockstep_runtime::Io;

use self::descriptors::Descriptors;
use self::failure::{Failure, Result};
use self::memory::Memory;
use self::process::Strings;
use self::streams::{Stream, Streams};
use self::table::Name;
pub use self::table::{Function, Type};
use crate::{Calls, FolderError, Grants, Journal};

/// The module from which a program imports these functions.
pub const MODULE: &str = "wasi_snapshot_preview1";

/// How a call ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reply {
    /// It returns this number, which is 0 for success.
    Errno(u16),
    /// The program ends with this status.
    Exit(u32),
    /// The program traps, for this reason. If its output was closed, [`Io::failure`] says so.
    Trap(String),
}

/// WASI for one run of a program.
pub struct Wasi {
    calls: Calls<System>,
    streams: Streams,
}

/// WASI for several runs of a program, of which only the first to reach a call makes it.
#[derive(Clone)]
pub struct Replay(Journal<System>);

/// What a program has of the system.
struct System {
    arguments: Strings,
    variables: Strings,
    descriptors: Descriptors,
    /// The zero of the monotonic clock.
    started: Instant,
}

/// A call that is really made. Each function of the table is a method of this.
struct Call<'a> {
    system: &'a mut System,
    memory: Memory<'a>,
    io: &'a mut Io,
}

impl Wasi {
    /// Opens what is granted, for a run that has it to itself.
    pub fn new(grants: &Grants) -> Result<Wasi, FolderError> {
        Ok(Wasi { calls: Calls::direct(System::new(grants)?), streams: Streams::default() })
    }

    /// Opens what is granted, for runs that are to be compared.
    pub fn replayable(grants: &Grants) -> Result<Replay, FolderError> {
        Ok(Replay(Journal::new(System::new(grants)?)))
    }

    /// Calls `function`. Of an `i32` argument only the low half counts.
    pub fn call(&mut self, function: Function, arguments: &[u64], memory: &mut [u8], io: &mut Io) -> Reply {
        match self.route(function, arguments, Memory::new(memory), io) {
            Ok(()) => Reply::Errno(0),
            Err(Failure::Errno(errno)) => Reply::Errno(errno.0),
            Err(Failure::Exit(status)) => Reply::Exit(status),
            Err(Failure::Trap(reason)) => Reply::Trap(format!("{reason}, in `{}`", function.name())),
        }
    }

    fn route(&mut self, function: Function, cells: &[u64], memory: Memory, io: &mut Io) -> Result {
        let arguments = function.arguments(cells)?;
        let [fd, second, third, fourth, ..] = arguments.map(|argument| argument as u32);
        match (function.0, self.streams.at(fd)) {
            (Name::fd_read, Some(Stream::Input)) => {
                return streams::read(&mut self.calls, memory, io, second, third, fourth);
            }
            (Name::fd_write, Some(stream @ (Stream::Output | Stream::Error))) => {
                return streams::write(stream, memory, io, second, third, fourth);
            }
            _ => {}
        }
        match self.calls.unshared() {
            Some(system) => Call { system, memory, io }.make(function, arguments)?,
            None => replay::share(&mut self.calls, function, arguments, memory, io)?,
        }
        match function.0 {
            Name::fd_close => self.streams.close(fd),
            Name::fd_renumber => self.streams.renumber(fd, second),
            _ => {}
        }
        Ok(())
    }
}

impl Replay {
    /// WASI for a further run. A call that differs from the one that another run made there traps.
    pub fn start(&self) -> Wasi {
        Wasi { calls: self.0.start(), streams: Streams::default() }
    }
}

impl System {
    fn new(grants: &Grants) -> Result<System, FolderError> {
        Ok(System {
            arguments: Strings::arguments(grants),
            variables: Strings::variables(grants),
            descriptors: Descriptors::new(grants)?,
            started: Instant::now(),
        })
    }
}
