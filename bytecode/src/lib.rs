//! Lockstep's bytecode: the opcode table, programs, and the builder that front ends write them with.
//!
//! This crate is internal to `lockstep-vm` and may change in any release.

#![forbid(unsafe_code)]

mod builder;
mod debug;
pub mod disassemble;
pub mod file;
mod instruction;
mod opcode;
mod program;
mod value;

pub use builder::{BuildError, Builder, Label, Placed};
pub use debug::{DebugInfo, Location, Place, SourceFile, Symbol, Variable};
pub use instruction::{Effect, Instruction};
pub use opcode::{Family, Kind, Opcode, Operand};
pub use program::{Constant, Function, Import, Language, LimitError, Limits, Program, Segment, TOKEN_BASE};
pub use value::{Builtin, tag};
