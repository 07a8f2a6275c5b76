//! What a guest may ask of the system, in any language and on any engine.
//!
//! [`Grants`] says what it may have. [`Folders`] opens files within them by the guest's paths. A [`Journal`] lets
//! several runs of a program share one set of calls to the system, so that they can be compared. [`Builtins`] offers some
//! of this to Monkey, and with the feature of that name `wasi` offers all of it to WebAssembly.

#![forbid(unsafe_code)]

mod builtins;
mod folders;
mod grants;
mod journal;
#[cfg(feature = "wasi")]
pub mod wasi;

pub use builtins::Builtins;
pub use cap_std::fs::{Metadata, OpenOptions};
pub use folders::Folders;
pub use grants::{Folder, FolderError, Grants};
pub use journal::{Calls, Journal, ReplayError};
