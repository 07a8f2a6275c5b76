//! Sinking: arithmetic moves down to the block that needs it.
//!
//! What only one arm of a branch uses is then computed only there, and what only the code after a loop uses leaves
//! the loop. Nothing sinks into a loop.

use crate::ssa::{BlockId, Function};
use crate::{Op, Operand, Step};

pub(crate) fn run(function: &mut Function) {
    // For each value: the lowest block that dominates all the uses seen so far. Going backward, those are all of them.
    let mut needed_in: Vec<Option<BlockId>> = vec![None; function.definitions.len()];
    let need = |function: &Function, needed_in: &mut [Option<BlockId>], value: usize, block| {
        needed_in[value] =
            Some(needed_in[value].map_or(block, |other| function.common_dominator(block, other)));
    };
    for position in (0..function.order.len()).rev() {
        let id = function.order[position];
        for value in function.blocks[id].arguments.iter().filter_map(|argument| argument.value()) {
            need(function, &mut needed_in, value, id);
        }
        let mut kept = Vec::new();
        while let Some(step) = function.blocks[id].steps.pop() {
            let result = step.op.results().next().and_then(Operand::value).filter(|_| step.is_arithmetic());
            let home = result
                .and_then(|value| needed_in[value])
                .map_or(id, |lowest| best_block(function, id, lowest));
            // The snapshot on arrival is taken before the block has done anything.
            let user = if step.op == Op::Nop { function.blocks[id].dominator } else { home };
            function.uses(&step).for_each(|value| need(function, &mut needed_in, value, user));
            if home == id { kept.push(step) } else { insert(function, home, step) }
        }
        kept.reverse();
        function.blocks[id].steps = kept;
    }
}

/// The lowest block between `origin` and `lowest` that is in as few loops as any.
fn best_block(function: &Function, origin: BlockId, lowest: BlockId) -> BlockId {
    let path = std::iter::successors(Some(lowest), |&block| {
        (block > origin).then(|| function.blocks[block].dominator)
    });
    path.min_by_key(|&block| function.blocks[block].depth).unwrap_or(origin)
}

/// Puts a step before the first that uses it, or else before the last.
fn insert(function: &mut Function, block: BlockId, step: Step) {
    let result = step.op.results().next().and_then(Operand::value);
    let steps = &function.blocks[block].steps;
    let at = steps
        .iter()
        .position(|user| function.uses(user).any(|value| Some(value) == result))
        .unwrap_or(steps.len() - 1);
    function.blocks[block].steps.insert(at, step);
}
