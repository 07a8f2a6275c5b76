//! What `fuzz` and `diff` do once an engine has gone wrong: shrink the program, save it, and report.

use std::path::{Path, PathBuf};
use std::time::Duration;

use lockstep::{Language, Source};
use lockstep_guest::Script;
use lockstep_harness::fuzz::{Case, Finding, Judge, Symptom, shrink};

use crate::destination::Destination;
use crate::failure::{Failure, Status};
use crate::worker::Worker;

const PATIENCE: Duration = Duration::from_secs(30);

/// The failure for a case that went wrong. The shrunk case is saved in the current folder,
/// under a new name that starts with `stem`.
pub fn conclude(case: Case, finding: Finding, mut worker: Worker, stem: &str) -> Failure {
    let first_report = finding.report.clone();
    // Shrinking a hang waits out the timeout at every step forward.
    let timeout = worker.timeout;
    worker.timeout = timeout.min((4 * worker.slowest).max(Duration::from_millis(300)));
    let (mut small, mut finding) = shrink(case.clone(), finding, &mut worker, PATIENCE);
    if finding.symptom == Symptom::Hang {
        worker.timeout = timeout;
        if worker.judge(&small).is_ok() {
            small = case;
        }
    }

    let (extension, text) = small.file();
    let numbered = (2..).map(|n| format!("{stem}-{n}"));
    let mut paths =
        [stem.into()].into_iter().chain(numbered).map(|name| PathBuf::from(format!("{name}.{extension}")));
    let path = paths.find(|path| path.symlink_metadata().is_err()).expect("the names never run out");
    let size = match &small.script {
        _ if extension == "wat" => format!("{} lines", text.lines().count() - 1),
        Script::Bytecode(program) => format!("{} instructions", program.instructions().count()),
        Script::Forth { source, .. } => format!("{} words", source.text.split_whitespace().count()),
    };
    if finding.symptom == Symptom::Disagreement
        && let Some(again) = replay(&small, &path, &text, &mut worker)
    {
        finding = again;
    }
    let saved = match Destination::of_any_kind(&path, [])
        .and_then(|destination| destination.write(text.as_bytes()))
    {
        Ok(()) => format!("replay it with: lockstep diff {}", path.display()),
        Err(failure) => {
            failure.report();
            text
        }
    };
    Failure::new(
        Status::Disagreed,
        format!("{first_report}\n\nshrunk to {size}: {}\n\n{saved}", finding.report),
    )
}

/// Runs the case from the text of its file, so that the report points at lines of that file.
fn replay(case: &Case, path: &Path, text: &str, worker: &mut Worker) -> Option<Finding> {
    let language = match path.extension()?.to_str()? {
        "fs" => Language::Forth,
        "wat" => Language::WebAssembly,
        "mon" => Language::Monkey,
        _ => Language::Assembly,
    };
    let source = Source::new(language, text).named(path.display().to_string());
    let script = lockstep_guest::compile(&source, &[]).ok()?;
    worker.judge(&Case { script, conditions: case.conditions.clone() }).err()
}
