//! What all front ends share: reading source as people save it, and pointing at a place in it.
//!
//! This crate is internal to `lockstep-vm` and may change in any release.

#![forbid(unsafe_code)]

mod backtrace;
mod diagnostic;
mod files;

pub use backtrace::Backtrace;
pub use diagnostic::{Diagnostic, Lines, describe};
pub use files::{Disk, Files, MAX_FILE, NoFiles, decode, read, read_stream};
pub use lockstep_bytecode::SourceFile;
