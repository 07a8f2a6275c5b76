//! Turns a graph into SSA blocks, by running its instructions on a model of the machine.
//!
//! Loops are translated optimistically: whatever holds on the way in is taken to hold throughout. A jump back
//! that shows otherwise leaves a note for the loop, and the unit is translated again.

mod cells;
mod control;
pub(crate) mod fold;
mod merge;
mod open;
mod register_form;
mod reuse;
mod speculate;
mod stack_form;
mod state;

use lockstep_bytecode::{Instruction, Opcode};

use crate::graph::{Flow, Graph, NodeId, Tail};
use crate::lowering::Lowering;
use crate::region::{Regions, Versions};
use crate::ssa::{Block, BlockId, Function};
use crate::translate::reuse::Available;
use crate::unit::Saved;
use crate::{Form, Map, Op, Operand, Snapshot, SnapshotId, StackId, Step};
pub(crate) use cells::MAX_DRIFT;
use merge::{Notes, Shape};
pub(crate) use register_form::pushed_constants;
use state::{Cover, STACKS, State};

/// After this many translations, every loop assumes nothing, which cannot be wrong.
const MAX_ATTEMPTS: usize = 7;

pub(crate) fn translate(lowering: &mut Lowering<'_>, graph: &Graph) -> Function {
    let flow = Flow::of(graph);
    let mut notes = Map::default();
    for attempt in 0.. {
        if attempt == MAX_ATTEMPTS {
            notes = flow.loops.iter().map(|found| (found.header, Notes::assume_nothing())).collect();
        }
        let surveying = attempt == 0 && !flow.loops.is_empty();
        let mut translator = Translator::new(lowering, graph, &flow, &mut notes, surveying);
        translator.run();
        if !translator.must_repeat {
            return translator.finish();
        }
    }
    unreachable!("the attempts are counted without end")
}

/// A path that has reached a node. Its block is still open.
struct Arrival {
    block: BlockId,
    state: State,
}

pub(crate) struct Translator<'a, 'b> {
    pub(crate) lowering: &'a mut Lowering<'b>,
    pub(crate) function: Function,
    pub(crate) available: Available,
    graph: &'a Graph,
    flow: &'a Flow,
    arrivals: Vec<Vec<Arrival>>,
    /// What each loop's header expects of a jump back.
    shapes: Map<NodeId, Shape>,
    notes: &'a mut Map<NodeId, Notes>,
    must_repeat: bool,
    /// A survey follows both arms of every branch, so that one translation finds what varies in all loops at once.
    surveying: bool,
    /// Whether each node checks the stacks for itself, where otherwise one check covers all that it can.
    cautious: bool,
    /// Sorts the blocks into their layout: a turn taken by a node, then the block's number.
    turns: Vec<u32>,
    turn: u32,
    /// The entries found, with the checks that they rely on.
    entries: Vec<(BlockId, [Cover; 2])>,
    last_stamp: u32,

    node: NodeId,
    pub(crate) block: BlockId,
    state: State,
    pub(crate) pc: u32,
    /// The latest snapshot, until something visible happens.
    checkpoint: Option<SnapshotId>,
}

impl<'a, 'b> Translator<'a, 'b> {
    fn new(
        lowering: &'a mut Lowering<'b>,
        graph: &'a Graph,
        flow: &'a Flow,
        notes: &'a mut Map<NodeId, Notes>,
        surveying: bool,
    ) -> Self {
        let pc = graph.nodes[0].start;
        Translator {
            cautious: lowering.profile.is_cautious(pc),
            lowering,
            function: Function::default(),
            available: Available::default(),
            graph,
            flow,
            arrivals: graph.nodes.iter().map(|_| Vec::new()).collect(),
            shapes: Map::default(),
            notes,
            must_repeat: false,
            surveying,
            turns: Vec::new(),
            turn: 0,
            entries: Vec::new(),
            last_stamp: 0,
            node: 0,
            block: 0,
            state: State::default(),
            pc,
            checkpoint: None,
        }
    }

    fn run(&mut self) {
        self.block = self.new_block(None);
        self.state.covers[0].step = (0, 0);
        self.mark();
        self.emit_fallible(Op::Enter { cost: 0, low: 0, high: 0 });
        self.recheck(StackId::Side);
        self.mark_entry(false);
        self.go(self.graph.nodes[0].successors[0]);

        for &node in &self.flow.order[1..] {
            let arrivals = std::mem::take(&mut self.arrivals[node]);
            if !arrivals.is_empty() {
                self.gather(node, arrivals);
                self.translate_node();
            }
        }
    }

    fn translate_node(&mut self) {
        let node = &self.graph.nodes[self.node];
        if self.cautious && self.graph.nodes[0].successors != [self.node] {
            STACKS.into_iter().for_each(|stack| self.recheck(stack));
        }
        let has_last =
            !matches!(node.tail, Tail::Next | Tail::Select(_) | Tail::Continue | Tail::Defer | Tail::Goto);
        for _ in 0..node.length - u32::from(has_last) {
            let instruction = self.begin_instruction();
            match self.lowering.options.form {
                Form::Stack => self.in_stack_form(instruction),
                Form::Register | Form::Tiered => self.in_register_form(instruction),
            }
            self.end_instruction(instruction);
        }
        self.translate_tail();
    }

    fn finish(mut self) -> Function {
        for (block, covers) in std::mem::take(&mut self.entries) {
            let bounds = covers.map(|cover| {
                let (low, high) = self.bounds(cover);
                (*low - cover.top, *high - cover.top)
            });
            self.function.blocks[block].entry.iter_mut().for_each(|entry| entry.bounds = bounds);
        }
        self.function.order = (0..self.turns.len()).collect();
        crate::sort_by(&mut self.function.order, |&block| self.turns[block].into());
        self.function
    }

