//! The optimisations of the register form, one to a file.
//!
//! `inline`, `preface`, `rotate`, `peel` and `tails` reshape the graph. `speculate`, `open`, `fold` and `reuse` act as each
//! instruction is translated. `fuse`, `bound`, `sink`, `schedule` and `loosen` work on the SSA form.

pub(crate) mod bound;
pub(crate) mod fold;
pub(crate) mod fuse;
pub(crate) mod inline;
pub(crate) mod loosen;
pub(crate) mod open;
pub(crate) mod peel;
pub(crate) mod preface;
pub(crate) mod reuse;
pub(crate) mod rotate;
pub(crate) mod schedule;
pub(crate) mod sink;
pub(crate) mod speculate;
pub(crate) mod tails;
