//! A procedure between bytecode and a unit: blocks of steps whose operands are variables.

use std::ops::Range;

use crate::{Op, Operand, Step};

/// The index of a variable, as an `Operand::Value` holds it. Cell `n` of the frame is variable `n`.
pub(super) type VariableId = u32;
pub(super) type BlockId = usize;

/// A cell of the frame, or a *temporary*: a result that is written once, and read only in the same block.
///
/// Several may have one home, but never while more than one of them is live.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Variable {
    pub home: i32,
    /// Whether its upper half is ever read.
    pub is_wide: bool,
    /// The precisions whose NaNs would show their bits, since it is read as something else.
    pub shows_nan: Precisions,
    /// Whether it belongs in a float register.
    pub is_float: bool,
    /// Whether it is a cell that is taken to be always live, and never leaves its home.
    pub stays_home: bool,
    /// The register that it would best be in.
    pub hint: Option<u8>,
}

/// A value that a step wants in a particular place, such as a call's argument.
#[derive(Clone, Copy, Debug)]
pub(super) struct Input {
    pub place: Operand,
    pub source: Operand,
    /// The slot that the reference would have it in.
    pub slot: i32,
    /// Whether only its low half is wanted.
    pub narrow: bool,
}

/// A step in the making. Its jumps go to blocks, and it has no snapshot yet.
#[derive(Clone, Debug)]
pub(super) struct Item {
    pub step: Step,
    /// The height of the frame before its instruction.
    pub height: i32,
    /// The instructions from its own up to the next unconditional transfer, for all of which fuel has been paid.
    pub ahead: i32,
    /// In [`Body::inputs`].
    pub inputs: Range<u32>,
    /// How many cells at the bottom of the frame it counts as reading, since the run may stop while it is in progress.
    pub keeps: i32,
}

impl Item {
    /// Whether it runs other code, which wants the frame in memory and leaves nothing in the registers.
    pub fn is_call(&self) -> bool {
        matches!(self.step.op, Op::Call { .. } | Op::Service { .. } | Op::Exit | Op::Return { .. })
    }

    /// The variable that it writes. Every stage asks this, and [`Op::results`] is slower for allowing two.
    #[inline]
    pub fn result(&self) -> Option<VariableId> {
        match self.step.op {
            Op::Move { dst, .. }
            | Op::Get { dst, .. }
            | Op::Unary { dst, .. }
            | Op::Binary { dst, .. }
            | Op::MulAdd { dst, .. }
            | Op::Select { dst, .. }
            | Op::Load { dst, .. }
            | Op::Lookup { dst, .. } => dst.value().map(|variable| variable as VariableId),
            _ => None,
        }
    }
}

/// Steps that run from first to last.
#[derive(Clone, Debug, Default)]
pub(super) struct Block {
    pub items: Range<usize>,
    /// In [`Body::successors`]. Each is there once.
    pub successors: Range<usize>,
    /// Whether it can run on into the next.
    pub falls: bool,
    /// The offset of its first instruction, and the height there.
    pub pc: u32,
    pub height: i32,
    /// The fuel to pay for jumping to it.
    pub ahead: i32,
    /// If a jump back leads to it: the last block that has one.
    pub latch: Option<BlockId>,
}

#[derive(Debug, Default)]
pub(super) struct Body {
    /// In the order of the bytecode. The first only enters, so that no jump leads to it.
    pub blocks: Vec<Block>,
    pub items: Vec<Item>,
    pub inputs: Vec<Input>,
    pub successors: Vec<BlockId>,
    pub variables: Vec<Variable>,
    /// The most cells that the frame has.
    pub height: i32,
    /// How many of the variables are cells. The slot above them holds nothing.
    pub cells: u32,
    /// The parameters that arrive in registers, each as a temporary.
    pub parameters: Vec<Input>,
    /// Whether every cell must be right wherever the run may stop.
    pub is_exact: bool,
}

impl Body {
    pub fn successors(&self, block: BlockId) -> &[BlockId] {
        &self.successors[self.blocks[block].successors.clone()]
    }

    pub fn inputs(&self, item: &Item) -> &[Input] {
        &self.inputs[item.inputs.start as usize..item.inputs.end as usize]
    }

    /// Visits the variables that an item reads.
    #[inline]
    pub fn visit_reads(&self, item: &Item, mut visit: impl FnMut(VariableId)) {
        let mut read = |operand: Operand| {
            if let Operand::Value(variable) = operand {
                visit(variable)
            }
        };
        let mut op = item.step.op;
        op.visit_sources(|source| read(*source));
        self.inputs(item).iter().for_each(|input| read(input.source));
    }
}

/// A set of these two.
pub(super) type Precisions = u8;
pub(super) const SINGLE: Precisions = 1;
pub(super) const DOUBLE: Precisions = 2;
