//! Four ways to interpret lowered code.
//!
//! [`switch`], [`indirect`] and [`threaded`] run the very same `handlers`, and differ only in how they get from
//! one to the next. [`closure`] builds trees from the same operations. All raw access to the machine is in `context`.
//!
//! This crate is internal to `lockstep-vm` and may change in any release.

mod census;
mod closure;
mod code;
mod comparison;
mod context;
mod division;
mod handlers;
mod hints;
mod indirect;
mod switch;
mod threaded;
mod trampoline;

use lockstep_lower::{Driver, Options};

pub use census::Census;

/// One `match` in a loop.
pub fn switch(options: Options) -> Driver {
    Driver::new(switch::Switch::default(), options)
}

/// Indirect threading: a cell points to a word, and the word to its handler.
pub fn indirect(options: Options) -> Driver {
    Driver::new(indirect::Indirect::default(), options)
}

/// Direct threading: each instruction holds its handler's address.
pub fn threaded(options: Options) -> Driver {
    Driver::new(threaded::Threaded::default(), options)
}

/// Trees of specialised closures.
pub fn closure(options: Options) -> Driver {
    Driver::new(closure::Closures::default(), options)
}

/// The names of the families of superinstructions, in the order of the bits of [`Options::unfused`].
pub fn families() -> impl Iterator<Item = &'static str> {
    handlers::FAMILIES.iter().map(|&(name, _)| name)
}
