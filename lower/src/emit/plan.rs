//! The final order of the blocks, and the fuel that is paid on arriving at each.

use crate::ssa::{Block, BlockId, Function};
use crate::{Op, Step};

/// The most steps in a latch that is hoisted although it ends in a branch.
const MAX_LATCH: usize = 6;

/// Which blocks are laid out, and how much fuel is paid in advance on arriving at each.
pub(super) struct Plan {
    /// For each block: where control really goes, past blocks that only jump, and the instructions skipped.
    pub landing: Vec<(BlockId, i32)>,
    pub kept: Vec<BlockId>,
    /// For each block that is laid out: the instructions from its start up to the next unconditional transfer.
    run: Vec<i32>,
}

impl Plan {
    pub fn new(function: &mut Function) -> Plan {
        hoist_latches(function);
        let blocks = &function.blocks;
        let mut is_target = vec![false; blocks.len()];
        let mut placed = vec![false; blocks.len()];
        for &id in &function.order {
            placed[id] = true;
            blocks[id]
                .successors
                .iter()
                .filter(|&&next| placed[next])
                .for_each(|&header| is_target[header] = true);
        }
        // Keeping the targets of backward jumps means that a chain of skipped blocks always ends.
        let is_skipped =
            |id: BlockId| only_jumps(&blocks[id]) && !is_target[id] && blocks[id].resumes.is_none();
        let mut landing: Vec<_> = (0..blocks.len()).map(|id| (id, 0)).collect();
        for &id in function.order.iter().rev().filter(|&&id| is_skipped(id)) {
            let (target, skipped) = landing[blocks[id].successors[0]];
            landing[id] = (target, skipped + blocks[id].weight);
        }

        let kept = function.order.iter().copied().filter(|&id| !is_skipped(id)).collect();
        let mut plan = Plan { landing, kept, run: vec![0; blocks.len()] };
        for at in (0..plan.kept.len()).rev() {
            let block = &blocks[plan.kept[at]];
            plan.run[plan.kept[at]] =
                block.weight + plan.falls_to(block, at).map_or(0, |arm| plan.ahead(block.successors[arm]));
        }
        plan
    }

    /// Which successor the block laid out at this position reaches without a jump.
    pub fn falls_to(&self, block: &Block, at: usize) -> Option<usize> {
        let jumps = matches!(block.steps.last()?.op, Op::Jump(_) | Op::Branch(..));
        let next = *self.kept.get(at + 1).filter(|_| jumps)?;
        block.successors.iter().rposition(|&successor| self.landing[successor].0 == next)
    }

    pub fn ahead(&self, block: BlockId) -> i32 {
        let (target, skipped) = self.landing[block];
        skipped + self.run[target]
    }
}

fn only_jumps(block: &Block) -> bool {
    matches!(block.steps[..], [Step { op: Op::Jump(_), .. }])
}

/// Puts a *latch*, a block that goes back round a loop, just before the loop's header, if it is reached by a taken
/// branch. That branch then closes the loop and the latch falls through, so that way round takes one jump and not two.
fn hoist_latches(function: &mut Function) {
    let Function { blocks, order, .. } = function;
    let mut position = vec![0; blocks.len()];
    order.iter().enumerate().for_each(|(at, &id)| position[id] = 2 * at + 1);

    // For each header: how many latches it has, and the last that would gain.
    let mut latches = vec![(0, None); blocks.len()];
    let mut previous = 0;
    for &id in order.iter().filter(|&&id| !only_jumps(&blocks[id])) {
        let (block, source) = (&blocks[id], &blocks[blocks[id].dominator]);
        let is_edge = source.successors.len() == 2 && source.successors.contains(&id);
        let gains = match block.steps[block.steps.len() - 1].op {
            Op::Jump(_) => is_edge && block.weight == 0,
            Op::Branch(..) => is_edge && previous != block.dominator && block.steps.len() <= MAX_LATCH,
            _ => false,
        };
        let landing =
            |&next: &BlockId| if only_jumps(&blocks[next]) { blocks[next].successors[0] } else { next };
        let headers = block.successors.iter().map(landing).filter(|&next| position[next] <= position[id]);
        if let Some(header) = headers.max_by_key(|&header| position[header]) {
            let (count, chosen) = latches[header];
            latches[header] = (count + 1, if gains && header != id { Some(id) } else { chosen });
        }
        previous = id;
    }
    // Among many ways round none is the usual one, and the header had better stay the loop's aligned start.
    for (header, &(count, latch)) in latches.iter().enumerate() {
        if let Some(latch) = latch.filter(|&latch| count <= 2 || blocks[latch].weight == 0) {
            position[latch] = position[header] - 1;
        }
    }
    crate::sort_by(order, |&id| position[id] as i64);
}
