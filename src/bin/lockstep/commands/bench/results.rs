//! The timings that are finished. They are published however the command ends, by a failure or a signal too.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use lockstep_bytecode::Program;

use super::html;
use super::report::{Comparison, Report};
use crate::destination::{Destination, sources};
use crate::failure::{Result, warn};
use crate::output::print;
use crate::signals;

#[derive(Clone, clap::Args)]
pub struct Formats {
    /// Print JSON, with every sample, in place of the table
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Print CSV in place of the table
    #[arg(long)]
    csv: bool,
    /// Also write a self-contained page with charts
    #[arg(long, value_name = "OUT")]
    html: Option<PathBuf>,
}

/// A clone is the same results. They are gone once they are published.
#[derive(Clone)]
pub struct Results(Arc<Mutex<Option<Unpublished>>>);

struct Unpublished {
    report: Report,
    formats: Formats,
    /// What the page must not replace.
    inputs: Vec<PathBuf>,
}

impl Results {
    /// Refuses a bad path for the page at once.
    pub fn new(fuel: Option<u64>, formats: &Formats, inputs: Vec<PathBuf>) -> Result<Results> {
        let unpublished = Unpublished { report: Report::new(fuel), formats: formats.clone(), inputs };
        unpublished.page()?;
        let results = Results(Arc::new(Mutex::new(Some(unpublished))));
        let rescued = results.clone();
        signals::before_ending(move || _ = rescued.publish().map_err(|failure| failure.report()));
        Ok(results)
    }

    /// Takes in the timings of `program`. A table is printed at once.
    pub fn add(&self, comparison: Comparison, program: &Program) -> Result {
        let Some(Unpublished { report, formats, inputs }) =
            &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner)
        else {
            return Ok(());
        };
        inputs.extend(sources(Path::new(&comparison.file), program).map(PathBuf::from));
        let heading = if report.comparisons.is_empty() { report.heading() + "\n" } else { String::new() };
        let printed = if formats.json || formats.csv {
            Ok(())
        } else {
            print(format!("{heading}\n{}", comparison.table()))
        };
        for warning in comparison.warnings() {
            warn(format_args!("{}: {warning}", comparison.file));
        }
        report.comparisons.push(comparison);
        printed
    }

    /// Prints and writes what waits for the end. Each is tried, though the other has failed.
    pub fn publish(&self) -> Result {
        let mut held = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(all) = held.take().filter(|all| !all.report.comparisons.is_empty()) else { return Ok(()) };
        let written = all
            .page()
            .and_then(|page| page.map_or(Ok(()), |page| page.write(html::page(&all.report).as_bytes())));
        let printed = match all.formats {
            Formats { json: true, .. } => print(format!("{:#}\n", all.report.json())),
            Formats { csv: true, .. } => print(all.report.csv()),
            _ => Ok(()),
        };
        written.and(printed)
    }
}

impl Unpublished {
    fn page(&self) -> Result<Option<Destination>> {
        let inputs = self.inputs.iter().map(PathBuf::as_path);
        self.formats.html.as_ref().map(|path| Destination::new(path, inputs)).transpose()
    }
}