    /// Decodes the instruction at `pc`, and widens the checks to cover it.
    fn begin_instruction(&mut self) -> Instruction {
        let instruction =
            self.lowering.program.instruction(self.pc).expect("the graph holds valid instructions");
        self.stay_small();
        let effect = instruction.effect();
        self.cover(StackId::Data, effect.pops as i32, effect.pushes as i32);
        self.cover(StackId::Side, effect.side_pops as i32, effect.side_pushes as i32);
        if instruction.opcode == Opcode::Proc {
            let parameters =
                self.lowering.program.signatures[instruction.operand() as usize].parameters.len();
            self.cover(StackId::Data, parameters as i32, 0);
        }
        self.mark();
        instruction
    }

    fn end_instruction(&mut self, instruction: Instruction) {
        self.pc += instruction.opcode.size();
        self.function.blocks[self.block].weight += 1;
        if let Some(probe) = self.probe_after(instruction) {
            self.mark();
            self.emit_fallible(Op::Observe { probe, end: self.top() });
        }
    }

    /// A block that only `dominator` leads to, laid out after it for now.
    fn new_block(&mut self, dominator: Option<BlockId>) -> BlockId {
        self.function.blocks.push(Block {
            dominator: dominator.unwrap_or(0),
            depth: self.flow.depth[self.node],
            ..Block::default()
        });
        self.turns.push(dominator.map_or(0, |block| self.turns[block]));
        self.turns.len() - 1
    }

    /// Starts to fill a new block. The state, `node` and `pc` must be those at its start.
    fn open(&mut self, block: BlockId) {
        (self.block, self.checkpoint) = (block, None);
        if self.lowering.layout.metered {
            self.mark();
            self.emit_fallible(Op::Nop);
        }
    }

    /// A number that no era or version has had.
    fn stamp(&mut self) -> u32 {
        self.last_stamp += 1;
        self.last_stamp
    }

    /// Makes sure that there is a checkpoint. The state must be the one before the instruction at `pc`.
    fn mark(&mut self) -> SnapshotId {
        *self.checkpoint.get_or_insert_with(|| {
            let dirty = self.state.live_cells().filter(|cell| cell.is_dirty());
            let snapshot = Snapshot {
                pc: self.pc,
                frames: self.graph.nodes[self.node].frames.clone(),
                tops: self.state.tops,
                cells: dirty
                    .map(|cell| Saved { home: cell.home, source: cell.value, finish: None })
                    .collect(),
                refund: -self.function.blocks[self.block].weight,
                ..Snapshot::default()
            };
            self.function.snapshots.push((self.block, snapshot));
            self.function.snapshots.len() as u32 - 1
        })
    }

    pub(crate) fn emit(&mut self, op: Op) {
        self.function.blocks[self.block].steps.push(Step::new(op, None, self.pc));
    }

    /// Emits an operation that exits to the checkpoint.
    pub(crate) fn emit_fallible(&mut self, op: Op) {
        let exit = self.checkpoint.expect("a visible effect has ended the checkpoint");
        self.function.blocks[self.block].steps.push(Step::new(op, Some(exit), self.pc));
    }

    /// Emits an operation with new values for its results, and gives the first.
    pub(crate) fn define(&mut self, mut op: Op, fallible: bool) -> Operand {
        let first = self.function.definitions.len() as u32;
        op.results_mut().zip(first..).for_each(|(result, value)| *result = Operand::Value(value));
        self.function.definitions.extend(op.results().map(|_| op));
        if fallible {
            self.emit_fallible(op)
        } else {
            self.emit(op)
        }
        Operand::Value(first)
    }

    /// Notes a visible effect, which may have written these regions. An exit can no longer go back to before it.
    pub(crate) fn wrote(&mut self, regions: Regions) {
        let stamp = self.stamp();
        self.state.versions.write(regions, stamp);
        self.checkpoint = None;
    }

    /// The present era and versions, which decide what can be reused.
    pub(crate) fn moment(&self) -> (u32, &Versions) {
        (self.state.era, &self.state.versions)
    }

    /// Starts a check of a stack, which covers nothing yet.
    fn recheck(&mut self, stack: StackId) {
        self.mark();
        let top = self.state.tops[stack as usize];
        let step = (self.block, self.function.blocks[self.block].steps.len());
        self.state.covers[stack as usize] = Cover { step, top };
        self.emit_fallible(Op::Check { stack, low: top, high: top });
    }

    /// Widens a stack's check to cover popping and then pushing.
    fn cover(&mut self, stack: StackId, pops: i32, pushes: i32) {
        let cover = self.state.covers[stack as usize];
        if pops > 0 || pushes > 0 {
            let (low, high) = self.bounds(cover);
            (*low, *high) = ((cover.top - pops).min(*low), (cover.top - pops + pushes).max(*high));
        }
        let highest = self.top() + if stack == StackId::Data { (pushes - pops).max(0) } else { 0 };
        self.function.first_temporary = self.function.first_temporary.max(highest);
    }

    fn bounds(&mut self, cover: Cover) -> (&mut i32, &mut i32) {
        match &mut self.function.blocks[cover.step.0].steps[cover.step.1].op {
            Op::Enter { low, high, .. } | Op::Check { low, high, .. } => (low, high),
            _ => unreachable!("a cover points at a check"),
        }
    }
}
