//! Definitions as lists of operations, and the rewriting that turns those into plain instructions.
//!
//! A finished body goes through [`returns`], which finds what it does to the return stack, then [`locals`], and last
//! [`floats`]. A copy for a caller is taken before that last step, so that floats stay in registers across it.

pub mod body;
mod cases;
pub mod control;
pub mod definition;
pub mod floats;
pub mod locals;
pub mod returns;
mod shuffles;
pub mod sight;
