//! A unit in static single assignment form: blocks of steps whose operands are values.

use std::ops::Range;
use std::rc::Rc;

use lockstep_bytecode::{Family, Opcode};

use crate::unit::Entry;
use crate::{Few, Op, Operand, Snapshot, Step, Test};

pub(crate) type BlockId = usize;

/// Steps that run from first to last. The last one transfers control.
///
/// In metered code the first is a `Nop` whose snapshot is the state on arrival.
#[derive(Clone, Debug, Default)]
pub(crate) struct Block {
    /// The values that a jump to it gives, each with the slot that it would best live in.
    pub parameters: Vec<(Operand, Option<i32>)>,
    pub steps: Vec<Step>,
    /// A branch's are where it goes if its test passes, and if not. They have no parameters.
    pub successors: Vec<BlockId>,
    /// If it ends in a switch: for each entry, the position among the successors of the one that it goes to.
    pub table: Option<Rc<[u32]>>,
    /// What its jump gives the successor's parameters.
    pub arguments: Vec<Operand>,
    /// How far its jump moves the stack pointer. If it does, only the arguments live on.
    pub shift: i32,
    /// How many bytecode instructions it stands for.
    pub weight: i32,
    /// The nearest block that every path to it goes through, which has a lower number. The first block has itself.
    pub dominator: BlockId,
    /// How many loops it lies in.
    pub depth: u32,
    /// If it follows a call: the state there.
    pub resumes: Option<u32>,
    /// If the driver can enter here: on what terms.
    pub entry: Option<Entry>,
}

/// The blocks of a unit.
#[derive(Debug, Default)]
pub(crate) struct Function {
    pub blocks: Vec<Block>,
    /// The order in which the blocks will be laid out. Each comes after the definitions that it uses.
    pub order: Vec<BlockId>,
    /// What `Step::exit` indexes. Each lies in the given block, and its `refund` is for now minus the number
    /// of that block's instructions that come before it.
    pub snapshots: Vec<(BlockId, Snapshot)>,
    /// The operation that defines each value. A parameter has `Nop`.
    pub definitions: Vec<Op>,
    /// The lowest slot that is always above the top of the stack.
    pub first_temporary: i32,
}

/// For each block, the numbers that a walk of the dominator tree gives to it and to all that it dominates.
pub(crate) struct Dominance(Vec<Range<u32>>);

impl Dominance {
    /// Whether every path to `block` goes through `dominator`.
    pub fn holds(&self, dominator: BlockId, block: BlockId) -> bool {
        self.0[dominator].contains(&self.0[block].start)
    }
}

impl Step {
    /// Whether it gives a value that depends on its operands alone, so that it can run anywhere after them.
    pub(crate) fn is_arithmetic(&self) -> bool {
        self.is_removable() && matches!(self.op, Op::Unary { .. } | Op::Binary { .. } | Op::MulAdd { .. })
    }

    /// Whether all that it does is define values.
    pub(crate) fn is_removable(&self) -> bool {
        self.exit.is_none() && self.op.results().next().and_then(Operand::value).is_some()
    }
}

impl Function {
    pub fn definition(&self, operand: Operand) -> Op {
        operand.value().map_or(Op::Nop, |value| self.definitions[value])
    }

    pub fn common_dominator(&self, mut a: BlockId, mut b: BlockId) -> BlockId {
        while a != b {
            if a > b { a = self.blocks[a].dominator } else { b = self.blocks[b].dominator }
        }
        a
    }

    pub fn dominance(&self) -> Dominance {
        let mut sizes = vec![1; self.blocks.len()];
        (1..sizes.len()).rev().for_each(|id| sizes[self.blocks[id].dominator] += sizes[id]);
        // While its children are being numbered, a block's range ends where the next one's starts.
        let mut ranges = vec![0..1; sizes.len()];
        for id in 1..sizes.len() {
            let parent = &mut ranges[self.blocks[id].dominator];
            let start = parent.end;
            parent.end += sizes[id];
            ranges[id] = start..start + 1;
        }
        Dominance(ranges)
    }

