//! A call as a question and an answer for the journal.
//!
//! The question is the function, its arguments and the memory that it reads. The answer is a list of pieces, each a
//! number and some bytes: every change to memory with its address, and last how the call failed, if it did.

use std::hash::{DefaultHasher, Hash, Hasher};

use lockstep_runtime::Io;

use super::failure::{Errno, Failure, Result};
use super::memory::{Memory, field};
use super::table::{Arguments, Function, Name};
use super::{Call, System};
use crate::Calls;

/// What a piece of an answer is.
const CHANGE: u8 = 0;
const ERRNO: u8 = 1;
const EXIT: u8 = 2;
const TRAP: u8 = 3;

/// A piece starts with what it is, its number and the count of its bytes.
const HEADER: usize = 9;

/// Makes a call, or does to memory what it did when another run made it.
pub(super) fn share(
    calls: &mut Calls<System>,
    function: Function,
    arguments: Arguments,
    mut memory: Memory,
    io: &mut Io,
) -> Result {
    let question = digest(function, arguments, &memory);
    let answer = calls.ask(question, |system| {
        let mut call = Call { system, memory: memory.watched(), io };
        let result = call.make(function, arguments);
        record(&call.memory, result)
    })?;
    // For the run that made the call, this writes what is there already.
    play(&answer, &mut memory)
}

fn digest(function: Function, arguments: Arguments, memory: &Memory) -> u64 {
    let mut digest = DefaultHasher::new();
    (function, arguments, memory.size()).hash(&mut digest);
    // A bad pointer is left for the call to report. It is as bad in every run, since the sizes agree.
    let mut add = |address, length| memory.bytes(address, length).ok().hash(&mut digest);
    let arguments = arguments.map(|argument| argument as u32);
    for &index in paths(function) {
        add(arguments[index], arguments[index + 1]);
    }
    let [first, second, third, ..] = arguments;
    match function.0 {
        Name::fd_read | Name::fd_pread => add(second, third.saturating_mul(8)),
        Name::fd_write | Name::fd_pwrite => {
            memory
                .buffers(second, third)
                .into_iter()
                .flatten()
                .for_each(|span| add(span.address, span.length));
        }
        Name::poll_oneoff => add(first, third.saturating_mul(48)),
        _ => {}
    }
    digest.finish()
}

/// Which arguments are the addresses of paths. The length follows each.
fn paths(function: Function) -> &'static [usize] {
    match function.0 {
        Name::path_create_directory
        | Name::path_remove_directory
        | Name::path_unlink_file
        | Name::path_readlink => &[1],
        Name::path_open | Name::path_filestat_get | Name::path_filestat_set_times => &[2],
        Name::path_link => &[2, 5],
        Name::path_rename => &[1, 4],
        Name::path_symlink => &[0, 3],
        _ => &[],
    }
}

fn record(memory: &Memory, result: Result) -> Vec<u8> {
    let mut answer = Vec::new();
    let mut add = |kind, number: u32, bytes: &[u8]| {
        answer.push(kind);
        answer.extend([number, bytes.len() as u32].map(u32::to_le_bytes).as_flattened());
        answer.extend(bytes);
    };
    for span in memory.changes.iter().flatten() {
        add(CHANGE, span.address, memory.bytes(span.address, span.length).unwrap_or_default());
    }
    match result {
        Ok(()) => {}
        Err(Failure::Errno(errno)) => add(ERRNO, errno.0.into(), &[]),
        Err(Failure::Exit(status)) => add(EXIT, status, &[]),
        Err(Failure::Trap(reason)) => add(TRAP, 0, reason.as_bytes()),
    }
    answer
}

fn play(mut answer: &[u8], memory: &mut Memory) -> Result {
    while let Some((header, rest)) = answer.split_first_chunk::<HEADER>() {
        let [number, length] = [1, 5].map(|offset| u32::from_le_bytes(field(header, offset)));
        let (bytes, rest) = rest.split_at(length as usize);
        match header[0] {
            CHANGE => memory.store(number, bytes)?,
            ERRNO => return Err(Errno(number as u16).into()),
            EXIT => return Err(Failure::Exit(number)),
            _ => return Err(Failure::trap(String::from_utf8_lossy(bytes))),
        }
        answer = rest;
    }
    Ok(())
}
