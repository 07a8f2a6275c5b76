//! A Forth 2012 system whose definitions are bytecode, and run on whichever engine it is given.
//!
//! The text interpreter is a state machine over a stack of input sources. It never calls itself, so a run can stop
//! anywhere and go on with another engine. The crate has floors, and each uses only those before it:
//!
//! | floor | job |
//! |---|---|
//! | `data` | The layout of memory, the allocator, throw codes, and the reading of names and numbers |
//! | `outside` | Files, clocks and the keyboard |
//! | `code` | Definitions as lists of operations: control structures, locals, floats and return addresses |
//! | `dictionary` | Words, names and word lists |
//! | `system` | The state of a system, with its stacks, memory and input |
//! | `compiler` | From names to words, from words to definitions, and from those to the program |
//! | `interpreter` | The text interpreter, exceptions and backtraces |
//! | `words` | The word sets |
//! | `api`, `hosting` | What else a host can do |
//!
//! This crate is internal to `lockstep-vm` and may change in any release.

#![forbid(unsafe_code)]

mod api;
mod code;
mod compiler;
mod data;
mod dictionary;
#[cfg(any(test, feature = "generate"))]
pub mod generate;
mod hosting;
mod includes;
mod interpreter;
mod outside;
mod system;
#[cfg(test)]
mod tests;
mod words;

pub use api::Usage;
pub use data::paths::identity;
pub use data::uncaught::{Error, Frame};
pub use hosting::{Suspension, holds_its_data};
pub use includes::literal_includes;
pub use outside::Outside;
pub use system::state::{Forth, Options};
pub use words::standard_words;
