//! Decides whether the engines agree on a case, and notes what it made them run.

use std::collections::BTreeSet;

use lockstep_bytecode::Opcode;
use lockstep_runtime::Stop;
use serde::{Deserialize, Serialize};

use super::{Case, watch};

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

/// The names of all that a thorough run should have executed.
pub fn everything() -> BTreeSet<String> {
    Opcode::ALL.iter().map(|opcode| opcode.mnemonic().into()).collect()
}

/// A judge that shares the fate of an engine that crashes or hangs.
pub struct InProcess {
    unseen: Vec<Opcode>,
}

impl Default for InProcess {
    fn default() -> Self {
        InProcess { unseen: Opcode::ALL.to_vec() }
    }
}

impl Judge for InProcess {
    fn judge(&mut self, case: &Case) -> Verdict {
        let harness = case.harness();
        let disagreement =
            |error: crate::Error| Finding { symptom: Symptom::Disagreement, report: error.to_string() };
        let outcome = harness.check().map_err(disagreement)?;
        let ending = match &outcome.stop {
            Stop::Trapped(trap) => trap.kind.to_string(),
            Stop::OutOfFuel => "out of fuel".into(),
            _ => "halted".into(),
        };
        let mut first_run = Vec::new();
        if !self.unseen.is_empty() {
            let ran = watch::opcodes(harness.start().map_err(disagreement)?);
            let seen = self.unseen.extract_if(.., |opcode| ran[*opcode as usize]);
            first_run.extend(seen.map(|opcode| opcode.mnemonic().into()));
        }
        Ok(Agreement { ending, instructions: outcome.instructions.unwrap_or_default(), first_run })
    }
}
