//! What a program has apart from files and clocks: arguments, variables, random numbers and an end.

use super::Call;
use super::failure::{Errno, Failure, Result};
use super::memory::{Memory, Span};
use crate::Grants;

/// The most random bytes that one call gives.
const MAX_RANDOM: u32 = 1 << 26;

/// A list of strings as C has it: each is ended by a zero.
#[derive(Default)]
pub(super) struct Strings {
    text: Vec<u8>,
    starts: Vec<u32>,
}

impl Strings {
    pub fn arguments(grants: &Grants) -> Strings {
        Strings::new(grants.arguments.iter().map(|argument| argument.as_encoded_bytes().to_vec()))
    }

    pub fn variables(grants: &Grants) -> Strings {
        let variables = grants.variables.iter();
        Strings::new(
            variables.map(|(name, value)| [name.as_encoded_bytes(), value.as_encoded_bytes()].join(&b'=')),
        )
    }

    fn new(list: impl Iterator<Item = Vec<u8>>) -> Strings {
        let mut strings = Strings::default();
        for string in list {
            strings.starts.push(strings.text.len() as u32);
            strings.text.extend(string.into_iter().chain([0]));
        }
        strings
    }

    fn store_sizes(&self, memory: &mut Memory, count: u32, size: u32) -> Result {
        memory.store_u32s(count, &[self.starts.len() as u32])?;
        memory.store_u32s(size, &[self.text.len() as u32])
    }

    fn store(&self, memory: &mut Memory, pointers: u32, text: u32) -> Result {
        // A program that has been told that there are none may pass anything.
        if self.starts.is_empty() {
            return Ok(());
        }
        memory.store(text, &self.text)?;
        memory.store_u32s(pointers, &self.starts.iter().map(|start| text + start).collect::<Vec<_>>())
    }
}

impl Call<'_> {
    pub(super) fn args_sizes_get(&mut self, count: u32, size: u32) -> Result {
        self.system.arguments.store_sizes(&mut self.memory, count, size)
    }

    pub(super) fn args_get(&mut self, pointers: u32, text: u32) -> Result {
        self.system.arguments.store(&mut self.memory, pointers, text)
    }

    pub(super) fn environ_sizes_get(&mut self, count: u32, size: u32) -> Result {
        self.system.variables.store_sizes(&mut self.memory, count, size)
    }

    pub(super) fn environ_get(&mut self, pointers: u32, text: u32) -> Result {
        self.system.variables.store(&mut self.memory, pointers, text)
    }

    pub(super) fn random_get(&mut self, address: u32, length: u32) -> Result {
        if length > MAX_RANDOM {
            return Err(Failure::trap(format_args!(
                "{length} random bytes are more than the 64 MiB of one call"
            )));
        }
        let randomise = |buffer: &mut [u8]| {
            getrandom::fill(buffer).map_err(|_| Errno::IO)?;
            Ok(buffer.len())
        };
        self.memory.fill(Span { address, length }, randomise).map(drop)
    }

    pub(super) fn proc_exit(&mut self, status: u32) -> Result {
        Err(Failure::Exit(status))
    }

    pub(super) fn proc_raise(&mut self, _signal: u32) -> Result {
        Err(Errno::NOTSUP.into())
    }

    /// A program has one thread, so there is nothing to yield to.
    pub(super) fn sched_yield(&mut self) -> Result {
        Ok(())
    }
}
