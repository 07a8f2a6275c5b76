//! Decides whether the engines agree on a case, and notes what it made them run.

use std::collections::BTreeSet;
use std::error::Error;

use lockstep_bytecode::Opcode;
use lockstep_dispatch::Census;
use lockstep_guest::{Form, Outcome, Script};
use lockstep_runtime::{Stop, TrapKind};
use serde::{Deserialize, Serialize};

use super::case::monkey_source;
use super::{Case, Conditions, watch};

/// What became of a case.
pub type Verdict = Result<Agreement, Finding>;

/// A case on which all engines did the same.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Agreement {
    /// How the run ended.
    pub ending: String,
    /// How many instructions it completed.
    pub instructions: u64,
    /// What it ran of [`everything`] that no earlier case of this judge had.
    pub first_run: Vec<String>,
}

/// A case on which an engine went wrong.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Finding {
    /// In what way.
    pub symptom: Symptom,
    /// What to tell a person.
    pub report: String,
}

/// The ways in which an engine goes wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Symptom {
    /// It did not do what the reference did.
    Disagreement,
    /// It panicked, or its process died.
    Crash,
    /// It gave no answer.
    Hang,
}

/// Runs cases.
pub trait Judge {
    /// Runs one.
    fn judge(&mut self, case: &Case) -> Verdict;
}

/// The names of all that a thorough run should have executed: the opcodes, and the lowered operations.
pub fn everything() -> BTreeSet<String> {
    Opcode::ALL.iter().map(|opcode| opcode.mnemonic().into()).chain(never_ran(&Census::default())).collect()
}

fn never_ran(census: &Census) -> BTreeSet<String> {
    census.never_ran().iter().map(|name| format!("lowered {name}")).collect()
}

/// A judge that shares the fate of an engine that crashes or hangs.
pub struct InProcess {
    unseen_opcodes: Vec<Opcode>,
    unseen_operations: BTreeSet<String>,
}

impl Default for InProcess {
    fn default() -> Self {
        InProcess { unseen_opcodes: Opcode::ALL.to_vec(), unseen_operations: never_ran(&Census::default()) }
    }
}

impl Judge for InProcess {
    fn judge(&mut self, case: &Case) -> Verdict {
        self.run(case).map_err(|error| Finding { symptom: Symptom::Disagreement, report: error.to_string() })
    }
}

impl InProcess {
    fn run(&mut self, case: &Case) -> Result<Agreement, Box<dyn Error>> {
        let harness = case.harness();
        let outcome = harness.check()?;
        check_collector(case, &outcome)?;

        let mut first_run = Vec::new();
        if !self.unseen_opcodes.is_empty() && case.conditions.census {
            let ran = watch::opcodes(harness.start()?);
            let seen = self.unseen_opcodes.extract_if(.., |opcode| ran[*opcode as usize]);
            first_run.extend(seen.map(|opcode| opcode.mnemonic().into()));
        }
        if !self.unseen_operations.is_empty() && case.conditions.census {
            let census = Census::default();
            for &form in Form::ALL {
                harness.start()?.run(&mut *census.engine(case.conditions.options(form)));
            }
            let idle = never_ran(&census);
            first_run.extend(self.unseen_operations.extract_if(.., |name| !idle.contains(name)));
        }
        Ok(Agreement {
            ending: ending(&outcome),
            instructions: outcome.instructions.unwrap_or_default(),
            first_run,
        })
    }
}

fn ending(outcome: &Outcome) -> String {
    match &outcome.stop {
        Stop::Trapped(trap) => trap.kind.to_string(),
        Stop::OutOfFuel => "out of fuel".into(),
        _ => "halted".into(),
    }
}

/// All engines share the collector, so they would agree on its mistakes. But Monkey cannot see a handle,
/// and so must print the same whether the heap is collected at every allocation or hardly ever.
fn check_collector(case: &Case, eager: &Outcome) -> Result<(), Box<dyn Error>> {
    let is_monkey = matches!(&case.script, Script::Bytecode(program) if monkey_source(program).is_some());
    let is_full = || {
        eager.result().is_err_and(|error| {
            error.trap().is_some_and(|trap| trap.kind() == TrapKind::OutOfMemory.to_string())
        })
    };
    if !is_monkey || !case.conditions.eager || is_full() {
        return Ok(());
    }
    let conditions = Conditions { eager: false, max_heap: None, ..case.conditions.clone() };
    let lazy = Case { script: case.script.clone(), conditions }.harness().only([]).check()?;
    if (&eager.stop, eager.stdout()) == (&lazy.stop, lazy.stdout()) {
        return Ok(());
    }
    let [eager, lazy] = [eager, &lazy]
        .map(|run| format!("{}, {:.400?}", ending(run), String::from_utf8_lossy(&run.stdout())));
    Err(format!("collecting changes what the program does\nat every allocation: {eager}\nseldom: {lazy}")
        .into())
}
