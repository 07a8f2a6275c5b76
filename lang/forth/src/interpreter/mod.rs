//! The text interpreter, and what it does when bytecode stops for it.

mod error;
mod run;
pub mod unwind;
