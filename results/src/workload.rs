//! The programs that are measured, and running one inside this process.

use std::fmt;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use lockstep::Source;
use lockstep::internal::{Script, Setup, Stopwatch, compile};
use lockstep_runtime::{Engine, Stop};

use crate::process::same_words;
use crate::statistics::geometric_mean;

/// Each language's folder and extension.
pub const LANGUAGES: [(&str, &str); 3] = [("asm", "asm"), ("forth", "fs"), ("monkey", "mon")];

pub struct Workload {
    pub language: &'static str,
    pub path: PathBuf,
    pub expected: String,
    script: Script,
}

/// What one run took. Times are in nanoseconds.
pub struct Run {
    pub instructions: u64,
    pub preparing: f64,
    pub per_instruction: f64,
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

    /// Runs at most `fuel` instructions. A run that is cut short must have printed a start of the expected output.
    pub fn run(&self, engine: Box<dyn Engine>, fuel: u64) -> Result<Run> {
        let mut guest = self.script.start_with(&Setup { wasi: true, ..Setup::default() })?;
        guest.machine_mut().fuel = Some(fuel);
        let mut stopwatch = Stopwatch::new(engine);
        let outcome = guest.finish(&mut stopwatch);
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
        let instructions = outcome.instructions.expect("the run had fuel");
        Ok(Run {
            instructions,
            preparing: stopwatch.preparing.as_nanos() as f64,
            per_instruction: stopwatch.running.as_nanos() as f64 / instructions as f64,
        })
    }
}

impl fmt::Display for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.language, self.name())
    }
}

pub fn language_names() -> [&'static str; 3] {
    LANGUAGES.map(|(name, _)| name)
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

/// The geometric mean of a figure over each language's workloads.
pub fn by_language<T>(rows: &[(Workload, T)], figure: impl Fn(&T) -> f64) -> [f64; 3] {
    language_names().map(|language| {
        geometric_mean(
            rows.iter().filter(|(workload, _)| workload.language == language).map(|(_, row)| figure(row)),
        )
    })
}

/// The workloads' names, for a caption.
pub fn names<T>(rows: &[(Workload, T)]) -> String {
    rows.iter().map(|(workload, _)| workload.to_string()).collect::<Vec<_>>().join(", ")
}
