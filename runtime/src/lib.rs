//! What bytecode means: the machine state that all engines share, the meaning of each operation,
//! and the reference interpreter that the others are held to.
//!
//! This crate is internal to `lockstep-vm` and may change in any release.

#![deny(unsafe_code)]

pub mod arithmetic;
pub mod dynamic;
mod engine;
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
mod width;
mod world;

pub use dynamic::Value;
pub use engine::{Engine, Statistics};
pub use heap::Heap;
pub use io::Io;
pub use machine::{HOST_RETURN, Machine, Plan};
pub use memory::Memory;
pub use outside::{Host, Request, System};
pub use reference::Reference;
pub use service::{Service, service};
pub use stack::Stack;
pub use stop::{Fault, Stop, Trap, TrapKind};
pub use table::Table;
pub use width::Width;
pub use world::{World, try_copy, zeroed};
