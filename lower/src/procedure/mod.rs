//! The register form of a procedure in a [structured](Structure) program, made in time in proportion to its size.
//!
//! Such code comes from an optimising compiler, so nothing is gained by optimising it again. What it needs is to have its
//! stack shuffles taken out, and for the JIT its variables put in registers. There is no SSA form. Each cell of the frame
//! is a *variable*, and so is each intermediate result. A variable has a slot as its *home*, and registers only cache that.
//!
//! 1. `build` reads the instructions, and writes operations on variables.
//! 2. `liveness` finds where each variable is still going to be read, and drops what is not.
//! 3. `demand` finds how much of each is read: all 64 bits or 32, as a number or as bits.
//! 4. `registers` decides which are in registers where, for a backend that has any.
//! 5. `emit` lays out the steps, with their snapshots and entries.
//!
//! Without fuel, a run can only end or go on, so what no instruction will read need not be right. With fuel it can stop
//! anywhere and be looked at, and the code is *exact*: every cell counts as read, in full, wherever it may stop.

mod body;
mod build;
mod convention;
mod demand;
mod emit;
mod liveness;
mod registers;
mod select;
mod stack;

use lockstep_bytecode::{Procedure, Structure};

use crate::Step;
use crate::lowering::Lowering;
use crate::unit::Entry;

pub(crate) fn lower(
    lowering: &mut Lowering<'_>,
    structure: &Structure,
    procedure: Procedure,
) -> (Vec<Step>, Vec<Entry>) {
    let mut body = build::build(lowering, structure, procedure);
    let liveness = liveness::analyse(&mut body);
    demand::analyse(&mut body);
    let allocation = match lowering.registers.integer {
        0 => registers::all_at_home(&body),
        _ => registers::allocate(&body, &liveness, lowering.registers),
    };
    emit::emit(lowering, &body, &liveness, allocation)
}
