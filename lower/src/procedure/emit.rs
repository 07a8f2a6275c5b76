//! Lays the blocks out as a unit, with the moves that their edges need, and gives the steps their snapshots.

use super::body::{BlockId, Body, Input, Item};
use super::liveness::{Liveness, can_trap};
use super::registers::{Cache, Placed, Placements, position};
use crate::lowering::Lowering;
use crate::unit::{Entry, Load, Reason, Saved};
use crate::{Edge, Home, Map, Op, Operand, Snapshot, SnapshotId, Step};

/// So many zeros in a row are written by one step.
const MIN_CLEARED: i32 = 3;

struct Emitter<'a> {
    body: &'a Body,
    liveness: &'a Liveness,
    states: &'a [[Cache; 2]],
    snapshots: &'a mut Vec<Snapshot>,
    is_metered: bool,
    steps: Vec<Step>,
    entries: Vec<Entry>,
    /// The step that each label is at. A jump's target is a label for now, and block `n` has label `n`.
    labels: Vec<u32>,
    /// For each block, the snapshot of its start, once one is wanted.
    arrivals: Vec<Option<SnapshotId>>,
    /// The steps for edges that do not fit in line, and the labels among them.
    detours: Vec<Step>,
    detour_labels: Vec<usize>,
}

pub(super) fn emit(
    lowering: &mut Lowering<'_>,
    body: &Body,
    liveness: &Liveness,
    placed: Placements,
) -> (Vec<Step>, Vec<Entry>) {
    let mut emitter = Emitter {
        body,
        liveness,
        states: &placed.states,
        snapshots: &mut lowering.tables.snapshots,
        is_metered: lowering.layout.metered,
        steps: Vec::with_capacity(placed.steps.len() + body.blocks.len()),
        entries: Vec::new(),
        labels: vec![0; body.blocks.len()],
        arrivals: vec![None; body.blocks.len()],
        detours: Vec::new(),
        detour_labels: Vec::new(),
    };
    let mut start = 0;
    for (block, &end) in placed.ends.iter().enumerate() {
        emitter.block(block, &placed.steps[std::mem::replace(&mut start, end)..end]);
    }
    emitter.finish()
}

