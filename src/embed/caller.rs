//! What a host function can reach of the program that called it.

use std::fmt;

use lockstep_bytecode::Program;
use lockstep_runtime::{Machine, TrapKind};

use super::vm::misuse;
use super::{Value, typed};
use crate::Error;

/// The program that is calling a host function. To have it, make `&mut Caller` the function's first parameter.
///
/// The program chooses the addresses, so each is checked, and an error that the function passes on becomes a trap.
///
/// ```
/// use lockstep::{Caller, Language, Source, Vm};
///
/// let name = |caller: &mut Caller, address: u64| caller.write(address, b"Ada").map(|()| 3);
/// let mut vm = Vm::builder().function("name", name).load(Source::new(Language::Forth, "pad pad name type"))?;
/// vm.run()?;
/// assert_eq!(vm.take_output(), b"Ada");
/// # Ok::<(), lockstep::Error>(())
/// ```
pub struct Caller<'a> {
    program: &'a Program,
    machine: &'a mut Machine,
    /// What the function has changed, if other runs are to have that without calling it.
    changes: Option<Vec<Change>>,
}

#[derive(Clone)]
pub(super) enum Change {
    Memory(u64, Vec<u8>),
    Global(usize, u64),
}

impl<'a> Caller<'a> {
    pub(super) fn new(program: &'a Program, machine: &'a mut Machine) -> Caller<'a> {
        Caller { program, machine, changes: None }
    }

    /// Some of its linear memory.
    pub fn read(&self, address: u64, length: u64) -> Result<&[u8], Error> {
        self.machine.world.memory.slice(address, length).map_err(out_of_bounds)
    }

    /// Copies to its linear memory: all of the bytes, or none.
    pub fn write(&mut self, address: u64, bytes: &[u8]) -> Result<(), Error> {
        let place = self.machine.world.memory.slice_mut(address, bytes.len() as u64);
        place.map_err(out_of_bounds)?.copy_from_slice(bytes);
        self.changes.iter_mut().for_each(|changes| changes.push(Change::Memory(address, bytes.into())));
        Ok(())
    }

    /// The value of a global that a WebAssembly module exports.
    pub fn global(&self, name: &str) -> Result<Value, Error> {
        typed::global(self.program, self.machine, name).map_err(misuse)
    }

    /// Changes a mutable global that a WebAssembly module exports.
    pub fn set_global(&mut self, name: &str, value: impl Into<Value>) -> Result<(), Error> {
        let (index, cell) = typed::assignment(self.program, name, value.into()).map_err(misuse)?;
        self.machine.globals[index] = cell;
        self.changes.iter_mut().for_each(|changes| changes.push(Change::Global(index, cell)));
        Ok(())
    }

    /// What `call` gives, and what it changes.
    pub(super) fn record<T>(&mut self, call: impl FnOnce(&mut Self) -> T) -> (T, Vec<Change>) {
        self.changes = Some(Vec::new());
        (call(self), self.changes.take().unwrap_or_default())
    }

    pub(super) fn replay(&mut self, changes: &[Change]) -> Result<(), Error> {
        for change in changes {
            match *change {
                Change::Memory(address, ref bytes) => self.write(address, bytes)?,
                Change::Global(index, cell) => self.machine.globals[index] = cell,
            }
        }
        Ok(())
    }
}

fn out_of_bounds(kind: TrapKind) -> Error {
    misuse(kind.to_string())
}

impl fmt::Debug for Caller<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Caller").finish_non_exhaustive()
    }
}
