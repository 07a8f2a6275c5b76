//! How the command ends, once a program has run.

use lockstep_guest::Outcome;
use lockstep_runtime::Stop;

use crate::failure::{Failure, Result};
use crate::output::print;

/// Prints the result of a run whose output went to standard output, or fails as the run did.
pub fn conclude(outcome: &Outcome) -> Result {
    if let Some(error) = outcome.guest.machine().world.io.failure() {
        return Err(Failure::output(error));
    }
    match outcome.result()? {
        Some(result) => print(result + "\n"),
        None if outcome.stop == Stop::OutOfFuel => Err(out_of_fuel(outcome)),
        None => exit(outcome),
    }
}

/// Ends as a program that halted asked to.
pub fn exit(outcome: &Outcome) -> Result {
    outcome.guest.exit().filter(|&status| status != 0).map_or(Ok(()), |status| Err(Failure::exit(status)))
}

fn out_of_fuel(outcome: &Outcome) -> Failure {
    let (place, backtrace) = outcome.guest.context();
    let message = format!("out of fuel after {} instructions", outcome.instructions.unwrap_or_default());
    Failure::stopped(&message, place.as_ref(), &backtrace)
}
