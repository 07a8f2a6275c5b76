//! Lays blocks out as one list of steps: replaces values by their places, drops the moves and jumps that then do
//! nothing, and works out what each jump costs in fuel.

use crate::allocate::{Allocation, sequence};
use crate::ssa::{Block, BlockId, Function};
use crate::unit::{Entry, Reason, Saved};
use crate::{Callee, Edge, Home, Map, Op, Operand, Snapshot, SnapshotId, StackId, Step};

/// Gives a unit's steps and entries, and adds its snapshots to `table`.
pub(crate) fn emit(
    mut function: Function,
    allocation: &Allocation,
    table: &mut Vec<Snapshot>,
) -> (Vec<Step>, Vec<Entry>) {
    let uses = function.use_counts();
    let mut arrivals = vec![None; function.blocks.len()];
    for (id, arrival) in arrivals.iter_mut().enumerate() {
        let moves = argument_moves(&function, &function.blocks[id], allocation);
        *arrival = assign_places(&mut function.blocks[id], moves, allocation, &uses);
    }
    hoist_latches(&mut function);
    let plan = Plan::new(&function);
    let mut emitter = Emitter {
        function: &function,
        allocation,
        plan,
        arrivals,
        table,
        finished: Map::default(),
        steps: Vec::new(),
    };
    emitter.run()
}

fn argument_moves(function: &Function, block: &Block, allocation: &Allocation) -> Vec<Op> {
    let parameters = block.successors.iter().flat_map(|&target| &function.blocks[target].parameters);
    let places = parameters.map(|&(parameter, _)| match allocation.place(parameter) {
        Operand::Slot(slot) => Operand::Slot(slot + block.shift),
        register => register,
    });
    let mut moves = sequence(
        places.zip(block.arguments.iter().map(|&argument| allocation.place(argument))).collect(),
        allocation.spare,
    );
    moves.extend((block.shift != 0).then_some(Op::Shift { stack: StackId::Data, by: block.shift }));
    moves
}

/// Rewrites a block's steps, with `moves` before the last. Gives its snapshot on arrival, if it has one.
fn assign_places(
    block: &mut Block,
    mut moves: Vec<Op>,
    allocation: &Allocation,
    uses: &[u32],
) -> Option<SnapshotId> {
    let mut arrival = None;
    let mut previous_result = None;
    for mut step in std::mem::take(&mut block.steps) {
        let original = step.op;
        step.op.visit_sources(|source| *source = allocation.place(*source));
        step.op.results_mut().for_each(|result| *result = allocation.place(*result));
        match step.op {
            Op::Nop if step.exit.is_some() => arrival = step.exit,
            Op::Move { dst, src } if dst == src => {}
            op => {
                if let Op::Jump(_) = op {
                    block.steps.extend(moves.drain(..).map(|op| Step::new(op, None, step.pc)));
                } else if let Some(previous) = block.steps.last_mut() {
                    previous.transient = original.sources().any(|source| Some(source) == previous_result);
                }
                let mut results = original.results();
                let only_result = results.next().filter(|_| results.next().is_none());
                previous_result =
                    only_result.filter(|result| result.value().is_some_and(|value| uses[value] == 1));
                block.steps.push(step);
            }
        }
    }
    arrival
}

/// Puts a block that does nothing but move values and jump back just before its loop's header. The branch to it then
/// closes the loop, and it falls through.
fn hoist_latches(function: &mut Function) {
    let Function { blocks, order, .. } = function;
    let mut position = vec![0; blocks.len()];
    order.iter().enumerate().for_each(|(at, &id)| position[id] = 2 * at + 1);
    let mut has_latch = vec![false; blocks.len()];
    for &id in order.iter().rev() {
        let block = &blocks[id];
        if let (&[header], 0, None, [_, .., Step { op: Op::Jump(_), .. }]) =
            (&block.successors[..], block.weight, block.resumes, &block.steps[..])
            && position[header] < position[id]
            && !std::mem::replace(&mut has_latch[header], true)
        {
            position[id] = position[header] - 1;
        }
    }
    crate::sort_by(order, |&id| position[id] as i64);
}

/// Which blocks are laid out, and how much fuel is paid in advance on arriving at each.
struct Plan {
    /// For each block: where control really goes, past blocks that only jump, and the instructions skipped.
    landing: Vec<(BlockId, i32)>,
    kept: Vec<BlockId>,
    /// For each block that is laid out: the instructions from its start up to the next unconditional transfer.
    run: Vec<i32>,
}

impl Plan {
    fn new(function: &Function) -> Plan {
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
        let only_jumps = |id: BlockId| matches!(blocks[id].steps[..], [Step { op: Op::Jump(_), .. }]);
        let is_skipped = |id: BlockId| only_jumps(id) && !is_target[id] && blocks[id].resumes.is_none();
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
    fn falls_to(&self, block: &Block, at: usize) -> Option<usize> {
        let jumps = matches!(block.steps.last()?.op, Op::Jump(_) | Op::Branch(..));
        let next = *self.kept.get(at + 1).filter(|_| jumps)?;
        block.successors.iter().rposition(|&successor| self.landing[successor].0 == next)
    }

    fn ahead(&self, block: BlockId) -> i32 {
        let (target, skipped) = self.landing[block];
        skipped + self.run[target]
    }
}

struct Emitter<'a> {
    function: &'a Function,
    allocation: &'a Allocation,
    plan: Plan,
    arrivals: Vec<Option<SnapshotId>>,
    table: &'a mut Vec<Snapshot>,
    /// Where in the table the function's snapshots went.
    finished: Map<(SnapshotId, Reason), SnapshotId>,
    steps: Vec<Step>,
}

