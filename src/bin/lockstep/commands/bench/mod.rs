//! `lockstep bench`

mod chart;
mod html;
mod report;
mod results;
mod statistics;

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use lockstep::internal::{Contender, Harness, Outcome, Stopwatch, Tape, Variant};
use lockstep::{Engine, Form};
use lockstep_runtime::{Engine as _, Stop};

use self::report::{Comparison, Row};
use self::results::{Formats, Results};
use crate::failure::{Failure, Result, Status, printable, warn};
use crate::options::{Inputs, Limits, engine_parser, form_parser};
use crate::streams::Stdin;

/// The fewest samples that give the median a 95% interval.
const LEAST_ROUNDS: usize = 6;
/// A quick program gets more rounds, until it has had this many or this long.
const ENOUGH: (usize, Duration) = (100, Duration::from_secs(2));

/// Check that the engines agree, and then time each engine and form
///
/// Engines take turns, so that a slow spell of the machine falls on all alike. Each run starts afresh, with the
/// same standard input, and its output is checked.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  lockstep bench fib.mon
  lockstep bench *.asm --html report.html --csv > report.csv
  lockstep bench sieve.fs --engine switch,threaded --form register --rounds 30")]
pub struct Bench {
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    formats: Formats,
    /// Time only these engines [default: all]
    #[arg(long, value_delimiter = ',', value_parser = engine_parser())]
    engine: Vec<Engine>,
    /// Time only this form [default: all]
    #[arg(long, value_parser = form_parser())]
    form: Option<Form>,
    /// How often to run each [default: 6, and up to 100 for a quick program]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1000))]
    rounds: Option<u16>,
    #[command(flatten)]
    limits: Limits,
}

impl Bench {
    pub fn execute(self) -> Result {
        let scripts = self.inputs.load(&self.limits.needs)?;
        let results = Results::new(self.limits.fuel, &self.formats, self.inputs.files.clone())?;
        if cfg!(debug_assertions) {
            warn("this is a debug build, whose times say nothing about a release build's");
        }
        let stdin = Tape::new(Stdin::default());
        let timed = scripts.into_iter().try_for_each(|(name, script, setup)| {
            let progress = progress_bar(&name);
            let fast = self.variants().into_iter().filter(|&variant| variant != Variant::REFERENCE);
            let harness = self.limits.harness(script, setup).input(stdin.rewound());
            let harness = harness.only(fast.map(Contender::from));
            let expected = harness.check().map_err(|error| Failure::from(error).within(&name))?;
            expected.result()?;
            results.add(self.measure(name, &harness, &expected, progress)?, expected.guest.program())
        });
        match (timed, results.publish()) {
            (Err(failure), Err(also)) => {
                also.report();
                Err(failure)
            }
            (timed, published) => timed.and(published),
        }
    }

    fn variants(&self) -> Vec<Variant> {
        let wanted = |variant: &Variant| {
            (self.engine.is_empty() || self.engine.contains(&variant.engine))
                && (*variant == Variant::REFERENCE || self.form.is_none_or(|form| form == variant.form))
        };
        Variant::all().filter(wanted).collect()
    }

    fn measure(
        &self,
        file: String,
        harness: &Harness,
        expected: &Outcome,
        progress: ProgressBar,
    ) -> Result<Comparison> {
        let variants = self.variants();
        let (least, most) =
            self.rounds.map_or((LEAST_ROUNDS, ENOUGH.0), |rounds| (rounds.into(), rounds.into()));
        let mut samples = vec![Vec::new(); variants.len()];
        let mut stepped = vec![0; variants.len()];
        let (start, wanted) = (Instant::now(), ending(expected));
        for round in (0..most).take_while(|&round| round < least || start.elapsed() < ENOUGH.1) {
            progress.set_length((least.max(round + 1) * variants.len()) as u64);
            // Each round starts one further on, so that no engine always has the same place in the order.
            for index in (0..variants.len()).map(|turn| (round + turn) % variants.len()) {
                let variant = variants[index];
                progress.set_message(format!("round {}, {variant}", round + 1));
                let mut stopwatch = Stopwatch::new(variant.instantiate());
                let outcome = harness.start()?.finish(&mut stopwatch);
                if ending(&outcome) != wanted {
                    let message =
                        format!("{file}: a timed run on {variant} did not end as the reference's did");
                    return Err(Failure::new(Status::Disagreed, message));
                }
                samples[index].push([stopwatch.preparing, stopwatch.running]);
                stepped[index] = stopwatch.statistics().reference_steps;
                progress.inc(1);
            }
        }
        let row = |(index, variant): (usize, _)| Row {
            stepped: stepped[index],
            ..Row::new(variant, &samples[index])
        };
        let rows = variants.into_iter().enumerate().map(row).collect();
        Ok(Comparison::new(file, expected.instructions.unwrap_or_default(), rows))
    }
}

/// What a user would see of a run.
fn ending(outcome: &Outcome) -> (Stop, Option<i32>, Vec<u8>, Vec<u8>) {
    let errors = outcome.guest.machine().world.io.captured_errors().to_vec();
    (outcome.stop.clone(), outcome.guest.exit(), outcome.stdout(), errors)
}

/// It is drawn only on a terminal, and only between runs, so it takes no time from them.
fn progress_bar(name: &str) -> ProgressBar {
    let style = ProgressStyle::with_template("{prefix} [{bar:30}] {elapsed} {wide_msg}")
        .expect("the template is valid");
    let bar =
        ProgressBar::new(1).with_style(style.progress_chars("=> ")).with_finish(ProgressFinish::AndClear);
    bar.set_prefix(printable(name));
    bar.set_message("checking that the engines agree");
    bar
}
