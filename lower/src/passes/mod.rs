//! The optimisations of the register form, one to a file.
//!
//! `inline`, `rotate`, `peel` and `tails` reshape the graph. `speculate`, `fold` and `reuse` act as each
//! instruction is translated. `fuse`, `sink`, `schedule` and `loosen` work on the SSA form.

pub(crate) mod fold;
pub(crate) mod fuse;
pub(crate) mod inline;
pub(crate) mod loosen;
pub(crate) mod peel;
pub(crate) mod reuse;
pub(crate) mod rotate;
pub(crate) mod schedule;
pub(crate) mod sink;
pub(crate) mod speculate;
pub(crate) mod tails;
