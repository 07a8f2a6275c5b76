//! The words that are written in Rust, because they need the dictionary, the input or the host.

mod compiling;
mod defining;
mod sources;
mod system;
mod text;
mod tools;

use crate::Forth;
use crate::exception::Result;

pub type Run = fn(&mut Forth) -> Result;

/// What a word does when the interpreter meets it in a definition.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Timing {
    /// It is compiled.
    Ordinary,
    /// It runs.
    Immediate,
    /// It runs, and does something else than outside a definition. It tells which by `state`.
    Dual,
}

pub struct Native {
    pub name: &'static str,
    /// With `pushes`, its usual stack effect. Engines take it as a forecast.
    pub pops: u8,
    pub pushes: u8,
    pub timing: Timing,
    pub run: Run,
}

const fn word(name: &'static str, pops: u8, pushes: u8, run: Run) -> Native {
    Native { name, pops, pushes, timing: Timing::Ordinary, run }
}

const fn immediate(name: &'static str, pops: u8, pushes: u8, run: Run) -> Native {
    Native { name, pops, pushes, timing: Timing::Immediate, run }
}

const fn dual(name: &'static str, run: Run) -> Native {
    Native { name, pops: 0, pushes: 0, timing: Timing::Dual, run }
}

pub fn all() -> impl Iterator<Item = &'static Native> {
    [defining::WORDS, compiling::WORDS, text::WORDS, sources::WORDS, system::WORDS, tools::WORDS]
        .into_iter()
        .flatten()
}