impl Emitter<'_> {
    fn run(&mut self) -> (Vec<Step>, Vec<Entry>) {
        let mut starts = vec![0; self.function.blocks.len()];
        let (mut entries, mut labels) = (Vec::new(), Vec::new());
        for at in 0..self.plan.kept.len() {
            let id = self.plan.kept[at];
            let block = &self.function.blocks[id];
            starts[id] = self.steps.len() as u32;
            // The first step pays for itself, so that calls can enter there too.
            let cost = if id == 0 { 0 } else { self.plan.ahead(id) };
            entries.extend(block.entry.clone().map(|entry| Entry { step: starts[id], cost, ..entry }));
            labels.extend(block.resumes.map(|_| starts[id]));
            block.steps.iter().for_each(|&step| self.step(block, at, step));
        }
        for step in &mut self.steps {
            if let Op::Jump(edge) | Op::Branch(_, edge) = &mut step.op {
                edge.target = starts[edge.target as usize];
                labels.push(edge.target);
            }
        }
        labels.into_iter().chain([0]).for_each(|label| self.steps[label as usize].label = true);
        (std::mem::take(&mut self.steps), entries)
    }

    fn step(&mut self, block: &Block, at: usize, mut step: Step) {
        let reason = match &mut step.op {
            &mut Op::Branch(test, _) => {
                let falls_to = self.plan.falls_to(block, at);
                // If neither arm is next, the conditional jump goes to the one that stays in a loop.
                let depth =
                    |arm: usize| self.function.blocks[self.plan.landing[block.successors[arm]].0].depth;
                let taken = falls_to.map_or(usize::from(depth(1) > depth(0)), |arm| 1 - arm);
                let test = if taken == 0 { test } else { !test };
                let paid = falls_to.map_or(0, |arm| self.plan.ahead(block.successors[arm]));
                self.jump(step, |edge| Op::Branch(test, edge), block.successors[taken], paid);
                if falls_to.is_none() {
                    self.jump(step, Op::Jump, block.successors[1 - taken], 0);
                }
                return;
            }
            Op::Jump(_) if self.plan.falls_to(block, at).is_some() => return,
            Op::Jump(_) => return self.jump(step, Op::Jump, block.successors[0], 0),
            Op::Call { callee, cost, returned, .. } => {
                let after = block.successors[0];
                *cost = self.plan.ahead(after);
                *returned = self.finish(
                    self.function.blocks[after].resumes.expect("a call has a block to resume"),
                    Reason::Plain,
                );
                if matches!(callee, Callee::Function { .. }) { Reason::Guess } else { Reason::Plain }
            }
            Op::Enter { cost, .. } => {
                *cost = self.plan.ahead(0);
                Reason::Check(step.pc)
            }
            Op::Check { .. } => Reason::Check(self.steps[0].pc),
            Op::Guard(_) | Op::Item { .. } | Op::ItemOf { .. } | Op::SetItem { .. } => Reason::Guess,
            Op::Goto { .. } => Reason::Link,
            _ => Reason::Plain,
        };
        step.exit = step.exit.map(|exit| self.finish(exit, reason));
        self.steps.push(step);
    }

    /// Emits a jump whose target is a block for now. `paid` is what was paid for falling through instead.
    fn jump(&mut self, step: Step, op: impl FnOnce(Edge) -> Op, target: BlockId, paid: i32) {
        let edge = Edge { target: self.plan.landing[target].0 as u32, cost: self.plan.ahead(target) - paid };
        let exit = self.arrivals[target].map(|exit| self.finish(exit, Reason::Plain));
        self.steps.push(Step { op: op(edge), exit, ..step });
    }

    /// Puts a snapshot in the table, in its final form.
    fn finish(&mut self, id: SnapshotId, reason: Reason) -> SnapshotId {
        *self.finished.entry((id, reason)).or_insert_with(|| {
            let (block, snapshot) = &self.function.snapshots[id as usize];
            let cells = snapshot
                .cells
                .iter()
                .map(|&cell| Saved { source: self.allocation.place(cell.source), ..cell });
            let is_home =
                |cell: &Saved| matches!(cell.home, Home::Slot(slot) if cell.source == Operand::Slot(slot));
            let cells = cells.filter(|cell| !is_home(cell) || cell.finish.is_some()).collect();
            let refund = snapshot.refund + self.plan.ahead(*block);
            self.table.push(Snapshot { cells, refund, reason, frames: snapshot.frames.clone(), ..*snapshot });
            self.table.len() as u32 - 1
        })
    }
}
