//! The two ways in which an instruction reaches beyond the machine without ending the run.

use std::any::Any;

use crate::World;

/// Host functions that run in the middle of compiled code. They cannot call back, since the engine is still in its own
/// state. Any other `HOST` stops the run.
pub trait Host: Any + Send {
    /// Whether [`answer`](Self::answer) is worth asking for this import.
    fn answers(&self, import: u32) -> bool;

    /// Does what a [`Service`](crate::Service) would, with the stack effect that the import declares.
    ///
    /// If it gives false the cells must be as they were, and it must give false to the same question until the run has
    /// stopped for the host. That is how a function that has failed, or has a result that must wait, is called only once.
    fn answer(&mut self, import: u32, world: &mut World, cells: &mut [u64]) -> bool;
}

/// What a built-in asks of the system.
#[derive(Clone, Copy, Debug, Hash)]
pub enum Request<'a> {
    /// The program's arguments, each followed by a zero byte.
    Arguments,
    /// The seconds on a monotonic clock, as the little-endian bytes of a double.
    Clock,
    /// The contents of the file at a path, which may have at most so many bytes.
    Read(&'a [u8], usize),
    /// Makes the file at a path hold some bytes.
    Write(&'a [u8], &'a [u8]),
}

/// What answers built-ins. Only the reference interpreter asks, so each question is put once, whatever the engine.
pub trait System: Send {
    /// The answer, or a message that says why there is none.
    fn ask(&mut self, request: Request<'_>) -> Result<Vec<u8>, String>;
}
