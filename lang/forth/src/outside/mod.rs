//! What a program has of the system round it: files, clocks and the keyboard.
//!
//! Runs that are to be compared share one [`Outside`] through a journal, so each answer is a string of bytes.

mod clocks;
mod files;
mod keyboard;
mod screen;

use std::hash::Hash;
use std::io::{self, ErrorKind};

use lockstep_host::{Calls, FolderError, Folders, Grants};

pub use self::clocks::{calendar, processor_time, time_of_day};
pub use self::files::{OpenFiles, read_line};
use self::keyboard::Keyboard;
pub use self::screen::{USUAL_SCREEN, screen};
use crate::data::throw::{Result, Throw, code};

/// The system as a Forth program sees it. By default it has clocks, and no folders.
#[derive(Default)]
pub struct Outside {
    pub(crate) folders: Folders,
    pub(crate) files: OpenFiles,
    pub(crate) keyboard: Keyboard,
}

impl Outside {
    /// Opens the folders of `grants`.
    pub fn new(grants: &Grants) -> std::result::Result<Outside, FolderError> {
        Ok(Outside { folders: Folders::new(grants)?, ..Outside::default() })
    }
}

/// Makes a call, or takes its answer from the journal. A call that fails gives an exception that says why.
pub fn ask(
    calls: &mut Calls<Outside>,
    question: impl Hash,
    call: impl FnOnce(&mut Outside) -> io::Result<Vec<u8>>,
) -> Result<Vec<u8>> {
    // The last byte of an answer is the magnitude of its throw code.
    let encode = |outcome: io::Result<Vec<u8>>| {
        let (mut bytes, code) = match outcome {
            Ok(bytes) => (bytes, 0),
            Err(error) => (error.to_string().into(), code_of(&error)),
        };
        bytes.push(code.unsigned_abs() as u8);
        bytes
    };
    let answer = calls.ask(question, |outside| encode(call(outside)));
    let mut answer = answer.map_err(|error| Throw::new(code::HOST, error.to_string()))?;
    match answer.pop() {
        Some(code @ 1..) => Err(Throw::new(-i64::from(code), String::from_utf8_lossy(&answer).into_owned())),
        _ => Ok(answer),
    }
}

/// [`ask`] for an answer that is some cells.
pub fn ask_cells<const N: usize>(
    calls: &mut Calls<Outside>,
    question: impl Hash,
    call: impl FnOnce(&mut Outside) -> io::Result<[u64; N]>,
) -> Result<[u64; N]> {
    let answer = ask(calls, question, |outside| Ok(call(outside)?.map(u64::to_le_bytes).concat()))?;
    Ok(std::array::from_fn(|index| u64::from_le_bytes(answer.as_chunks().0[index])))
}

pub fn code_of(error: &io::Error) -> i64 {
    if error.kind() == ErrorKind::NotFound { code::NO_FILE } else { code::FILE_ERROR }
}