impl Emitter<'_> {
    fn block(&mut self, id: BlockId, steps: &[Placed]) {
        let block = &self.body.blocks[id];
        self.labels[id] = self.steps.len() as u32;
        if id == 0 || block.latch.is_some() {
            let loads = self.held(id).map(|(place, slot, narrow, _)| load(place, slot, narrow)).collect();
            // The first step pays for itself, so that calls can enter there too.
            self.enter_here(block.pc, block.height, if id == 0 { 0 } else { block.ahead }, loads);
        }
        for (at, &Placed { step, item }) in steps.iter().enumerate() {
            match (step.op, item.map(|item| item as usize)) {
                (Op::Jump(edge), _) => {
                    self.conform(id, edge.target as BlockId);
                    self.jump(step, Op::Jump, edge);
                }
                (Op::Branch(..), _) => self.branch(id, step),
                (Op::Switch { .. }, _) => return self.switch(id, &steps[at..]),
                (Op::Move { dst: Operand::Slot(slot), src: Operand::Imm(0) }, _) => self.zero(id, slot, step),
                (_, Some(item)) => self.operation(step, item),
                (_, None) => self.steps.push(step),
            }
        }
        if block.falls {
            self.conform(id, id + 1);
        }
    }

    /// What the registers hold at the start of a block: each place, its home, and whether it is narrow and dirty.
    fn held(&self, block: BlockId) -> impl Iterator<Item = (Operand, i32, bool, bool)> {
        self.states.get(block).into_iter().flat_map(|[start, _]| start.contents()).map(
            |(place, variable, is_dirty)| {
                let variable = &self.body.variables[variable as usize];
                (place, variable.home, !variable.is_wide, is_dirty)
            },
        )
    }

    fn enter_here(&mut self, pc: u32, top: i32, cost: i32, loads: Vec<Load>) {
        let step = self.steps.len() as u32;
        // The first step checks for room itself.
        let high = if step == 0 { top } else { self.body.height };
        self.entries.push(Entry {
            pc,
            step,
            cost,
            top,
            bounds: [(-top, high - top), (0, 0)],
            facts: Vec::new(),
            loads,
        });
    }

    fn operation(&mut self, mut step: Step, at: usize) {
        let (body, item) = (self.body, &self.body.items[at]);
        let in_register = |input: &Input| position(input.place).map(|_| saved(input.slot, input.place));
        let (cells, reason) = match &mut step.op {
            Op::Nop => {
                // A result that comes in a register is moved from there by the next item.
                let loads = match body.items.get(at + 1).map(|next| next.step.op) {
                    Some(Op::Move { src, .. }) if position(src).is_some() => {
                        vec![load(src, item.height - 1, false)]
                    }
                    _ => Vec::new(),
                };
                return self.enter_here(step.pc, item.height, item.ahead, loads);
            }
            Op::Enter { .. } => (body.parameters.iter().filter_map(in_register).collect(), Reason::Plain),
            Op::Call { returned, .. } => {
                *returned = self.snapshot(&body.items[at + 1], Vec::new(), Reason::Plain);
                (body.inputs(item).iter().filter_map(in_register).collect(), Reason::Plain)
            }
            _ if item.is_call() => {
                (body.inputs(item).iter().filter_map(in_register).collect(), Reason::Plain)
            }
            op if !can_trap(op) => return self.steps.push(step),
            Op::Load { .. } | Op::Store { .. } => (Vec::new(), Reason::OutOfBounds),
            // The reference is sure to trap, and to see how it needs only the operands.
            op => {
                let slots = item.height - op.sources().count() as i32..;
                (slots.zip(op.sources()).map(|(slot, source)| saved(slot, source)).collect(), Reason::Plain)
            }
        };
        step.exit = Some(self.snapshot(item, cells, reason));
        self.steps.push(step);
    }

    /// The state before an item's instruction.
    fn snapshot(&mut self, item: &Item, cells: Vec<Saved>, reason: Reason) -> SnapshotId {
        self.add(Snapshot {
            pc: item.step.pc,
            frames: Vec::new(),
            tops: [item.height, 0],
            cells,
            refund: item.ahead,
            reason,
        })
    }

    fn add(&mut self, snapshot: Snapshot) -> SnapshotId {
        self.snapshots.push(snapshot);
        self.snapshots.len() as SnapshotId - 1
    }

    /// Writes zero to a slot, together with the slots before it if the last steps have done the same to those.
    fn zero(&mut self, block: BlockId, slot: i32, step: Step) {
        let first = self.entries.last().map_or(0, |entry| entry.step).max(self.labels[block]) as usize;
        let is_zeroing =
            |step: &Step, slot| step.op == Op::Move { dst: Operand::Slot(slot), src: Operand::Imm(0) };
        match &mut self.steps[first..] {
            [.., Step { op: Op::Clear { slot: lowest, count }, .. }] if *lowest + *count == slot => {
                *count += 1
            }
            [.., a, b] if is_zeroing(a, slot - 2) && is_zeroing(b, slot - 1) => {
                (a.op, a.transient) = (Op::Clear { slot: slot - 2, count: MIN_CLEARED }, false);
                self.steps.pop();
            }
            _ => self.steps.push(step),
        }
    }

    /// Adds the moves for the edge between two blocks, and gives how many of them are stores.
    fn conform(&mut self, from: BlockId, to: BlockId) -> usize {
        let (Some([_, end]), Some([start, _])) = (self.states.get(from), self.states.get(to)) else {
            return 0;
        };
        let is_live = |variable| self.liveness.live_in[to] & self.liveness.set_of(variable) != 0;
        end.conform(start, self.body, is_live, self.body.blocks[to].pc, &mut self.steps)
    }

    /// Adds a jump to a block. If the fuel runs out on the way, the state is the one at that block's start.
    fn jump(&mut self, step: Step, op: impl FnOnce(Edge) -> Op, edge: Edge) {
        let target = edge.target as BlockId;
        if self.is_metered && self.arrivals[target].is_none() {
            let cells = self
                .held(target)
                .filter(|&(.., is_dirty)| is_dirty)
                .map(|(place, slot, ..)| saved(slot, place))
                .collect();
            let block = &self.body.blocks[target];
            let snapshot = Snapshot {
                pc: block.pc,
                tops: [block.height, 0],
                cells,
                refund: block.ahead,
                ..Snapshot::default()
            };
            self.arrivals[target] = Some(self.add(snapshot));
        }
        self.steps.push(Step { op: op(edge), exit: self.arrivals[target], ..step });
    }

    fn branch(&mut self, from: BlockId, step: Step) {
        let (Op::Branch(test, edge), before) = (step.op, self.steps.len()) else {
            unreachable!("not a branch")
        };
        let (to, free) = (edge.target as BlockId, |target| Edge { target, cost: 0 });
        // A store does no harm on the other way, so it can be made before the branch.
        if self.conform(from, to) == self.steps.len() - before {
            return self.jump(step, |edge| Op::Branch(test, edge), edge);
        }
        self.jump(step, Op::Jump, edge);
        if to <= from {
            // The loop probably goes round, so its moves stay in line.
            self.steps.insert(before, Step { op: Op::Branch(!test, free(self.labels.len() as u32)), ..step });
            self.labels.push(self.steps.len() as u32);
        } else {
            let detour = self.set_aside(before);
            self.steps.push(Step { op: Op::Branch(test, free(detour)), ..step });
        }
    }

    fn switch(&mut self, from: BlockId, steps: &[Placed]) {
        let mut detours = Map::default();
        self.steps.push(steps[0].step);
        for &Placed { step, .. } in &steps[1..] {
            let (Op::Jump(edge), before) = (step.op, self.steps.len()) else {
                unreachable!("a table has only jumps")
            };
            let detour = *detours.entry(edge.target).or_insert_with(|| {
                self.conform(from, edge.target as BlockId);
                (self.steps.len() > before).then(|| {
                    self.jump(step, Op::Jump, edge);
                    self.set_aside(before)
                })
            });
            match detour {
                Some(target) => self.steps.push(Step { op: Op::Jump(Edge { target, cost: 0 }), ..step }),
                None => self.jump(step, Op::Jump, edge),
            }
        }
    }

    /// Moves the steps from `first` on out of line, and gives their label.
    fn set_aside(&mut self, first: usize) -> u32 {
        self.detour_labels.push(self.labels.len());
        self.labels.push(self.detours.len() as u32);
        self.detours.extend(self.steps.drain(first..));
        self.labels.len() as u32 - 1
    }

    fn finish(mut self) -> (Vec<Step>, Vec<Entry>) {
        self.detour_labels.iter().for_each(|&label| self.labels[label] += self.steps.len() as u32);
        self.steps.append(&mut self.detours);
        for at in 0..self.steps.len() {
            if let Op::Jump(edge) | Op::Branch(_, edge) = &mut self.steps[at].op {
                edge.target = self.labels[edge.target as usize];
                let target = edge.target as usize;
                self.steps[target].label = true;
            }
        }
        self.entries.iter().for_each(|entry| self.steps[entry.step as usize].label = true);
        let mut next_loop = BlockId::MAX;
        for (id, latch) in
            self.body.blocks.iter().enumerate().rev().filter_map(|(id, block)| Some((id, block.latch?)))
        {
            self.steps[self.labels[id] as usize].starts_loop = std::mem::replace(&mut next_loop, id) > latch;
        }
        (self.steps, self.entries)
    }
}

fn saved(slot: i32, source: Operand) -> Saved {
    Saved { home: Home::Slot(slot), source, finish: None }
}

fn load(place: Operand, slot: i32, narrow: bool) -> Load {
    Load { register: position(place).expect("only a register is loaded"), slot, narrow }
}