    /// The values that a step's snapshot holds.
    pub fn held(&self, step: &Step) -> impl Iterator<Item = usize> + use<'_> {
        let cells = step.exit.into_iter().flat_map(|exit| &self.snapshots[exit as usize].1.cells);
        cells.filter_map(|cell| cell.source.value())
    }

    /// The values that a step reads or that its snapshot holds.
    pub fn uses(&self, step: &Step) -> impl Iterator<Item = usize> + use<'_> {
        step.op.sources().filter_map(Operand::value).chain(self.held(step))
    }

    /// How often each value is used.
    pub fn use_counts(&self) -> Vec<u32> {
        let mut counts = vec![0; self.definitions.len()];
        for block in &self.blocks {
            let arguments = block.arguments.iter().filter_map(|argument| argument.value());
            block
                .steps
                .iter()
                .flat_map(|step| self.uses(step))
                .chain(arguments)
                .for_each(|value| counts[value] += 1);
        }
        counts
    }

    /// For each jump: the block that it leaves, a parameter, and the argument for it.
    pub fn bindings(&self) -> impl Iterator<Item = (&Block, usize, Operand)> {
        self.blocks.iter().filter(|block| !block.arguments.is_empty()).flat_map(|block| {
            let parameters =
                self.blocks[block.successors[0]].parameters.iter().filter_map(|(value, _)| value.value());
            parameters.zip(&block.arguments).map(move |(parameter, &argument)| (block, parameter, argument))
        })
    }

    /// Removes the steps and parameters whose values nothing needs, and the checks that cover no cell.
    pub fn remove_dead_code(&mut self) {
        let live = self.live_values();
        let is_live = |operand: Operand| operand.value().is_none_or(|value| live[value]);
        for id in 0..self.blocks.len() {
            let mut arguments = std::mem::take(&mut self.blocks[id].arguments);
            let mut parameters =
                self.blocks[id].successors.iter().flat_map(|&target| &self.blocks[target].parameters);
            arguments.retain(|_| parameters.next().is_some_and(|&(parameter, _)| is_live(parameter)));
            self.blocks[id].arguments = arguments;
        }
        for block in &mut self.blocks {
            block.parameters.retain(|&(parameter, _)| is_live(parameter));
            block.steps.retain_mut(|step| match step.op {
                Op::Check { low, high, .. } => low != high,
                Op::Binary { opcode: Opcode::Quot | Opcode::Quot64, .. } if step.exit.is_some() => true,
                // Of any other division whose result is not wanted, only the trap remains.
                Op::Binary { opcode, dst, b, .. }
                    if step.exit.is_some() && !is_live(dst) && b.value().is_some() =>
                {
                    step.op = Op::Guard(nonzero(opcode, b));
                    true
                }
                op => !step.is_removable() || op.results().any(is_live),
            });
            // Even that trap is not needed if the next step is a division that would take the same exit.
            block.steps.dedup_by(|next, step| {
                let repeats = matches!((step.op, next.op), (Op::Guard(test), Op::Binary { opcode, b, .. }) if test == nonzero(opcode, b));
                (repeats && step.exit == next.exit).then(|| *step = *next).is_some()
            });
        }
    }

    fn live_values(&self) -> Vec<bool> {
        let mut arguments = vec![Few::new(); self.definitions.len()];
        self.bindings().for_each(|(_, parameter, argument)| arguments[parameter].extend(argument.value()));
        let steps = self.blocks.iter().flat_map(|block| &block.steps);
        let mut pending: Vec<_> =
            steps.filter(|step| !step.is_removable()).flat_map(|step| self.uses(step)).collect();
        let mut live = vec![false; self.definitions.len()];
        while let Some(value) = pending.pop() {
            if !std::mem::replace(&mut live[value], true) {
                pending.extend(
                    self.definitions[value]
                        .sources()
                        .filter_map(Operand::value)
                        .chain(arguments[value].drain(..)),
                );
            }
        }
        live
    }
}

/// The test that a division makes of its divisor.
fn nonzero(division: Opcode, divisor: Operand) -> Test {
    let opcode = if division.family() == Family::Int32 { Opcode::Ne } else { Opcode::Ne64 };
    Test { opcode, a: divisor, b: Operand::Imm(0), when: true }
}
