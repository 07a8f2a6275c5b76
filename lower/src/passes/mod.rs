//! The optimisations that take a whole unit, one to a file.
//!
//! `rotate`, `peel` and `tails` reshape the graph, and the rest work on the SSA form. The others are where they act:
//! `inline` and `preface` as the [graph](crate::graph) is built, and `speculate`, `open`, `fold` and `reuse` as each
//! instruction is [translated](crate::translate).

pub(crate) mod bound;
pub(crate) mod fuse;
pub(crate) mod loosen;
pub(crate) mod peel;
pub(crate) mod rotate;
pub(crate) mod schedule;
pub(crate) mod sink;
pub(crate) mod tails;
