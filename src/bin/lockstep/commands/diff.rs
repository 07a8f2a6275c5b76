//! `lockstep diff`

use std::path::Path;
use std::time::{Duration, Instant};

use lockstep_guest::{Cause, Outcome, Script, Setup, Variant};
use lockstep_harness::fuzz::{Case, Conditions, FUEL, Finding, Judge, Symptom};
use lockstep_harness::{Contender, Tape};
use lockstep_runtime::Stop;

use crate::failure::{Failure, Result, Status};
use crate::finding::conclude;
use crate::options::{Inputs, Limits};
use crate::output::print;
use crate::streams::Stdin;
use crate::supervisor::{REFERENCE, announce, delegate};
use crate::worker::{TIMEOUT, Worker};

/// Run on every engine and form, and report the first difference
///
/// Output, standard error, stacks, memory, the heap and any trap are compared. Every engine gets the same standard input, and
/// the same answers from the system, which is asked only once.
/// A program on which they differ is shrunk, and saved in the current folder. An engine that crashes or hangs is named.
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
        if let Some(outcome) = delegate() {
            return outcome;
        }
        let stdin = Tape::new(Stdin::default());
        for (name, script, setup) in self.inputs.load(&self.limits.needs)? {
            let outcome = match Conditions::saved_in(&script) {
                Some(saved) => replay(script, Conditions { fuel: self.limits.fuel.or(saved.fuel), ..saved }),
                None => self.compare(script, setup, &name, &stdin),
            };
            let outcome = outcome.map_err(|failure| failure.within(&name))?;
            print(format!(
                "{name}: all {} engines and forms agree: {}\n",
                Variant::all().count(),
                ending(&outcome)
            ))?;
        }
        Ok(())
    }

    fn compare(&self, script: Script, setup: Setup, name: &str, stdin: &Tape) -> Result<Outcome> {
        // A saved case has no way to say what a program was given.
        let stands_alone = !self.limits.needs.are_any()
            && !matches!(&script, Script::Bytecode(program) if !program.interface.needs.is_empty());
        let announced = |variant: Variant| {
            let file = name.to_owned();
            Contender::new(variant.to_string(), move || {
                announce(&file, &variant.to_string());
                variant.instantiate()
            })
        };
        let harness = self.limits.harness(script.clone(), setup).input(stdin.rewound());
        let (harness, started) = (harness.only(Variant::fast().map(announced)), Instant::now());
        announce(name, REFERENCE);
        let checked = harness.check();
        announce(name, "");
        let report = match checked {
            Err(error) if stands_alone && matches!(error.cause(), Cause::Difference(_)) => error.to_string(),
            other => return Ok(other?),
        };
        let worker = Worker::new(TIMEOUT + started.elapsed());
        let needed = harness.only([]).check()?.instructions.unwrap_or_default();
        let conditions = Conditions {
            // A piece of a program that ends may not end.
            fuel: self.limits.fuel.or(Some(needed + FUEL)),
            max_heap: Some(self.limits.max_heap),
            input: String::from_utf8_lossy(&stdin.recorded()).into_owned(),
            ..Conditions::default()
        };
        let stem = format!("{}-shrunk", Path::new(name).file_stem().unwrap_or_default().display());
        let finding = Finding { symptom: Symptom::Disagreement, report };
        Err(conclude(Case { script, conditions }, finding, worker, &stem))
    }
}

/// Runs a file that the fuzzer saved. It may be one that crashes or hangs an engine, so a worker goes first.
fn replay(script: Script, conditions: Conditions) -> Result<Outcome> {
    let mut case = Case { script, conditions };
    // A long run that could not be shrunk must not pass for a hang.
    let mut worker = Worker::new(TIMEOUT + Duration::from_micros(case.conditions.fuel.unwrap_or(u64::MAX)));
    let mut judge =
        |case: &Case| worker.judge(case).map_err(|found| Failure::new(Status::Disagreed, found.report));
    judge(&case)?;
    (case.conditions.engines, case.conditions.hop) = (Vec::new(), None);
    judge(&case)?;
    worker.check()?;
    Ok(case.harness().only([]).check()?)
}

fn ending(outcome: &Outcome) -> String {
    let count = outcome.instructions.unwrap_or_default();
    match &outcome.stop {
        Stop::Trapped(trap) => format!("trapped after {count} instructions ({})", trap.message),
        Stop::OutOfFuel => format!("out of fuel after {count} instructions"),
        _ if let Some(status) = outcome.guest.exit() => {
            format!("exited with status {status} after {count} instructions")
        }
        _ => format!("halted after {count} instructions"),
    }
}
