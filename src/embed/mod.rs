//! The embedding API: a VM with host functions, and the values that cross between the two.
//!
//! | file | job |
//! |---|---|
//! | `value`, `marshal`, `coding` | Values, and their copying to and from the heap and the cells |
//! | `names`, `entry` | Finding a guest's function, and calling it |
//! | `caller`, `function`, `offers`, `linked`, `reentry` | Host functions, and what they can reach |
//! | `program`, `builder`, `vm`, `handle` | What a host holds |

mod builder;
mod callback;
mod caller;
mod code;
mod coding;
mod direct;
mod entry;
mod function;
mod handle;
mod linked;
mod marshal;
mod module;
mod names;
mod offers;
mod program;
mod recording;
mod reentry;
mod serve;
mod value;
mod vm;

pub use builder::Builder;
pub use caller::Caller;
pub use code::{Code, Label};
pub use function::HostFunction;
pub use handle::{Arguments, Function};
pub use program::{Host, Program};
pub use reentry::Reentry;
pub use value::{FromValue, Value};
pub use vm::{Interrupter, Vm};
