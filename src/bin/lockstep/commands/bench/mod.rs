//! `lockstep bench`

mod chart;
mod html;
mod processes;
mod report;
mod results;
mod runner;
mod statistics;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use lockstep::{Engine, Form};
use lockstep_guest::{Outcome, Variant};
use lockstep_harness::{Contender, Harness, Stopwatch, Tape};
use lockstep_runtime::{Engine as _, Stop};

use self::processes::Processes;
use self::report::{Comparison, Row};
use self::results::{Formats, Results};
use self::runner::{Peer, Runner};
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
  lockstep bench sieve.fs --engine switch,threaded --form register --rounds 30
  lockstep bench app.wasm --form tiered --peer 'wasmi {}' --peer 'wasmtime {}'")]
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
    /// Also time this command, with the file in place of {}. Lockstep too is then timed as a whole process
    #[arg(long, value_name = "COMMAND", conflicts_with = "fuel")]
    peer: Vec<Peer>,
    /// How often to run each [default: 6, and up to 100 for a quick program]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1000))]
    rounds: Option<u16>,
    #[command(flatten)]
    limits: Limits,
}

impl Bench {
    pub fn execute(self) -> Result {
        let is_unfit =
            |file: &&PathBuf| *file == "-" || file.to_str().is_none() || file.exists() && !file.is_file();
        if !self.peer.is_empty()
            && let Some(file) = self.inputs.files.iter().find(is_unfit)
        {
            let problem = "--peer needs a regular file, with a name in UTF-8, for each process to read";
            return Err(Failure::usage(format!("{}: {problem}", file.display())));
        }
        if !self.peer.is_empty() && !self.limits.needs.dir.is_empty() {
            warn("beside a peer, every run does its own reading and writing in --dir");
        }
        let scripts = self.inputs.load(&self.limits.needs)?;
        let results = Results::new(self.limits.fuel, &self.formats, self.inputs.files.clone())?;
        if cfg!(debug_assertions) {
            warn("this is a debug build, whose times say nothing about a release build's");
        }
        let stdin = Tape::new(Stdin::default());
        let timed = scripts.into_iter().try_for_each(|(name, script, setup)| {
            let progress = progress_bar(&name);
            let harness = self.limits.harness(script, setup).input(stdin.rewound());
            let (comparison, expected) = match self.peer[..] {
                [] => self.time_engines(name, harness, progress)?,
                _ => self.time_processes(name, harness, &stdin, progress)?,
            };
            results.add(comparison, expected.guest.program())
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

    fn time_engines(
        &self,
        file: String,
        harness: Harness,
        progress: ProgressBar,
    ) -> Result<(Comparison, Outcome)> {
        let variants = self.variants();
        let fast = variants.iter().filter(|&&variant| variant != Variant::REFERENCE);
        let harness = harness.only(fast.copied().map(Contender::from));
        let expected = harness.check().map_err(|error| Failure::from(error).within(&file))?;
        expected.result()?;
        let (wanted, runners) = (ending(&expected), variants.iter().copied().map(Runner::Engine).collect());
        let mut stepped = vec![0; variants.len()];
        let mut rows = self.take_turns(runners, progress, |index, runner| {
            let mut stopwatch = Stopwatch::new(variants[index].instantiate());
            if ending(&harness.start()?.finish(&mut stopwatch)) != wanted {
                let message = format!("{file}: a timed run on {runner} did not end as the reference's did");
                return Err(Failure::new(Status::Disagreed, message));
            }
            stepped[index] = stopwatch.statistics().reference_steps;
            Ok([stopwatch.preparing, stopwatch.running])
        })?;
        rows.iter_mut().zip(stepped).for_each(|(row, stepped)| row.stepped = Some(stepped));
        Ok((Comparison::new(file, expected.instructions.unwrap_or_default(), rows), expected))
    }

    fn time_processes(
        &self,
        file: String,
        harness: Harness,
        stdin: &Tape,
        progress: ProgressBar,
    ) -> Result<(Comparison, Outcome)> {
        let expected = harness.fuel(u64::MAX).start()?.finish(&mut *Variant::default().instantiate());
        expected.result()?;
        let (lang, limits, input) = (self.inputs.lang, &self.limits, stdin.recorded());
        let processes = Processes { file: &file, lang, limits, input, expected: &expected };
        let peers: Vec<_> = self.peer.iter().cloned().map(Runner::Peer).collect();
        // A program that does not do the same twice, such as one that prints the time, is no fault of a peer's.
        processes
            .time(&Runner::Engine(Variant::default()))
            .map_err(|failure| failure.within("in a second run"))?;
        peers.iter().try_for_each(|peer| processes.time(peer).map(drop))?;
        let runners = self.variants().into_iter().map(Runner::Engine).chain(peers).collect();
        let rows =
            self.take_turns(runners, progress, |_, runner| Ok([Duration::ZERO, processes.time(runner)?]))?;
        Ok((Comparison::new(file, expected.instructions.unwrap_or_default(), rows), expected))
    }

    /// `time` gives what a runner, which has this position, takes to prepare and to run.
    fn take_turns(
        &self,
        runners: Vec<Runner>,
        progress: ProgressBar,
        mut time: impl FnMut(usize, &Runner) -> Result<[Duration; 2]>,
    ) -> Result<Vec<Row>> {
        let (least, most) =
            self.rounds.map_or((LEAST_ROUNDS, ENOUGH.0), |rounds| (rounds.into(), rounds.into()));
        let (start, mut samples) = (Instant::now(), vec![Vec::new(); runners.len()]);
        for round in (0..most).take_while(|&round| round < least || start.elapsed() < ENOUGH.1) {
            progress.set_length((least.max(round + 1) * runners.len()) as u64);
            // Each round starts one further on, so that no runner always has the same place in the order.
            for index in (0..runners.len()).map(|turn| (round + turn) % runners.len()) {
                progress.set_message(format!("round {}, {}", round + 1, runners[index]));
                samples[index].push(time(index, &runners[index])?);
                progress.inc(1);
            }
        }
        Ok(runners.into_iter().zip(&samples).map(|(runner, samples)| Row::new(runner, samples)).collect())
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
