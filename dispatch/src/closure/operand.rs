//! The kinds of operand. Each is a type, so a closure that is generic over them reads its own with no test.

use lockstep_bytecode::Opcode;
use lockstep_lower::{Op, Operand};

use super::node::Expression;
use super::node::Node;
use crate::context::{Cells, Context, bytes};

/// An operand that is read in place.
#[derive(Clone, Copy)]
pub(super) struct Slot(pub i32);
/// An operand that is captured.
#[derive(Clone, Copy)]
pub(super) struct Imm(pub u64);
/// An operand that takes a call.
#[derive(Clone, Copy)]
pub(super) struct Subtree(pub Node<Option<u64>>);

/// An operand that takes no call, and cannot exit.
pub(super) trait Leaf: Copy + Send + Sync + 'static {
    fn read(&self, sp: Cells) -> u64;
}

impl Leaf for Slot {
    #[inline(always)]
    fn read(&self, sp: Cells) -> u64 {
        sp.get(self.0)
    }
}

impl Leaf for Imm {
    #[inline(always)]
    fn read(&self, _: Cells) -> u64 {
        self.0
    }
}

impl Expression for Slot {
    #[inline(always)]
    fn evaluate(&self, sp: Cells, _: &mut Context<'_>) -> Option<u64> {
        Some(self.read(sp))
    }
}

impl Expression for Imm {
    #[inline(always)]
    fn evaluate(&self, sp: Cells, _: &mut Context<'_>) -> Option<u64> {
        Some(self.read(sp))
    }
}

impl Expression for Subtree {
    #[inline(always)]
    fn evaluate(&self, sp: Cells, context: &mut Context<'_>) -> Option<u64> {
        self.0.call(sp, context)
    }
}

/// `a * factor + b`, which is what most indices come to.
#[derive(Clone, Copy)]
pub(super) struct Linear {
    a: Slot,
    b: Slot,
    factor: u64,
}

impl Linear {
    pub fn of(op: &Op) -> Option<Linear> {
        let (a, factor, b) = match *op {
            Op::Binary { opcode: Opcode::Add64, a, b, .. } => (a, 1, b),
            Op::MulAdd { wide: true, a, factor, b, .. } => (a, factor as u64, b),
            _ => return None,
        };
        let [Operand::Slot(a), Operand::Slot(b)] = [a, b] else { return None };
        Some(Linear { a: Slot(bytes(a)), b: Slot(bytes(b)), factor })
    }
}

impl Expression for Linear {
    #[inline(always)]
    fn evaluate(&self, sp: Cells, _: &mut Context<'_>) -> Option<u64> {
        Some(self.a.read(sp).wrapping_mul(self.factor).wrapping_add(self.b.read(sp)))
    }
}

/// An operand whose kind is known only at build time.
pub(super) enum Source {
    Slot(Slot),
    Imm(Imm),
    Subtree(Subtree),
}

/// Evaluates `body` with `name` bound to an operand of one of the listed kinds. It is compiled once for each.
macro_rules! specialise {
    ($name:ident: $($kind:ident)|+ = $source:expr => $body:expr) => {
        match $source {
            $($crate::closure::operand::Source::$kind($name) => $body,)+
            #[allow(unreachable_patterns)]
            _ => unreachable!("lowering gives no such operand here"),
        }
    };
}
pub(super) use specialise;

/// The same for two operands, which are never both constants or both subtrees.
macro_rules! specialise_both {
    ($a:ident, $b:ident = $sources:expr, $commutes:expr => $body:expr) => {{
        use $crate::closure::operand::Source::*;
        let sources = match $sources {
            (a @ Imm(_), b) | (a, b @ Subtree(_)) if $commutes => (b, a),
            sources => sources,
        };
        match sources {
            (Slot($a), Slot($b)) => $body,
            (Slot($a), Imm($b)) => $body,
            (Subtree($a), Slot($b)) => $body,
            (Subtree($a), Imm($b)) => $body,
            _ if const { $commutes } => unreachable!("commutative operands have been swapped"),
            (Slot($a), Subtree($b)) => $body,
            (Imm($a), Slot($b)) => $body,
            (Imm($a), Subtree($b)) => $body,
            _ => unreachable!("lowering gives no such pair of operands"),
        }
    }};
}
pub(super) use specialise_both;

/// The subtree that the previous step has become, with the slot that it stands for.
#[derive(Clone, Copy, Default)]
pub(super) struct Input {
    subtree: Option<(Operand, Subtree)>,
    /// The same step, if it is simple enough for an address to do in place.
    pub linear: Option<Linear>,
}

impl Input {
    pub fn subtree(op: &Op, is_leaf: bool, subtree: Subtree) -> Self {
        Input {
            subtree: op.results().next().map(|result| (result, subtree)),
            linear: Linear::of(op).filter(|_| is_leaf),
        }
    }

    pub fn source(&mut self, operand: Operand) -> Source {
        match (self.subtree.take_if(|(result, _)| *result == operand), operand) {
            (Some((_, subtree)), _) => Source::Subtree(subtree),
            (_, Operand::Imm(cell)) => Source::Imm(Imm(cell)),
            _ => Source::Slot(Slot(offset(operand))),
        }
    }
}

pub(super) fn offset(slot: Operand) -> i32 {
    let Operand::Slot(slot) = slot else { unreachable!("an interpreter offers no registers") };
    bytes(slot)
}
