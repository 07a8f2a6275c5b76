//! The state of a Forth system, and what everything above does with its stacks, memory and input.

mod allocation;
mod input;
mod memory;
pub mod state;
