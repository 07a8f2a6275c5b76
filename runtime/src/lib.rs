//! What bytecode means: the machine state that all engines share, the meaning of each operation,
//! and the reference interpreter that the others are held to.
//!
//! This crate is internal to `lockstep-vm` and may change in any release.

#![deny(unsafe_code)]

pub mod arithmetic;
pub mod dynamic;
mod engine;
mod fallible;
pub mod heap;
mod io;
mod machine;
mod memory;
mod outside;
pub mod reference;
#[allow(unsafe_code, reason = "it maps memory")]
mod reservation;
mod service;
mod stack;
mod stop;
mod table;
mod value;
mod width;
mod world;

pub use engine::{Engine, Statistics};
pub use fallible::{try_copy, zeroed};
pub use heap::Heap;
pub use io::Io;
pub use machine::{HOST_RETURN, Machine};
pub use memory::Memory;
pub use outside::{Request, System};
pub use reference::Reference;
pub use service::{Service, service, succeeded};
pub use stack::Stack;
pub use stop::{Fault, Stop, Trap, TrapKind};
pub use table::Table;
pub use value::Value;
pub use width::Width;
pub use world::{Host, Plan, World};
