//! Lowers bytecode to the operations that the five fast engines run, and drives those engines.
//!
//! Code is lowered on demand, a [`Unit`] at a time: what one offset reaches without following calls.
//!
//! 1. `graph` finds the unit's blocks, and passes reshape them: inlining, loop rotation, peeling.
//! 2. `translate` walks the graph with a model of the stacks. In the stack form each instruction becomes one
//!    [`Op`] on stack slots. In the register form, cells become SSA values and shuffles vanish.
//! 3. More passes fuse, remove and reorder operations.
//! 4. `allocate` gives each value a slot or a machine register, and `emit` lays the blocks out.
//!
//! That suits code as people and simple compilers write it. A [structured](lockstep_bytecode::Structure) program has
//! been through an optimiser already, and tends to be large. So `procedure` gives it the register form by a shorter way.
//!
//! An operation that can fail has a [`Snapshot`], from which the [`Driver`] rebuilds the machine's state
//! and lets the reference interpreter go on. A pass has one duty: to keep the snapshots right.
//!
//! This crate is internal to `lockstep-vm` and may change in any release.

#![forbid(unsafe_code)]

mod allocate;
mod backend;
mod driver;
mod emit;
mod graph;
mod interval;
mod listing;
mod lowering;
mod moves;
mod op;
mod options;
mod passes;
mod pipeline;
mod procedure;
mod profile;
mod region;
mod run;
mod seal;
mod ssa;
mod summary;
mod switch;
mod translate;
mod unit;

pub use backend::{Backend, Layout, Registers};
pub use driver::{Driver, Stock};
pub use listing::{listing, listing_with};
pub use op::{
    Address, Callee, Counted, EXACT, Edge, Element, Home, Indexing, Key, Op, Operand, Place, Signature,
    SnapshotId, StackId, Test,
};
pub use options::{Form, Options, Pass, Passes};
pub use profile::{Probe, Profile};
pub use run::{FunctionLink, Links, Run};
pub use seal::Seal;
pub use unit::{Snapshot, Step, Unit};

type Map<K, V> = std::collections::HashMap<K, V, foldhash::fast::FixedState>;
/// A list that seldom has more than a few elements, and so seldom allocates.
type Few<T> = smallvec::SmallVec<[T; 4]>;
type Set<T> = std::collections::HashSet<T, foldhash::fast::FixedState>;

/// A stable sort. Going through cached keys of one type gives the whole crate one copy of the sorting code.
fn sort_by<T>(items: &mut [T], key: impl FnMut(&T) -> i64) {
    items.sort_by_cached_key(key);
}
