#![doc = include_str!("../docs/embedding.md")]
#![forbid(unsafe_code)]

mod embed;
mod engine;
mod error;
#[cfg(feature = "__fuzz")]
#[doc(hidden)]
pub mod fuzz;
mod guest;
mod harness;
mod module;
mod setup;
mod source;
mod stopwatch;
mod trap;

pub use embed::{
    Arguments, Builder, Caller, Code, FromValue, Function, Host, HostFunction, Interrupter, Label, Program,
    Reentry, Value, Vm,
};
pub use engine::{Engine, Form};
pub use error::{Error, ErrorKind};
pub use source::{Language, Source};
pub use trap::Trap;

/// What the `lockstep` command and the tests need beyond the API. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::engine::{Variant, instantiate, instantiate_with, lowering, usable};
    pub use crate::error::Cause;
    pub use crate::guest::{Guest, Outcome, Script};
    pub use crate::harness::{Contender, Difference, Harness, Hopping, Tape};
    #[cfg(feature = "wasm")]
    pub use crate::module::text;
    pub use crate::module::{Callee, Instance, MAIN, cells, exported_global};
    pub use crate::setup::{Journal, Setup};
    pub use crate::source::{compile, compile_with, is_source_name, read_source, recognise};
    pub use crate::stopwatch::Stopwatch;
    pub use crate::trap::Place;
    pub use lockstep_host::{Folder, Grants};
}
