//! What every engine offers.

use lockstep_bytecode::Program;

use crate::{Machine, Stop};

/// A way of running bytecode.
///
/// An engine holds nothing but compiled code. All that a program can observe is in the [`Machine`],
/// so a run that one engine stopped can go on with another.
pub trait Engine: Send {
    /// Runs from `machine.pc` until something stops it.
    fn run(&mut self, program: &Program, machine: &mut Machine) -> Stop;

    /// Compiles now what `run` would compile on demand, so that the two can be timed apart.
    fn prepare(&mut self, _program: &Program, _machine: &mut Machine) {}

    /// How its runs have gone so far.
    fn statistics(&self) -> Statistics {
        Statistics::default()
    }
}

/// Counts of the work that a fast engine did outside its own code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Statistics {
    /// Instructions that it left to the reference interpreter.
    pub reference_steps: u64,
    /// Times that it left its compiled code.
    pub exits: u64,
    /// Lowered steps that it compiled, over all generations.
    pub lowered: u64,
    /// Times that it dropped its code, to compile again with what it had learnt.
    pub recompilations: u64,
}
