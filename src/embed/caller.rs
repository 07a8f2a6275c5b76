//! What a host function can reach of the program that called it.

use std::any::{Any, type_name};
use std::fmt;
use std::sync::Arc;

use lockstep_runtime::{TrapKind, World};

use super::Value;
use super::names::Names;
use crate::Error;

/// The program that is calling a host function. To have it, make `&mut Caller` the function's first parameter.
/// A function that is to call back into the program takes a [`Reentry`](crate::Reentry) instead.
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
    pub(super) world: &'a mut World,
    /// Unless it is still in its place in the world.
    pub(super) context: Option<&'a mut Context>,
}

/// What the host keeps with a machine.
pub(super) struct Context {
    pub names: Arc<Names>,
    pub data: Option<Box<dyn Any + Send>>,
    /// What a function has done, if other runs are to have that without calling it.
    pub deeds: Option<Vec<Deed>>,
}

#[derive(Clone)]
pub(super) enum Deed {
    Write(u64, Vec<u8>),
    Set(String, Value),
    Call(String, Vec<Value>),
}

impl Context {
    #[inline]
    pub fn data<T: Any>(&mut self) -> Result<&mut T, Error> {
        let absent = || Error::usage(format!("the VM has no data of the type `{}`", type_name::<T>()));
        self.data.as_mut().and_then(|data| data.downcast_mut()).ok_or_else(absent)
    }

    pub fn note(&mut self, deed: impl FnOnce() -> Deed) {
        self.deeds.iter_mut().zip([deed]).for_each(|(deeds, deed)| deeds.push(deed()));
    }
}

impl Caller<'_> {
    /// Some of its linear memory.
    #[inline]
    pub fn read(&self, address: u64, length: u64) -> Result<&[u8], Error> {
        self.world.memory.slice(address, length).map_err(out_of_bounds)
    }

    /// Copies to its linear memory: all of the bytes, or none.
    pub fn write(&mut self, address: u64, bytes: &[u8]) -> Result<(), Error> {
        let place = self.world.memory.slice_mut(address, bytes.len() as u64);
        place.map_err(out_of_bounds)?.copy_from_slice(bytes);
        self.context().note(|| Deed::Write(address, bytes.into()));
        Ok(())
    }

    /// The value of a global that a WebAssembly module exports, or of a top-level variable of Monkey.
    pub fn global(&self, name: &str) -> Result<Value, Error> {
        self.names().global(name, self.world).map_err(Error::usage)
    }

    /// Changes a mutable global that a WebAssembly module exports.
    pub fn set_global(&mut self, name: &str, value: impl Into<Value>) -> Result<(), Error> {
        let value = value.into();
        let (index, cell) = self.context().names.assignment(name, &value).map_err(Error::usage)?;
        self.world.globals[index] = cell;
        self.context().note(|| Deed::Set(name.into(), value));
        Ok(())
    }

    /// What the VM was given by [`Builder::data`](crate::Builder::data), if that has this type.
    #[inline]
    pub fn data<T: Any>(&mut self) -> Result<&mut T, Error> {
        self.context().data()
    }
}

fn out_of_bounds(kind: TrapKind) -> Error {
    Error::usage(kind.to_string())
}

impl fmt::Debug for Caller<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Caller").finish_non_exhaustive()
    }
}
