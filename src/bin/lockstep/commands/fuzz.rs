//! `lockstep fuzz`

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::num::NonZero;
use std::sync::Mutex;
use std::thread;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use lockstep_harness::fuzz::{self, Agreement, Case, Finding, Origin};

use crate::failure::Result;
use crate::finding::conclude;
use crate::output::print;
use crate::worker::{self, TIMEOUT, Worker};

/// Compare the engines on random programs, and shrink one on which they differ
///
/// Each seed gives one program, the same on every machine. To split a run, give each machine its own range.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  lockstep fuzz --seconds 60
  lockstep fuzz --seed 500000 --count 500000    the second half of a million
  lockstep fuzz --only module                   WebAssembly alone")]
pub struct Fuzz {
    /// The first seed
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// How many programs to try
    #[arg(long, value_name = "N", default_value_t = 10_000, value_parser = clap::value_parser!(u64).range(1..))]
    count: u64,
    /// Go on for this long, instead of for a count
    #[arg(long, value_name = "T", conflicts_with = "count", value_parser = parse_seconds)]
    seconds: Option<Duration>,
    /// How many programs to run at once [default: all cores]
    #[arg(long, value_name = "J", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Make every program from one generator: bytecode, structured, raw, module, monkey or forth
    #[arg(long, value_name = "ORIGIN", value_parser = parse_origin)]
    only: Option<Origin>,
    /// Be one of the processes that run the programs
    #[arg(long, hide = true)]
    worker: bool,
}

fn parse_seconds(text: &str) -> std::result::Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|duration| !duration.is_zero()).ok_or("write a number of seconds above zero")
}

fn parse_origin(text: &str) -> std::result::Result<Origin, String> {
    let names = || Origin::all().map(Origin::name).collect::<Vec<_>>().join(", ");
    Origin::all().find(|origin| origin.name() == text).ok_or_else(|| format!("write one of {}", names()))
}

/// A program that runs more instructions than this counts as long.
const LONG: u64 = 1000;

/// What the jobs share.
#[derive(Default)]
struct Tally {
    /// How many seeds have been handed out.
    started: u64,
    origins: BTreeMap<Origin, u64>,
    long: BTreeMap<Origin, u64>,
    instructions: u64,
    endings: BTreeMap<String, u64>,
    never_ran: BTreeSet<String>,
    /// By their place in the range. The first is reported, so that the number of jobs makes no difference.
    findings: BTreeMap<u64, (Case, Finding, Worker)>,
}

impl Fuzz {
    pub fn execute(self) -> Result {
        if self.worker {
            return worker::serve();
        }
        let start = Instant::now();
        let tally = Mutex::new(Tally { never_ran: fuzz::everything(), ..Tally::default() });
        let style =
            ProgressStyle::with_template("{wide_bar} {msg} programs, {eta} left").expect("it is valid");
        let bar = ProgressBar::new(self.seconds.map_or(self.count, |time| time.as_millis() as u64))
            .with_style(style);
        let jobs =
            self.jobs.map_or_else(|| thread::available_parallelism().map_or(1, NonZero::get), usize::from);
        let outcome = thread::scope(|scope| {
            let jobs: Vec<_> = (0..jobs).map(|_| scope.spawn(|| self.job(&tally, &bar, start))).collect();
            jobs.into_iter().try_for_each(|job| job.join().expect("a generator panicked"))
        });
        bar.finish_and_clear();
        outcome?;

        let mut tally = tally.into_inner().expect("no job panicked");
        let summary = print(tally.summary(self.seed));
        // The time goes to standard error, so that standard output is the same on every run.
        _ = writeln!(io::stderr(), "{:<13} {:.1} s", "time", start.elapsed().as_secs_f64());
        let Some((index, (case, finding, worker))) = tally.findings.pop_first() else { return summary };
        let seed = self.seed.wrapping_add(index);
        let failure = conclude(case, finding, worker, &format!("fuzz-{seed}"));
        Err(failure.within(&format!("seed {seed}")))
    }

    fn job(&self, tally: &Mutex<Tally>, bar: &ProgressBar, start: Instant) -> Result {
        let lock = || tally.lock().expect("no job panicked");
        let mut worker = Worker::new(TIMEOUT);
        let next = || self.next(&mut lock(), bar, start);
        while let Some(index) = next() {
            let seed = self.seed.wrapping_add(index);
            let origin = self.only.unwrap_or(Origin::of(seed));
            let verdict = fuzz::try_seed(origin, seed, &mut worker);
            worker.check()?;
            match verdict {
                Ok(agreement) => lock().add(origin, agreement),
                Err(found) => {
                    lock().findings.insert(index, (found.0, found.1, worker));
                    break;
                }
            }
        }
        Ok(())
    }

    /// The place in the range of the next seed to try, unless the run is over.
    fn next(&self, tally: &mut Tally, bar: &ProgressBar, start: Instant) -> Option<u64> {
        let index = tally.started;
        let (position, goes_on) = match self.seconds {
            Some(time) => (start.elapsed().as_millis() as u64, index == 0 || start.elapsed() < time),
            None => (index, index < self.count),
        };
        bar.set_message(index.to_string());
        bar.set_position(position);
        (goes_on && tally.findings.is_empty()).then(|| {
            tally.started += 1;
            index
        })
    }
}

impl Tally {
    fn add(&mut self, origin: Origin, Agreement { ending, instructions, first_run }: Agreement) {
        *self.origins.entry(origin).or_default() += 1;
        *self.long.entry(origin).or_default() += u64::from(instructions > LONG);
        *self.endings.entry(ending).or_default() += 1;
        self.instructions += instructions;
        for name in first_run {
            self.never_ran.remove(&name);
        }
    }

    fn summary(&self, first: u64) -> String {
        let list = |items: Vec<String>| if items.is_empty() { "none".into() } else { items.join(", ") };
        let mut endings: Vec<_> = self.endings.iter().collect();
        endings.sort_by_key(|&(_, &count)| std::cmp::Reverse(count));
        let by_origin = |counts: &BTreeMap<Origin, u64>| {
            let parts = counts.iter().map(|(origin, count)| format!("{count} {}", origin.name()));
            format!("{} ({})", counts.values().sum::<u64>(), list(parts.collect()))
        };
        let verdict = match self.findings.len() {
            0 => "no disagreement".to_owned(),
            _ => "an engine went wrong".into(),
        };
        let rows = [
            ("seeds", format!("{first} to {}", first.wrapping_add(self.started - 1))),
            ("programs", by_origin(&self.origins)),
            ("long runs", format!("{} of over {LONG} instructions", by_origin(&self.long))),
            ("instructions", self.instructions.to_string()),
            ("endings", list(endings.iter().map(|(ending, count)| format!("{count} {ending}")).collect())),
            ("never ran", list(self.never_ran.iter().cloned().collect())),
            ("result", verdict),
        ];
        rows.map(|(label, text)| format!("{label:<13} {text}\n")).concat()
    }
}
