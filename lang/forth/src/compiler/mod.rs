//! Finds words, builds the standard ones, compiles them into definitions, and definitions into the program.

mod append;
pub mod fields;
pub mod library;
mod naming;
mod place;
mod structures;
