//! How a built-in reaches beyond the machine.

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
