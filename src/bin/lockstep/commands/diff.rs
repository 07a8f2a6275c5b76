//! `lockstep diff`

use std::io;

use lockstep::internal::{Harness, Outcome, Tape, Variant};
use lockstep_runtime::Stop;

use crate::failure::{Failure, Result};
use crate::options::{Inputs, Limits};
use crate::output::print;

/// Run on every engine and form, and report the first difference
///
/// Output, stacks, memory, the heap and any trap are compared. Every engine gets the same standard input.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  lockstep diff primes.asm fib.mon sieve.fs
  lockstep diff --fuel 1000000 endless.mon")]
pub struct Diff {
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    limits: Limits,
}

impl Diff {
    pub fn execute(self) -> Result {
        let stdin = Tape::new(io::stdin());
        for (name, script) in self.inputs.load()? {
            let harness = self.limits.apply_to(Harness::new(script)).input(stdin.rewound());
            let outcome = harness.check().map_err(|error| Failure::from(error).within(&name))?;
            print(format!(
                "{name}: all {} engines and forms agree: {}\n",
                Variant::all().count(),
                ending(&outcome)
            ))?;
        }
        Ok(())
    }
}

fn ending(outcome: &Outcome) -> String {
    let count = outcome.instructions.unwrap_or_default();
    match &outcome.stop {
        Stop::Trapped(trap) => format!("trapped after {count} instructions ({})", trap.message),
        Stop::OutOfFuel => format!("out of fuel after {count} instructions"),
        _ => format!("halted after {count} instructions"),
    }
}
