//! When code has run for long enough on the reference that compiling it is likely to pay.
//!
//! The rule is that of renting skis: compile once the time already spent is about what compiling would take.

use lockstep_bytecode::Structure;

use crate::{Map, Options};

/// How often code runs under observation before it is compiled, so that even its first unit has guesses.
const REHEARSALS: u32 = 32;
/// How much sooner the code round a hot loop is compiled.
const EARLY: u32 = 16;
/// A procedure is lowered so quickly that it takes a step for each byte of its code to equal this many runs of other code.
const RUNS_PER_BYTE: u64 = 400;
/// What it costs to compile a procedure of no length, in bytes.
const OVERHEAD: u64 = 256;

/// How the reference came to an offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Arrival {
    /// By a call: if that was indirect, of the function with this index.
    Call(Option<u64>),
    /// From a unit that goes on in another.
    Link,
    /// By a jump backward, or at the start of a run.
    Loop,
    /// By a return. A unit that starts earlier would serve better than one from here.
    Return,
    /// By running on, of which the same holds.
    Midway,
}

pub(super) enum Warmth {
    Cold,
    /// It will soon be hot.
    Warm,
    Hot,
}

#[derive(Default)]
pub(super) struct Heat {
    /// How often the reference has arrived at each offset.
    arrivals: Map<u32, u32>,
    /// Where the latest arrival was, if it was by a call.
    callee: Option<u32>,
    /// For each procedure, the steps that the reference has spent in it.
    steps: Vec<u32>,
}

impl Heat {
    /// Notes any arrival, and whether there was code for it.
    ///
    /// A function that goes straight into a compiled loop is hot after few calls. A unit from its start knows more about that
    /// loop, as one that it goes on in does.
    pub fn follow(&mut self, pc: u32, arrival: Arrival, is_served: bool, options: &Options) {
        let callee = std::mem::replace(&mut self.callee, matches!(arrival, Arrival::Call(_)).then_some(pc));
        if is_served && matches!(arrival, Arrival::Loop | Arrival::Midway) {
            let count = callee.and_then(|callee| self.arrivals.get_mut(&callee));
            count.into_iter().for_each(|count| *count = count.saturating_add(options.warmup / EARLY));
        }
    }

    /// Counts an arrival at code that has not been compiled.
    pub fn of_offset(&mut self, pc: u32, arrival: Arrival, options: &Options) -> Warmth {
        let needed = match arrival {
            Arrival::Call(_) | Arrival::Loop => options.warmup,
            Arrival::Return | Arrival::Midway => options.warmup.saturating_mul(8),
            // This is mostly the loop around a hot one. A unit from here knows more about that, such as its bounds.
            Arrival::Link => options.warmup / EARLY,
        };
        let count = self.arrivals.entry(pc).or_default();
        *count = count.saturating_add(1);
        match needed.checked_sub(*count) {
            None => Warmth::Hot,
            Some(..REHEARSALS) => Warmth::Warm,
            Some(_) => Warmth::Cold,
        }
    }

    /// Counts steps in the procedure that holds `pc`.
    pub fn warm_procedure(&mut self, structure: &Structure, pc: u32, steps: u32) {
        self.steps.resize(structure.procedures.len(), 0);
        let spent = &mut self.steps[structure.find(pc)];
        *spent = spent.saturating_add(steps);
    }

    pub fn of_procedure(&self, structure: &Structure, index: usize, options: &Options) -> Warmth {
        let procedure = structure.procedures[index];
        let needed = (u64::from(procedure.end - procedure.start) + OVERHEAD) * u64::from(options.warmup)
            / RUNS_PER_BYTE;
        if u64::from(self.steps.get(index).copied().unwrap_or(0)) >= needed {
            Warmth::Hot
        } else {
            Warmth::Cold
        }
    }
}
