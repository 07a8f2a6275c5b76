//! Makes a failing case as small as it can while it still fails in the same way.

mod bytecode;
mod module;
mod procedures;
mod text;

use std::time::{Duration, Instant};

use lockstep_guest::Script;

use super::case::module_source;
use super::{Case, Conditions, Finding, Judge};

/// The smallest case found within `patience`, and what is wrong on it.
pub fn shrink(case: Case, finding: Finding, judge: &mut dyn Judge, patience: Duration) -> (Case, Finding) {
    let mut shrinker = Shrinker { case, finding, judge, deadline: Instant::now() + patience, gains: 0 };
    shrinker.attempt_conditions(|conditions| conditions.census = false);
    shrinker.single_out_engine();
    text::shrink(&mut shrinker);
    loop {
        let gains = shrinker.gains;
        shrinker.simplify_conditions();
        match module_source(&shrinker.case.script).cloned() {
            Some(source) => module::shrink(&mut shrinker, source),
            None => bytecode::shrink(&mut shrinker),
        }
        if shrinker.gains == gains {
            return (shrinker.case, shrinker.finding);
        }
    }
}

struct Shrinker<'a> {
    /// The smallest so far.
    case: Case,
    finding: Finding,
    judge: &'a mut dyn Judge,
    deadline: Instant,
    /// How many candidates have been kept.
    gains: u64,
}

impl Shrinker<'_> {
    fn has_time(&self) -> bool {
        Instant::now() < self.deadline
    }

    /// Keeps a candidate if it still fails.
    fn attempt(&mut self, case: Case) -> bool {
        match self.has_time().then(|| self.judge.judge(&case)) {
            Some(Err(finding)) if finding.symptom == self.finding.symptom => {
                (self.case, self.finding, self.gains) = (case, finding, self.gains + 1);
                true
            }
            _ => false,
        }
    }

    fn attempt_script(&mut self, script: impl Into<Script>) -> bool {
        self.attempt(Case { script: script.into(), conditions: self.case.conditions.clone() })
    }

    fn attempt_conditions(&mut self, change: impl Fn(&mut Conditions)) -> bool {
        let mut case = self.case.clone();
        change(&mut case.conditions);
        case.conditions != self.case.conditions && self.attempt(case)
    }

    /// Names the culprit of a crash, and makes each later attempt several times quicker.
    fn single_out_engine(&mut self) {
        let mut names: Vec<_> = self.case.conditions.variants().iter().map(ToString::to_string).collect();
        names.sort_by_key(|name| !self.finding.report.contains(name));
        for name in names {
            if self.attempt_conditions(|conditions| conditions.engines = vec![name.clone()]) {
                return;
            }
        }
    }

    /// The fuel stays, since any candidate may be endless.
    fn simplify_conditions(&mut self) {
        // A fault that took two engines to reach by hopping may now show in one.
        if self.attempt_conditions(|conditions| conditions.hop = None) {
            self.single_out_engine();
        }
        self.attempt_conditions(|conditions| conditions.eager = false);
        self.attempt_conditions(|conditions| conditions.guarded = false);
        self.attempt_conditions(|conditions| conditions.impatient = false);
        self.attempt_conditions(|conditions| conditions.portable = false);
        self.attempt_conditions(|conditions| conditions.stride = None);
        self.attempt_conditions(|conditions| conditions.warmup = None);
        self.attempt_conditions(|conditions| conditions.without.clear());
        self.attempt_conditions(|conditions| conditions.input.clear());
    }
}
