//! When a slot of the stack itself is free to hold a value.
//!
//! A value that lives in the slot that it is loaded from, or stored to, needs no move. But a snapshot relies
//! on every slot below the top that it does not list, so a slot is free only where no exit can still want
//! what it holds.

use std::ops::Range;

use lockstep_bytecode::Opcode;

use super::ranges::{Ranges, step_positions};
use crate::ssa::{Block, Function};
use crate::{Home, Op, Operand, Step};

/// A set of slots, with a bit for each in a window of the stack.
type Slots = u128;
const WINDOW: i32 = Slots::BITS as i32;

/// A stretch in which a slot's contents matter.
#[derive(Clone, Debug)]
struct Claim {
    range: Range<u32>,
    /// If it starts with a write: the value written, if any is known.
    written: Option<Option<usize>>,
}

/// The claims on the slots in the window. No value lives in one outside it.
pub(super) struct Homes {
    lowest: i32,
    /// For each slot, in descending order.
    claims: Vec<Vec<Claim>>,
}

impl Homes {
    /// `wanted` are the slots that some value would like to live in.
    pub fn new(function: &Function, spans: &[Range<u32>], wanted: impl Iterator<Item = i32> + Clone) -> Self {
        let highest = wanted.clone().max().unwrap_or(0);
        let lowest = wanted.clone().min().unwrap_or(0).max(highest - WINDOW + 1);
        let mut homes = Homes { lowest, claims: vec![Vec::new(); (highest - lowest + 1) as usize] };
        let wanted = wanted.fold(0, |set, slot| set | homes.bit(slot));
        if wanted == 0 {
            return homes;
        }

        let effects = |block: &Block| block.steps.iter().map(|step| homes.effect(function, step)).collect();
        let effects: Vec<Vec<(Slots, Slots)>> = function.blocks.iter().map(effects).collect();
        let mut live_in = vec![0; function.blocks.len()];
        let live_out = |live_in: &[Slots], block: &Block| {
            shifted(block.successors.iter().fold(0, |set, &next| set | live_in[next]), block.shift)
        };
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &id in function.order.iter().rev() {
                let after = live_out(&live_in, &function.blocks[id]);
                let before =
                    effects[id].iter().rev().fold(after, |live, (reads, writes)| live & !writes | reads);
                changed |= std::mem::replace(&mut live_in[id], before) != before;
            }
        }

        let mut ends = [0; WINDOW as usize];
        for &id in function.order.iter().rev() {
            let (block, span) = (&function.blocks[id], &spans[id]);
            let mut live = live_out(&live_in, block) & wanted;
            bits(live).for_each(|slot| ends[slot] = span.end);
            for ((step, &(reads, writes)), position) in
                block.steps.iter().zip(&effects[id]).zip(step_positions(span)).rev()
            {
                let stored = if let Op::Move { src, .. } = step.op { src.value() } else { None };
                for slot in bits(writes & wanted) {
                    let end = if live >> slot & 1 == 1 { ends[slot] } else { position + 2 };
                    homes.claims[slot].push(Claim { range: position + 1..end, written: Some(stored) });
                }
                live &= !writes;
                bits(reads & wanted & !live).for_each(|slot| ends[slot] = position + 1);
                live |= reads & wanted;
            }
            bits(live).for_each(|slot| {
                homes.claims[slot].push(Claim { range: span.start..ends[slot], written: None })
            });
        }
        homes
    }

    /// Whether a value can live in `slot` over these ranges. If it was `loaded` from there, it is what the
    /// claims want until the slot is next written.
    pub fn admits(&self, slot: i32, value: usize, ranges: &Ranges, loaded: bool) -> bool {
        let Some(claims) = usize::try_from(slot - self.lowest).ok().and_then(|at| self.claims.get(at)) else {
            return false;
        };
        ranges.iter().all(|range| {
            let first = claims.partition_point(|claim| claim.range.start >= range.end);
            claims[first..].iter().take_while(|claim| claim.range.end > range.start).all(|claim| match claim
                .written
            {
                Some(Some(written)) if written == value => true,
                Some(_) => loaded && claim.range.start < range.start,
                None => loaded,
            })
        })
    }

    fn bit(&self, slot: i32) -> Slots {
        self.below(slot + 1) & !self.below(slot)
    }

    fn below(&self, slot: i32) -> Slots {
        (1 as Slots).unbounded_shl((slot - self.lowest).max(0) as u32).wrapping_sub(1)
    }

    /// The slots that a step reads or would rely on if it exited, and those that it writes.
    fn effect(&self, function: &Function, step: &Step) -> (Slots, Slots) {
        let relied_on = step.exit.map_or(0, |exit| {
            let (_, snapshot) = &function.snapshots[exit as usize];
            snapshot.cells.iter().fold(self.below(snapshot.tops[0]), |set, cell| match cell.home {
                Home::Slot(slot) => set & !self.bit(slot),
                _ => set,
            })
        });
        match step.op {
            Op::Move { dst: Operand::Slot(slot), .. } => (0, self.bit(slot)),
            Op::Move { src: Operand::Slot(slot), .. } => (self.bit(slot), 0),
            Op::Observe { probe, end } => {
                (relied_on | self.below(end) & !self.below(end - probe.depth() as i32), 0)
            }
            Op::Service { instruction, end } => {
                let effect = instruction.effect();
                let pops = if instruction.opcode == Opcode::Host {
                    instruction.operands[1].into()
                } else {
                    effect.pops
                };
                let base = end - pops.max(effect.pushes) as i32;
                let spared = if instruction.opcode == Opcode::Roll { 0 } else { self.below(base) };
                let unread = if instruction.opcode == Opcode::Nth { 0 } else { spared };
                (relied_on | self.below(base + pops as i32) & !unread, self.below(end) & !spared)
            }
            Op::Call { top, .. } | Op::Goto { top, .. } | Op::Return { top } | Op::Unwind { top } => {
                (relied_on | self.below(top), Slots::MAX)
            }
            Op::Exit => (relied_on, Slots::MAX),
            _ => (relied_on, 0),
        }
    }
}

/// The slots of a successor, as they are called before a jump moves the pointer. Any from outside the window may be live.
fn shifted(slots: Slots, by: i32) -> Slots {
    if by >= 0 { !(!slots).unbounded_shl(by as u32) } else { !(!slots).unbounded_shr(by.unsigned_abs()) }
}

fn bits(mut set: Slots) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        lowest
    })
}
