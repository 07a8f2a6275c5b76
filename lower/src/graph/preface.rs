//! Partial inlining: a callee that is not inlined may still have quick ways out, such as the base cases of a recursion.
//!
//! Those, its *preface*, are copied into the caller, and only a branch that leaves them makes a call: to the
//! rest of the callee, as a unit of its own. In a tree of calls about half are leaves, and those are then saved.

use std::collections::VecDeque;

use lockstep_bytecode::{Opcode, Program};

use super::deferred::is_deferred;
use super::inline::max_depth;
use crate::Pass;
use crate::lowering::Lowering;

/// The most instructions on a preface's first path, on all of its paths, and in all of a unit's prefaces.
const MAX_FIRST_PATH: usize = 20;
const MAX_PREFACE: usize = 32;
const BUDGET: usize = 320;
/// The most branches that leave a preface. Each needs a unit.
const MAX_WAYS_OUT: usize = 2;

/// Decides for the calls of one unit.
pub(crate) struct Prefaces {
    max_depth: usize,
    budget: usize,
}

impl Prefaces {
    pub fn new(lowering: &Lowering<'_>) -> Self {
        let runs = lowering.options.runs(Pass::Preface) && !lowering.is_thrifty();
        Prefaces {
            max_depth: max_depth(&lowering.options, &lowering.layout),
            budget: if runs { BUDGET } else { 0 },
        }
    }

    /// The offsets of the instructions to copy, for a call that lies within `depth` inlined calls.
    pub fn find(&mut self, lowering: &mut Lowering<'_>, callee: u32, depth: usize) -> Option<Vec<u32>> {
        let (program, budget) = (lowering.program, if depth < self.max_depth { self.budget } else { 0 });
        let mut preface = quickest_return(program, callee, MAX_FIRST_PATH.min(budget))?;
        let mut ways = ways_out(lowering, &preface)?;
        // An evaluator tests for one kind of leaf after another.
        while let [way] = ways[..]
            && let Some(path) = quickest_return(program, way, MAX_PREFACE.min(budget) - preface.len())
            && let longer = [&preface[..], &path].concat()
            && let Some(further) = ways_out(lowering, &longer).filter(|further| further.len() == 1)
        {
            (preface, ways) = (longer, further);
        }
        self.budget -= preface.len();
        Some(preface)
    }
}

/// Where control leaves these instructions, if they will do as a preface.
fn ways_out(lowering: &mut Lowering<'_>, preface: &[u32]) -> Option<Vec<u32>> {
    let successors = preface.iter().flat_map(|&pc| successors(lowering.program, pc));
    let ways: Vec<_> = successors.filter(|pc| !preface.contains(pc)).collect();
    // Without a known effect, the caller would lose more than it gains.
    (ways.len() <= MAX_WAYS_OUT && ways.iter().all(|&pc| lowering.summary(pc).is_some())).then_some(ways)
}

/// The shortest path to a return that makes no call, if it has at most `most` instructions.
fn quickest_return(program: &Program, start: u32, most: usize) -> Option<Vec<u32>> {
    // Each instruction that has been reached, with the position of the one that it was reached from.
    let mut reached = vec![(start, None)];
    let mut pending = VecDeque::from([(0, 1)]);
    while let Some((at, length)) = pending.pop_front().filter(|&(_, length)| length <= most) {
        let pc = reached[at].0;
        if program.instruction(pc).is_some_and(|instruction| instruction.opcode == Opcode::Ret) {
            return Some(
                std::iter::successors(Some(at), |&at| reached[at].1).map(|at| reached[at].0).collect(),
            );
        }
        for next in successors(program, pc) {
            if reached.len() < 4 * most && reached.iter().all(|&(seen, _)| seen != next) {
                pending.push_back((reached.len(), length + 1));
                reached.push((next, Some(at)));
            }
        }
    }
    None
}

/// Where control goes from an instruction that a preface can hold.
fn successors(program: &Program, pc: u32) -> impl Iterator<Item = u32> {
    use Opcode::*;
    let targets = program.instruction(pc).map(|instruction| match instruction.opcode {
        _ if is_deferred(program, instruction) => [None, None],
        Ret | Halt | Undefined | Trap | Switch | Call | CallToken | Try | Unwind | CallValue | CallRef => {
            [None, None]
        }
        Jmp => [instruction.target(), None],
        opcode => [instruction.target(), Some(pc + opcode.size())],
    });
    targets.into_iter().flatten().flatten().filter(|&target| program.is_target(target))
}
