//! Lockstep's bytecode: the opcode table, programs, and the builder that front ends write them with.
//!
//! This crate is internal to `lockstep-vm` and may change in any release.

#![forbid(unsafe_code)]

mod builder;
mod classes;
mod debug;
pub mod disassemble;
pub mod file;
mod instruction;
mod interface;
mod lookup;
mod opcode;
mod procedure;
mod program;
mod properties;
mod structure;
mod value;

pub use builder::{BuildError, Builder, Label, Placed};
pub use classes::{Edition, Effect, Family, Kind, Operand};
pub use debug::{DebugInfo, Location, Place, SourceFile, Symbol, Variable};
pub use instruction::{Complaint, Instruction, MathFunction};
pub use interface::{Global, Interface, Item, Need, Signature, Type};
pub use opcode::Opcode;
pub use program::{
    Constant, Function, Import, Language, LimitError, Limits, PAGE, Program, Segment, TOKEN_BASE, Table,
};
pub use structure::{Procedure, Structure};
pub use value::{Builtin, tag};
