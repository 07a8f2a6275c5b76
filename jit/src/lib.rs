//! A template JIT for x86-64 Unix: each lowered operation becomes a few machine instructions.
//!
//! `templates` only produce bytes, and are safe. `pages` maps those bytes, and `engine` runs them.
//! On any other target this crate is empty.
//!
//! This crate is internal to `lockstep-vm` and may change in any release.

#![cfg(all(target_arch = "x86_64", unix))]

mod abi;
mod call_stack;
mod callbacks;
#[cfg(feature = "disassembler")]
mod disassembler;
mod engine;
mod faults;
mod mapping;
mod pages;
mod templates;

use std::io::Write;

use lockstep_lower::{Driver, Options};

#[cfg(feature = "disassembler")]
pub use disassembler::listing;

/// Whether the system lets this process make executable memory. If not, the JIT leaves all code to the reference.
pub fn is_permitted() -> bool {
    pages::Pages::default().install(&mut [0], |_, _| {}).is_ok()
}

/// The JIT as an engine.
pub fn jit(options: Options) -> Driver {
    Driver::new(engine::Jit::new(options, None), options)
}

/// A JIT that writes the address, size and name of each unit to `map`, in the format that `perf` reads.
pub fn jit_with_perf_map(options: Options, map: Box<dyn Write + Send>) -> Driver {
    Driver::new(engine::Jit::new(options, Some(map)), options)
}
