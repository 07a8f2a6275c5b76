//! Finds which cells are still going to be read at the start of each block, and removes the steps whose results are not.
//!
//! A set of cells is one word. So only the most used are *tracked*, and the others are taken to be always live.

use super::body::{BlockId, Body, Item, VariableId};
use crate::{Op, Operand};

/// A bit for each tracked cell.
pub(super) type Cells = u128;
/// Loops nested deeply enough to need more rounds than this keep all their cells.
const MAX_ROUNDS: usize = 24;

pub(super) struct Liveness {
    /// The tracked cells, in ascending order. A cell's position here is its bit.
    pub tracked: Vec<VariableId>,
    /// For each cell, its bit, if it is tracked.
    bits: Vec<Option<u8>>,
    pub live_in: Vec<Cells>,
}

impl Liveness {
    #[inline]
    pub fn bit(&self, variable: VariableId) -> Option<u8> {
        self.bits.get(variable as usize).copied().flatten()
    }

    #[inline]
    pub fn set_of(&self, variable: VariableId) -> Cells {
        self.bit(variable).map_or(0, |bit| 1 << bit)
    }

    /// The tracked cells among the first `height`.
    pub fn below(&self, height: i32) -> Cells {
        let count = self.tracked.partition_point(|&cell| (cell as i32) < height);
        (1 as Cells).unbounded_shl(count as u32).wrapping_sub(1)
    }

    pub fn live_out(&self, body: &Body, block: BlockId) -> Cells {
        body.successors(block).iter().fold(0, |live, &successor| live | self.live_in[successor])
    }

    /// The tracked cells that an item reads.
    fn reads(&self, body: &Body, item: &Item) -> Cells {
        let mut reads = if item.keeps > 0 { self.below(item.keeps) } else { 0 };
        body.visit_reads(item, |variable| reads |= self.set_of(variable));
        reads
    }

    /// Grows the sets until they hold, and says whether they came to.
    fn solve(&mut self, body: &Body) -> bool {
        let effect = |items: &[Item]| {
            items.iter().rev().fold((0, 0), |(reads, writes): (Cells, Cells), item| {
                let written = item.result().map_or(0, |result| self.set_of(result));
                (reads & !written | self.reads(body, item), writes | written)
            })
        };
        let effects: Vec<_> =
            body.blocks.iter().map(|block| effect(&body.items[block.items.clone()])).collect();
        (0..MAX_ROUNDS).any(|_| {
            let mut holds = true;
            for (block, &(reads, writes)) in effects.iter().enumerate().rev() {
                let live = self.live_out(body, block) & !writes | reads;
                // Only a jump back can have read the old set in this round.
                holds &= std::mem::replace(&mut self.live_in[block], live) == live
                    || body.blocks[block].latch.is_none();
            }
            holds
        })
    }
}

pub(super) fn analyse(body: &mut Body) -> Liveness {
    let tracked = most_used(body);
    let mut bits = vec![None; body.cells as usize];
    tracked.iter().zip(0..).for_each(|(&cell, bit)| bits[cell as usize] = Some(bit));
    for (variable, bit) in body.variables.iter_mut().zip(&bits) {
        variable.stays_home = bit.is_none();
    }
    let mut liveness = Liveness { tracked, bits, live_in: vec![0; body.blocks.len()] };
    if body.is_exact || !liveness.solve(body) {
        liveness.live_in = body.blocks.iter().map(|block| liveness.below(block.height)).collect();
    }
    remove_dead_code(body, &liveness);
    liveness
}

/// Each loop around a use makes it count eight times as much.
fn most_used(body: &Body) -> Vec<VariableId> {
    let (mut uses, mut latches) = (vec![0_u64; body.cells as usize], Vec::new());
    for (id, block) in body.blocks.iter().enumerate() {
        while latches.pop_if(|latch| *latch < id).is_some() {}
        latches.extend(block.latch);
        let weight = 1 << (3 * latches.len().min(10));
        for item in &body.items[block.items.clone()] {
            let mut count = |variable: VariableId| {
                uses.get_mut(variable as usize).into_iter().for_each(|uses| *uses += weight)
            };
            body.visit_reads(item, &mut count);
            item.result().into_iter().for_each(count);
        }
    }
    let mut cells: Vec<_> = (0..body.cells).filter(|&cell| uses[cell as usize] > 0).collect();
    if cells.len() > Cells::BITS as usize {
        cells
            .select_nth_unstable_by_key(Cells::BITS as usize, |&cell| std::cmp::Reverse(uses[cell as usize]));
        cells.truncate(Cells::BITS as usize);
        cells.sort_unstable();
    }
    cells
}

/// Makes each dead step a move of nothing, which later stages pass over. It also marks the results that are read just
/// once, by the next step.
fn remove_dead_code(body: &mut Body, liveness: &Liveness) {
    let mut reads = vec![0_u8; body.variables.len()];
    for block in 0..body.blocks.len() {
        let mut live = liveness.live_out(body, block);
        for at in body.blocks[block].items.clone().rev() {
            let item = &body.items[at];
            if let Some(result) = item.result() {
                let is_read = match liveness.bit(result) {
                    Some(bit) => live >> bit & 1 == 1,
                    None => result < body.cells || reads[result as usize] > 0,
                };
                if !is_read && !can_trap(&item.step.op) {
                    body.items[at].step.op = DEAD;
                    continue;
                }
                live &= !liveness.set_of(result);
            }
            live |= if item.keeps > 0 { liveness.below(item.keeps) } else { 0 };
            body.visit_reads(item, |variable| {
                live |= liveness.set_of(variable);
                reads[variable as usize] = reads[variable as usize].saturating_add(1);
            });
            let is_read_once =
                item.result().is_some_and(|result| result >= body.cells && reads[result as usize] == 1);
            body.items[at].step.transient = is_read_once;
        }
    }
}

/// What a dead step becomes.
const DEAD: Op = Op::Move { dst: Operand::Imm(0), src: Operand::Imm(0) };

pub(super) fn can_trap(op: &Op) -> bool {
    match op {
        Op::Load { address, .. } | Op::Store { address, .. } => address.index.is_some(),
        Op::Binary { opcode, b, .. } => {
            opcode.kind() == lockstep_bytecode::Kind::Division && b.constant().is_none()
        }
        op => matches!(op, Op::Lookup { .. }),
    }
}
