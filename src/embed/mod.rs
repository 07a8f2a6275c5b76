//! The embedding API: a VM with host functions, and the values that cross between the two.

mod builder;
mod caller;
mod code;
mod entry;
mod function;
mod hosted;
mod marshal;
mod module;
mod typed;
mod value;
mod vm;

pub use builder::Builder;
pub use caller::Caller;
pub use code::{Code, Label};
pub use function::HostFunction;
pub use value::{FromValue, Value};
pub use vm::{Interrupter, Vm};
