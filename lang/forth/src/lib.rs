//! A Forth 2012 system whose definitions are bytecode, and run on whichever engine it is given.
//!
//! The text interpreter is a state machine (`interpreter`) over a stack of input sources (`input`). It
//! never calls itself, so a run can stop anywhere and go on with another engine. Standard words come
//! from three places, and each is built when it is first named: those that compute are bytecode
//! (`library`), those that branch are compiled by `control`, and those that need the dictionary or the
//! input are Rust (`native`).
//!
//! This crate is internal to `lockstep-vm` and may change in any release.

#![forbid(unsafe_code)]

mod cases;
mod compiler;
mod control;
mod definition;
mod dictionary;
mod error;
mod exception;
#[cfg(any(test, feature = "generate"))]
pub mod generate;
mod heap;
mod includes;
mod input;
mod interpreter;
mod library;
mod native;
mod number;
mod space;
mod system;
#[cfg(test)]
mod tests;

pub use error::{Error, Frame};
pub use includes::{identity, literal_includes};
pub use library::standard_words;
pub use system::{Forth, Options, Usage};

/// Hashes with a random seed, so that no choice of names makes lookups slow.
type Map<K, V> = std::collections::HashMap<K, V, foldhash::fast::RandomState>;
