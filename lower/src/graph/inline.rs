//! Inlining: which callees are copied into their callers.
//!
//! An indirect call that has had only a few callees gets them all, behind a chain of comparisons.
//!
//! A call makes the caller write out every cell and forget what it knew, so inlining saves much more than the
//! call. An inlined call pushes no return address. Snapshots carry those, and the driver keeps room for them.

use lockstep_bytecode::Opcode;

use super::deferred::is_deferred;
use crate::lowering::Lowering;
use crate::{Layout, Options, Pass, Set};

/// The most instructions that an inlined callee has, outside a loop and within one.
const MAX_CALLEE: [usize; 2] = [60, 120];
/// How many instructions a unit may gain, from calls outside loops and from calls within them.
const BUDGET: [usize; 2] = [240, 480];

/// How deep inlined calls may nest, of which the last can only be a preface. A small return stack cannot spare the room.
pub(crate) fn max_depth(options: &Options, layout: &Layout) -> usize {
    if options.runs(Pass::Inline) { (layout.returns / 32).min(4) } else { 0 }
}

/// Decides for the calls of one unit, which it is shown outermost first.
pub(crate) struct Inliner {
    max_depth: usize,
    budget: [usize; 2],
}

impl Inliner {
    pub fn new(lowering: &Lowering<'_>) -> Self {
        Inliner {
            max_depth: max_depth(&lowering.options, &lowering.layout),
            budget: if lowering.is_thrifty() { [0; 2] } else { BUDGET },
        }
    }

    /// Whether to inline all the possible callees of a call that lies within `depth` inlined calls.
    pub fn admits(
        &mut self,
        lowering: &Lowering<'_>,
        mut callees: impl Iterator<Item = u32>,
        depth: usize,
        in_loop: bool,
    ) -> bool {
        let (budget, most) = (&mut self.budget[usize::from(in_loop)], MAX_CALLEE[usize::from(in_loop)]);
        let spend = |left: usize, callee| Some(left - size(lowering, callee, most.min(left))?);
        depth + 1 < self.max_depth && callees.try_fold(*budget, spend).map(|left| *budget = left).is_some()
    }
}

/// How many instructions a callee has, if that is at most `most` and none of them is left to the reference.
fn size(lowering: &Lowering<'_>, start: u32, most: usize) -> Option<usize> {
    let (program, mut seen, mut pending) = (lowering.program, Set::default(), vec![start]);
    while let Some(pc) = pending.pop() {
        if !seen.insert(pc) {
            continue;
        }
        let instruction = program.instruction(pc).filter(|_| seen.len() <= most)?;
        let next = pc + instruction.opcode.size();
        match instruction.opcode {
            _ if is_deferred(program, instruction) && lowering.answered(instruction).is_none() => {
                return None;
            }
            Opcode::Switch => return None,
            Opcode::Ret | Opcode::Halt | Opcode::Undefined | Opcode::Trap => {}
            Opcode::Jmp => pending.push(instruction.operand()),
            Opcode::Jz | Opcode::Jnz => pending.extend([instruction.operand(), next]),
            _ => pending.push(next),
        }
    }
    Some(seen.len())
}
