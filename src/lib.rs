#![doc = include_str!("../docs/embedding.md")]
#![forbid(unsafe_code)]

mod embed;

pub use embed::{
    Arguments, Builder, Caller, Code, FromValue, Function, Host, HostFunction, Interrupter, Label, Program,
    Reentry, Value, Vm,
};
pub use lockstep_guest::{Engine, Error, ErrorKind, Form, Language, Source, Trap};
