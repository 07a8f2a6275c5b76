//! What is likely to happen after each block starts, as far as the shape of the code tells.

use crate::Op;
use crate::procedure::body::{BlockId, Body};
use crate::procedure::liveness::{Cells, Liveness};

/// How likely a way is to be taken, next to another that has nothing against it.
const TO_A_TRAP: f32 = 0.01;
const OUT_OF_A_LOOP: f32 = 0.12;
const TO_A_CALL: f32 = 0.6;
/// How often a loop is taken to go round.
const ROUNDS: f32 = 8.0;
/// What each step takes from the urgency of the reads that come after it.
const DECAY: f32 = 0.985;

/// What some blocks do, taken together.
#[derive(Clone, Copy, Default)]
pub(super) struct Activity {
    pub reads: Cells,
    pub writes: Cells,
    pub calls: bool,
}

impl Activity {
    fn absorb(&mut self, other: Activity) {
        *self = Activity {
            reads: self.reads | other.reads,
            writes: self.writes | other.writes,
            calls: self.calls | other.calls,
        };
    }
}

pub(super) struct Outlook {
    /// For each block, what it does. For the top of a loop, what the whole loop does.
    pub activity: Vec<Activity>,
    /// For each of the body's successors, the chance that control goes there.
    pub chances: Vec<f32>,
    /// For each block, about how often it runs.
    pub frequencies: Vec<f32>,
    /// For each block and tracked cell: how likely and how soon the cell is read before the next call. Zero is never.
    urgency: Vec<u8>,
    width: usize,
}

impl Outlook {
    pub fn of(body: &Body, liveness: &Liveness) -> Outlook {
        let (count, width) = (body.blocks.len(), liveness.tracked.len());
        let mut outlook = Outlook {
            activity: Vec::with_capacity(count),
            chances: vec![0.0; body.successors.len()],
            frequencies: vec![0.0; count],
            urgency: vec![0; count * width],
            width,
        };
        // For each block, the bits of the cells that it reads or writes before any call, with the urgency that gives them.
        let (mut firsts, mut bounds) = (Vec::new(), vec![0]);
        for block in &body.blocks {
            let (mut activity, mut urgency) = (Activity::default(), f32::from(u8::MAX));
            for item in &body.items[block.items.clone()] {
                let mut touch = |activity: &mut Activity, variable, is_read: bool| {
                    let Some(bit) = liveness.bit(variable) else { return };
                    if !activity.calls && (activity.reads | activity.writes) >> bit & 1 == 0 {
                        firsts.push((bit, if is_read { urgency as u8 + u8::from(urgency < 1.0) } else { 0 }));
                    }
                    *if is_read { &mut activity.reads } else { &mut activity.writes } |= 1 << bit;
                };
                body.visit_reads(item, |variable| touch(&mut activity, variable, true));
                item.result().into_iter().for_each(|result| touch(&mut activity, result, false));
                activity.calls |= item.is_call();
                urgency *= DECAY;
            }
            outlook.activity.push(activity);
            bounds.push(firsts.len());
        }
        let calls: Vec<_> = outlook.activity.iter().map(|activity| activity.calls).collect();
        let depths = outlook.find_loops(body);
        outlook.weigh(body, &depths, &calls);

        // A second round takes what the first found at the tops of loops round to their bottoms.
        let mut after = vec![0.0; width];
        for _ in 0..1 + usize::from(depths.iter().any(|&depth| depth > 0)) {
            for block in (0..count).rev() {
                if !calls[block] {
                    outlook.after(body, block, &mut after);
                    let decay = DECAY.powi(body.blocks[block].items.len() as i32);
                    let urgency = &mut outlook.urgency[block * width..][..width];
                    urgency
                        .iter_mut()
                        .zip(&after)
                        .for_each(|(urgency, &after)| *urgency = round_up(after * decay));
                }
                for &(bit, urgency) in &firsts[bounds[block]..bounds[block + 1]] {
                    outlook.urgency[block * width + usize::from(bit)] = urgency;
                }
            }
        }
        outlook
    }

    /// The urgency of each tracked cell at the start of a block.
    pub fn before(&self, block: BlockId) -> &[u8] {
        &self.urgency[block * self.width..][..self.width]
    }

    /// The same at its end.
    pub fn after(&self, body: &Body, block: BlockId, urgency: &mut [f32]) {
        urgency.fill(0.0);
        for edge in body.blocks[block].successors.clone() {
            let (chance, there) = (self.chances[edge], self.before(body.successors[edge]));
            urgency.iter_mut().zip(there).for_each(|(sum, &there)| *sum += chance * f32::from(there));
        }
    }

    /// Sums up each loop at its top, and gives how many loops each block lies in. A loop is all the blocks up to its last
    /// jump back, and up to the end of any loop that starts among them.
    fn find_loops(&mut self, body: &Body) -> Vec<u32> {
        let mut open: Vec<(BlockId, BlockId)> = Vec::new();
        let depth = |(block, latch): (BlockId, Option<BlockId>)| {
            match (latch, open.last()) {
                (Some(latch), _) => open.push((block, latch)),
                (None, Some(&(top, _))) => self.absorb(top, block),
                (None, None) => {}
            }
            let depth = open.len() as u32;
            while let Some((inner, _)) = open.pop_if(|&mut (_, latch)| latch <= block) {
                open.last().into_iter().for_each(|&(outer, _)| self.absorb(outer, inner));
            }
            depth
        };
        body.blocks.iter().map(|block| block.latch).enumerate().map(depth).collect()
    }

    fn absorb(&mut self, top: BlockId, part: BlockId) {
        let part = self.activity[part];
        self.activity[top].absorb(part);
    }

    fn weigh(&mut self, body: &Body, depths: &[u32], calls: &[bool]) {
        self.frequencies[0] = 1.0;
        for (id, block) in body.blocks.iter().enumerate() {
            let weight = |&target: &BlockId| {
                let there = &body.blocks[target];
                let ends_run = !there.falls
                    && body.items[there.items.clone()].last().is_some_and(|last| last.step.op == Op::Exit);
                match () {
                    _ if ends_run => TO_A_TRAP,
                    _ if target <= id && depths[target] == depths[id] => 1.0,
                    _ if depths[target] - u32::from(target > id && there.latch.is_some()) < depths[id] => {
                        OUT_OF_A_LOOP
                    }
                    _ if calls[target] => TO_A_CALL,
                    _ => 1.0,
                }
            };
            let total: f32 = body.successors(id).iter().map(weight).sum();
            if block.latch.is_some() {
                self.frequencies[id] = (self.frequencies[id] * ROUNDS).min(1e20);
            }
            for (edge, target) in block.successors.clone().zip(body.successors(id)) {
                self.chances[edge] = weight(target) / total;
                if *target > id {
                    self.frequencies[*target] += self.frequencies[id] * self.chances[edge];
                }
            }
        }
    }
}

/// An urgency that is zero only if it was.
#[inline]
pub(super) fn round_up(urgency: f32) -> u8 {
    (urgency + 0.999).min(255.0) as u8
}
