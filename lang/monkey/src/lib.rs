//! The Monkey compiler: source text to bytecode, in three passes.
//!
//! `parser` builds a syntax tree, `resolve` decides what each name means and where each variable lives, and
//! `codegen` writes stack code with static heights. Values, operators and built-ins belong to the runtime.
//!
//! This crate is internal to `lockstep-vm` and may change in any release.

#![forbid(unsafe_code)]

mod ast;
mod codegen;
mod compiler;
#[cfg(any(test, feature = "generate"))]
pub mod generate;
mod inspect;
mod lexer;
mod parser;
mod resolve;
#[cfg(test)]
mod tests;

pub use compiler::{Session, compile};
pub use inspect::{call, global, variables};
pub use lexer::Continuation;
