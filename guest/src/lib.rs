//! Where the front ends meet the engines: a [`Source`] becomes a [`Script`], and each start of that a [`Guest`].
//!
//! This crate is internal to `lockstep-vm` and may change in any release, but for the types which that exports.

#![forbid(unsafe_code)]

mod engine;
mod error;
mod guest;
mod module;
mod script;
mod setup;
mod source;
mod trap;

pub use engine::{
    Engine, Form, Variant, instantiate, instantiate_sharing, instantiate_with, lowering, usable,
};
pub use error::{Cause, Error, ErrorKind};
pub use guest::{Guest, Outcome, Suspension};
#[cfg(feature = "wasm")]
pub use module::text;
pub use module::{Callee, Instance, MAIN, cells, exported_global};
pub use script::Script;
pub use setup::{Journal, Setup};
pub use source::{Language, Source, compile, compile_with, is_source_name, read_source, recognise};
pub use trap::{Place, Trap, refuse_host_call};
