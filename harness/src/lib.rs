//! Shows that the engines agree, on a given program or on generated ones, and times them.
//!
//! This crate is internal to `lockstep-vm` and may change in any release.

#![forbid(unsafe_code)]

mod compare;
#[cfg(feature = "fuzz")]
pub mod fuzz;
mod stopwatch;

pub use compare::{Contender, Difference, Harness, Hopping, Tape};
pub use stopwatch::Stopwatch;
