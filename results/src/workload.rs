//! The programs that are measured, and running one inside this process.

use std::fmt;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use lockstep_guest::Source;
use lockstep_guest::{Script, Setup, compile};
use lockstep_harness::Stopwatch;
use lockstep_runtime::{Engine, Stop};

use crate::process::same_words;

/// Each language's folder and extension.
pub const LANGUAGES: [(&str, &str); 3] = [("asm", "asm"), ("forth", "fs"), ("monkey", "mon")];

pub struct Workload {
    pub language: &'static str,
    pub path: PathBuf,
    pub expected: String,
    script: Script,
}

/// How a run in this process is made.
#[derive(Clone, Copy, Default)]
pub struct Conditions {
    pub fuel: Option<u64>,
    /// Whether the JIT does without guard pages.
    pub checks_bounds: bool,
    /// Whether code is compiled only when it is reached, which then counts as running.
    pub on_demand: bool,
}

impl Conditions {
    pub fn setup(self) -> Setup {
        Setup { wasi: true, guard: !self.checks_bounds, ..Setup::default() }
    }
}

/// What one run took, in milliseconds.
pub struct Run {
    pub preparing: f64,
    pub running: f64,
}

impl Workload {
    /// The programs of a suite, by language and then by name.
    pub fn all(suite: &Path) -> Result<Vec<Workload>> {
        let mut workloads = Vec::new();
        for (language, extension) in LANGUAGES {
            let folder = suite.join(language);
            workloads.extend(Workload::in_folder(language, extension, &folder, &folder)?);
        }
        Ok(workloads)
    }

    /// The programs in one folder, by name. What each prints is in a `.out` file in `answers`.
    pub fn in_folder(
        language: &'static str,
        extension: &str,
        folder: &Path,
        answers: &Path,
    ) -> Result<Vec<Workload>> {
        let mut workloads = Vec::new();
        for entry in fs::read_dir(folder)? {
            let name = PathBuf::from(entry?.file_name());
            if name.extension() == Some(extension.as_ref()) {
                let path = folder.join(&name);
                let expected = fs::read_to_string(answers.join(name).with_extension("out"))
                    .with_context(|| format!("{} has no .out file", path.display()))?;
                let script = compile(&Source::open(&path)?, &[])?;
                workloads.push(Workload { language, path, expected, script });
            }
        }
        workloads.sort_by(|a, b| a.path.cmp(&b.path));
        Ok(workloads)
    }

    pub fn name(&self) -> &str {
        self.path.file_stem().and_then(|name| name.to_str()).unwrap_or_default()
    }

    /// The milliseconds from the file to a program that is ready to start.
    pub fn loading(&self) -> Result<f64> {
        let start = Instant::now();
        compile(&Source::open(&self.path)?, &[])?.start_with(&Conditions::default().setup())?;
        Ok(milliseconds(start.elapsed()))
    }

    /// A run that is cut short must have printed a start of the expected output.
    pub fn run(&self, mut engine: Box<dyn Engine>, conditions: Conditions) -> Result<Run> {
        let mut guest = self.script.start_with(&conditions.setup())?;
        guest.machine_mut().fuel = conditions.fuel;
        let start = Instant::now();
        let (outcome, [preparing, running]) = if conditions.on_demand {
            (guest.finish(&mut *engine), [Duration::ZERO, start.elapsed()])
        } else {
            let mut stopwatch = Stopwatch::new(engine);
            (guest.finish(&mut stopwatch), [stopwatch.preparing, stopwatch.running])
        };
        let printed = String::from_utf8(outcome.stdout())?;
        let right = match outcome.stop {
            Stop::Halted => same_words(&printed, &self.expected),
            Stop::OutOfFuel => printed
                .split_whitespace()
                .zip(self.expected.split_whitespace())
                .all(|(a, b)| b.starts_with(a)),
            _ => false,
        };
        ensure!(right, "{self} printed {printed:?} and stopped with {:?}", outcome.stop);
        Ok(Run { preparing: milliseconds(preparing), running: milliseconds(running) })
    }
}

fn milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1e3
}

impl fmt::Display for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.language, self.name())
    }
}

/// Measures each workload, and shows how far it has got.
pub fn survey<T>(
    workloads: Vec<Workload>,
    mut measure: impl FnMut(&Workload) -> Result<T>,
) -> Result<Vec<(Workload, T)>> {
    let measure = |workload| {
        eprintln!("{workload}");
        measure(&workload).map(|found| (workload, found))
    };
    workloads.into_iter().map(measure).collect()
}
