//! What dynamic operations and indirect calls have met, and the guesses that lowering makes from it.
//!
//! Code that has no guess yet runs generic operations and observes them. Once that and wrong guesses have cost
//! about as much as lowering again would, the driver drops all code and the observations become guesses.
//! Guesses change at no other time, so all the code of one generation agrees on them.

use lockstep_bytecode::{Instruction, Opcode};
use lockstep_runtime::dynamic::typed;

use crate::{Map, Set};

/// The most distinct cells that are remembered for one operand.
const REMEMBERED: usize = 8;

/// Which cells of the stack to record, and for which instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Probe {
    /// The instruction's offset.
    pub pc: u32,
    /// For the first operand, the second and the result: its depth from 1, or 0 to record nothing.
    pub depths: [u8; 3],
}

impl Probe {
    /// What to record before an instruction runs: its operands' tags, or its token.
    pub(crate) fn before(pc: u32, instruction: Instruction) -> Option<Probe> {
        let depths = match instruction.opcode {
            Opcode::SetIndex => [5, 3, 0],
            Opcode::Index => [3, 1, 0],
            Opcode::VNeg | Opcode::CallValue | Opcode::CallToken => [1, 0, 0],
            Opcode::Builtin if instruction.operands[1] == 1 => [1, 0, 0],
            operator => typed(operator).map(|_| [3, 1, 0])?,
        };
        Some(Probe { pc, depths })
    }

    /// What to record after it: the tag of an item that it read.
    pub(crate) fn after(pc: u32, instruction: Instruction) -> Option<Probe> {
        matches!(instruction.opcode, Opcode::Index | Opcode::Field).then_some(Probe { pc, depths: [0, 0, 1] })
    }
}

/// What lowering assumes about one instruction.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Guess {
    /// For each operand and the result: the tag or token, if it has always been the same.
    pub cells: [Option<u64>; 3],
    /// For `CALLTOKEN`: what all its callees have added to the height of the stack.
    pub net: Option<i32>,
}

/// Observations, and the cost of not yet having acted on them.
#[derive(Debug, Default)]
pub struct Profile {
    seen: Map<u32, [Vec<u64>; 3]>,
    /// The instructions that have met something new in this generation.
    surprised: Set<u32>,
    guesses: Map<u32, Guess>,
    /// The units that failed a check of the stacks in this generation, and in earlier ones.
    failed: Set<u32>,
    cautious: Set<u32>,
    /// Slow work done in this generation, in about the time of one reference step.
    pub(crate) debt: u64,
    pub(crate) credit: u64,
}

impl Profile {
    /// Records the top of `cells`, and says whether the code may go on.
    pub fn observe(&mut self, probe: Probe, cells: &[u64]) -> bool {
        let site = self.seen.entry(probe.pc).or_default();
        for (seen, depth) in site.iter_mut().zip(probe.depths) {
            let cell = cells.len().checked_sub(depth.into()).and_then(|at| cells.get(at));
            if let Some(&cell) = cell.filter(|cell| !seen.contains(cell)) {
                seen.truncate(REMEMBERED - 1);
                seen.push(cell);
                self.surprised.insert(probe.pc);
            }
        }
        self.debt += 1;
        !self.is_due()
    }

    pub(crate) fn check_failed(&mut self, unit: u32) {
        if !self.cautious.contains(&unit) {
            self.failed.insert(unit);
        }
    }

    /// Whether there is something to learn, and enough time has been lost to pay for lowering again.
    pub(crate) fn is_due(&self) -> bool {
        self.debt > self.credit && !(self.surprised.is_empty() && self.failed.is_empty())
    }

    /// The guesses that would change. `net` gives the fixed effect of the function that has a token.
    pub(crate) fn lessons(&self, mut net: impl FnMut(u64) -> Option<i32>) -> Vec<(u32, Guess)> {
        let lesson = |&pc: &u32| {
            let site = &self.seen[&pc];
            let cells = site.each_ref().map(|seen| seen.first().copied().filter(|_| seen.len() == 1));
            let net = site[0].iter().map(|&token| net(token)).reduce(|a, b| a.filter(|_| a == b)).flatten();
            (pc, Guess { cells, net })
        };
        self.surprised.iter().map(lesson).collect()
    }

    /// Starts a generation.
    pub(crate) fn learn(&mut self, lessons: Vec<(u32, Guess)>) {
        self.guesses.extend(lessons);
        self.surprised.clear();
        self.cautious.extend(self.failed.drain());
        self.debt = 0;
    }

    /// Nothing if the instruction had never been observed when this generation began.
    pub(crate) fn guess(&self, pc: u32) -> Option<Guess> {
        self.guesses.get(&pc).copied()
    }

    /// Whether each block of this unit should check the stacks for itself.
    pub(crate) fn is_cautious(&self, unit: u32) -> bool {
        self.cautious.contains(&unit)
    }
}
