//! Lays blocks out as one list of steps: replaces values by their places, drops the moves and jumps that then do
//! nothing, and works out what each jump costs in fuel.

mod plan;

use crate::allocate::Allocation;
use crate::moves::sequence;
use crate::ssa::{Block, BlockId, Function};
use crate::unit::{Entry, Reason, Saved};
use crate::{Callee, Edge, Home, Map, Op, Operand, Snapshot, SnapshotId, StackId, Step};
use plan::Plan;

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
    let plan = Plan::new(&mut function);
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
        let mut latest_loop = None;
        for at in 0..self.steps.len() {
            if let Op::Jump(edge) | Op::Branch(_, edge) = &mut self.steps[at].op {
                edge.target = starts[edge.target as usize];
                labels.push(edge.target);
                let target = edge.target as usize;
                if target <= at && latest_loop < Some(target) {
                    (self.steps[target].starts_loop, latest_loop) = (true, Some(target));
                }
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
            Op::Switch { .. } => {
                self.steps.push(step);
                let table = block.table.iter().flat_map(|table| table.iter());
                return table.for_each(|&way| self.jump(step, Op::Jump, block.successors[way as usize], 0));
            }
            Op::Call { callee, frames, cost, returned, .. } => {
                let after = block.successors[0];
                *cost = self.plan.ahead(after);
                *returned = self.finish(
                    self.function.blocks[after].resumes.expect("a call has a block to resume"),
                    Reason::Plain,
                );
                // The call that ends a preface exits to where its callee starts, with the return address pushed.
                let is_within =
                    |exit| self.function.snapshots[exit as usize].1.frames.len() == *frames as usize;
                match callee {
                    Callee::Function { .. } => Reason::Guess,
                    Callee::Unit(_) if step.exit.is_some_and(is_within) => Reason::Link,
                    Callee::Unit(_) => Reason::Plain,
                }
            }
            Op::Enter { cost, .. } => {
                *cost = self.plan.ahead(0);
                Reason::Check
            }
            Op::Check { .. } => Reason::Check,
            Op::Observe { .. } => Reason::Observed,
            Op::Guard(_)
            | Op::Expect { .. }
            | Op::Sealed { .. }
            | Op::AsFloat { .. }
            | Op::Item { .. }
            | Op::ItemOf { .. }
            | Op::SetItem { .. } => Reason::Guess,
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
