//! Words, their names, and the lists that those are in. All of it lives outside linear memory.

pub mod names;
pub mod word;
