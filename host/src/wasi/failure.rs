//! The ways in which a call does not succeed, and WASI's numbers for the system's errors.

use std::fmt::Display;
use std::io::{self, ErrorKind};

use lockstep_runtime::Fault;

use crate::ReplayError;

pub(super) type Result<T = (), E = Failure> = std::result::Result<T, E>;

#[derive(Debug)]
pub(super) enum Failure {
    Errno(Errno),
    Exit(u32),
    Trap(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Errno(pub u16);

impl Errno {
    pub const ACCES: Errno = Errno(2);
    pub const AGAIN: Errno = Errno(6);
    pub const BADF: Errno = Errno(8);
    pub const BUSY: Errno = Errno(10);
    pub const DQUOT: Errno = Errno(19);
    pub const EXIST: Errno = Errno(20);
    pub const FBIG: Errno = Errno(22);
    pub const ILSEQ: Errno = Errno(25);
    pub const INTR: Errno = Errno(27);
    pub const INVAL: Errno = Errno(28);
    pub const IO: Errno = Errno(29);
    pub const ISDIR: Errno = Errno(31);
    pub const LOOP: Errno = Errno(32);
    pub const MFILE: Errno = Errno(33);
    pub const MLINK: Errno = Errno(34);
    pub const NAMETOOLONG: Errno = Errno(37);
    pub const NOENT: Errno = Errno(44);
    pub const NOMEM: Errno = Errno(48);
    pub const NOSPC: Errno = Errno(51);
    pub const NOTDIR: Errno = Errno(54);
    pub const NOTEMPTY: Errno = Errno(55);
    pub const NOTSOCK: Errno = Errno(57);
    pub const NOTSUP: Errno = Errno(58);
    pub const OVERFLOW: Errno = Errno(61);
    pub const PERM: Errno = Errno(63);
    pub const PIPE: Errno = Errno(64);
    pub const ROFS: Errno = Errno(69);
    pub const SPIPE: Errno = Errno(70);
    pub const XDEV: Errno = Errno(75);

    fn of(error: &io::Error) -> Errno {
        native(error).unwrap_or(match error.kind() {
            ErrorKind::AlreadyExists => Errno::EXIST,
            ErrorKind::BrokenPipe => Errno::PIPE,
            ErrorKind::CrossesDevices => Errno::XDEV,
            ErrorKind::DirectoryNotEmpty => Errno::NOTEMPTY,
            ErrorKind::FileTooLarge => Errno::FBIG,
            ErrorKind::Interrupted => Errno::INTR,
            ErrorKind::InvalidFilename => Errno::NAMETOOLONG,
            ErrorKind::InvalidInput => Errno::INVAL,
            ErrorKind::IsADirectory => Errno::ISDIR,
            ErrorKind::NotADirectory => Errno::NOTDIR,
            ErrorKind::NotFound => Errno::NOENT,
            ErrorKind::NotSeekable => Errno::SPIPE,
            ErrorKind::OutOfMemory => Errno::NOMEM,
            // This is also how `cap-std` refuses a path that leads out.
            ErrorKind::PermissionDenied => Errno::PERM,
            ErrorKind::QuotaExceeded => Errno::DQUOT,
            ErrorKind::ReadOnlyFilesystem => Errno::ROFS,
            ErrorKind::ResourceBusy => Errno::BUSY,
            ErrorKind::StorageFull => Errno::NOSPC,
            ErrorKind::TooManyLinks => Errno::MLINK,
            ErrorKind::Unsupported => Errno::NOTSUP,
            ErrorKind::WouldBlock => Errno::AGAIN,
            _ => Errno::IO,
        })
    }
}

impl Failure {
    pub fn trap(reason: impl Display) -> Failure {
        Failure::Trap(reason.to_string())
    }
}

impl From<Errno> for Failure {
    fn from(errno: Errno) -> Self {
        Failure::Errno(errno)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Errno::of(&error).into()
    }
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Failure::Trap(fault.at(0).message)
    }
}

impl From<ReplayError> for Failure {
    fn from(error: ReplayError) -> Self {
        Failure::trap(error)
    }
}

/// The errors that `ErrorKind` does not tell apart.
#[cfg(unix)]
fn native(error: &io::Error) -> Option<Errno> {
    use rustix::io::Errno as Native;
    Some(match Native::from_io_error(error)? {
        Native::ACCESS => Errno::ACCES,
        Native::BADF => Errno::BADF,
        Native::ILSEQ => Errno::ILSEQ,
        Native::LOOP => Errno::LOOP,
        Native::MFILE => Errno::MFILE,
        Native::OVERFLOW => Errno::OVERFLOW,
        _ => return None,
    })
}

#[cfg(not(unix))]
fn native(_: &io::Error) -> Option<Errno> {
    None
}
