//! One stay in compiled code.

use lockstep_runtime::Machine;

use crate::{Profile, SnapshotId};

/// Where compiled code is. An address is zero until its code has been compiled.
#[derive(Clone, Debug, Default)]
pub struct Links {
    /// The first step of each unit that has been compiled or called for.
    pub units: Vec<usize>,
    /// The program's functions, as far as the last that has been called indirectly.
    pub functions: Vec<FunctionLink>,
}

/// What an indirect call needs to know about a function.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct FunctionLink {
    /// The first step of its unit.
    pub address: usize,
    /// Its number of arguments, if it is known to replace them by one value and touch nothing beneath.
    pub arity: i32,
    /// What it adds to the height of the stack, if that is fixed and it leaves the side stack alone.
    pub net: i32,
    /// The signature that it starts with, if it is a procedure.
    pub declared: i32,
}

impl FunctionLink {
    /// An `arity`, `net` or `declared` that no call asks for.
    pub const UNKNOWN: i32 = i32::MIN;
    pub(crate) const MISSING: Self =
        FunctionLink { address: 0, arity: Self::UNKNOWN, net: Self::UNKNOWN, declared: Self::UNKNOWN };
}

/// One stay in compiled code: what a backend is given, and what it hands back.
///
/// Each stay starts with no calls in progress. At an exit the driver moves the backend's calls to the machine's
/// return stack, so each is converted once at most, and an exit costs the same at any depth.
pub struct Run<'a> {
    /// The state to work on. Its heights, `pc` and return addresses are the driver's to update.
    pub machine: &'a mut Machine,
    /// The stack pointer, in cells from the bottom. It may lie outside the stack.
    pub sp: isize,
    /// The side stack's pointer.
    pub side: isize,
    /// A payment that makes this negative exits.
    pub fuel: i64,
    /// How many return addresses calls may take.
    pub frames: usize,
    /// For calls.
    pub links: &'a Links,
    /// For `Observe`.
    pub profile: &'a mut Profile,
    /// On exit: the `returned` snapshot of each call in progress, innermost first.
    pub calls: &'a mut Vec<SnapshotId>,
    /// Whether any float register matters on entry.
    pub loads_floats: bool,
    /// On entry and on exit: the integer registers, and from index 16 the float registers. At a return only the first of
    /// each class matters.
    pub registers: &'a mut [u64; 32],
}
