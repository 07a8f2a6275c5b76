//! What every section works with: the command under test, the programs, and the place for the results.

use std::cell::OnceCell;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use lockstep_guest::Variant;
use lockstep_guest::{Engine, Form};
use serde::de::DeserializeOwned;
use tempfile::{NamedTempFile, TempDir};

use crate::process::{self, Invocation};
use crate::table::Table;
use crate::workload::Workload;
use crate::{document, statistics};

pub struct Lab {
    pub rounds: usize,
    pub quick: bool,
    lockstep: OnceCell<PathBuf>,
    /// Where the real programs are, if they need not be built.
    real: Option<PathBuf>,
    /// Holds the RESULTS.md, charts and tables that are rewritten.
    destination: PathBuf,
    scratch: TempDir,
}

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the package is inside the workspace")
}

pub fn fast_engines() -> Vec<Engine> {
    Engine::ALL.iter().copied().filter(|&engine| engine != Engine::Reference).collect()
}

/// The two that most users choose between.
pub fn headline_engines() -> impl Iterator<Item = Engine> {
    fast_engines().into_iter().rev().filter(|engine| matches!(engine.name(), "threaded" | "jit"))
}

/// An engine in the default form.
pub fn usual(engine: Engine) -> Variant {
    Variant { engine, form: Form::default() }
}

/// The forms that compare techniques. The tiered one mixes two.
pub const PURE_FORMS: [Form; 2] = [Form::Stack, Form::Register];

impl Lab {
    pub fn new(lockstep: Option<PathBuf>, real: Option<PathBuf>, rounds: usize, quick: bool) -> Result<Lab> {
        let destination = if quick { root().join("target/results-quick") } else { root().into() };
        fs::create_dir_all(destination.join("docs/charts"))?;
        fs::create_dir_all(destination.join("docs/tables"))?;
        if quick {
            fs::copy(root().join("RESULTS.md"), destination.join("RESULTS.md"))?;
        }
        let lockstep = lockstep.map(OnceCell::from).unwrap_or_default();
        Ok(Lab { rounds, quick, lockstep, real, destination, scratch: TempDir::new()? })
    }

    /// The programs of a folder in benches.
    pub fn suite(&self, name: &str) -> Result<Vec<Workload>> {
        Workload::all(&if self.quick {
            root().join("results/tiny")
        } else {
            root().join("benches").join(name)
        })
    }

    /// The programs of benches/real, which are built first.
    pub fn real(&self) -> Result<Vec<Workload>> {
        let sources = root().join("benches/real");
        let names = self.quick.then_some("lua");
        let build = || {
            process::stdout(Command::new(sources.join("build.py")).args(names))
                .map(|path| path.trim_end().into())
        };
        let built = self.real.clone().map_or_else(build, Ok)?;
        let mut workloads = Workload::in_folder("wasm", "wasm", &built, &sources)?;
        workloads.retain(|workload| names.is_none_or(|name| name == workload.name()));
        Ok(workloads)
    }

    /// A number of instructions, cut down for a quick run.
    pub fn fuel(&self, full: u64) -> u64 {
        if self.quick { (full / 100).min(20_000) } else { full }
    }

    /// Measures each runner once a round, so that a slow spell of the machine falls on all alike.
    pub fn take_turns<R, T>(
        &self,
        runners: &[R],
        measure: impl FnMut(&R) -> Result<T>,
    ) -> Result<Vec<Vec<T>>> {
        statistics::interleave(self.rounds, runners, measure)
    }

    /// How a caption says what `take_turns` does.
    pub fn best_of(&self) -> String {
        if self.rounds == 1 {
            "times are of one round".into()
        } else {
            format!("best of {} rounds", self.rounds)
        }
    }

    /// `lockstep run`, which is built when it is first needed.
    pub fn run(&self, variant: Variant, program: &Path) -> Result<Invocation> {
        let lockstep = match self.lockstep.get() {
            Some(path) => path,
            None => build_release().map(|path| self.lockstep.get_or_init(|| path))?,
        };
        let options = ["run", "--engine", variant.engine.name(), "--form", variant.form.name()];
        Ok(Invocation::new(lockstep).args(options).args([program]))
    }

    pub fn scratch(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    /// Rewrites a region of RESULTS.md. The file is read anew each time, since its prose may be being edited.
    pub fn publish(&self, region: &str, contents: &str) -> Result<()> {
        println!("{contents}");
        let path = self.destination.join("RESULTS.md");
        let text = document::rewrite(&fs::read_to_string(&path)?, region, contents)?;
        let draft = NamedTempFile::new_in(&self.destination)?;
        fs::write(&draft, text)?;
        fs::set_permissions(&draft, fs::metadata(&path)?.permissions())?;
        draft.persist(path)?;
        Ok(())
    }

    /// The rows that were last published, if any were.
    pub fn read_csv<Row: DeserializeOwned>(&self, name: &str) -> Result<Vec<Row>> {
        let Ok(mut reader) = csv::Reader::from_path(self.csv_path(name)) else { return Ok(Vec::new()) };
        Ok(reader.deserialize().collect::<Result<_, _>>()?)
    }

    fn csv_path(&self, name: &str) -> PathBuf {
        self.destination.join(format!("docs/tables/{name}.csv"))
    }

    pub fn publish_csv(&self, name: &str, table: &Table) -> Result<()> {
        Ok(fs::write(self.csv_path(name), table.csv()?)?)
    }

    pub fn publish_chart(&self, name: &str, svg: &str) -> Result<()> {
        Ok(fs::write(self.destination.join(format!("docs/charts/{name}.svg")), svg)?)
    }
}

fn build_release() -> Result<PathBuf> {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(root()).args(["build", "--release", "-p", "lockstep-vm", "--bin", "lockstep"]);
    process::stdout(cargo.arg("--message-format=json-render-diagnostics"))?
        .lines()
        .filter_map(|line| serde_json::from_str::<serde_json::Value>(line).ok())
        .find_map(|message| message["executable"].as_str().map(PathBuf::from))
        .context("cargo named no executable")
}
