//! Moves and additions are the commonest steps, and so small that a node would be most of their cost. So one
//! becomes part of the statement after it, whose closure is generic over it.

use bumpalo::Bump;
use lockstep_bytecode::Opcode;
use lockstep_lower::{Op, Operand};
use lockstep_runtime::arithmetic::binary;

use super::node::{Closure, Node};
use super::operand::{Imm, Leaf, Slot, offset};
use super::{Next, Statement};
use crate::context::Cells;

/// What a statement does before its own work.
pub(super) trait Prefix: Copy + Send + Sync + 'static {
    fn run(&self, sp: Cells);

    /// The statement that does this and then `work`.
    fn before(self, arena: &Bump, work: impl Closure<Next>) -> Statement {
        Node::new(arena, move |sp, context| {
            self.run(sp);
            work(sp, context)
        })
    }
}

impl Prefix for () {
    #[inline(always)]
    fn run(&self, _: Cells) {}
}

/// `dst = a + b`, in 64 bits if `WIDE` and otherwise in 32. A move adds zero.
#[derive(Clone, Copy)]
pub(super) struct Sum<const WIDE: bool, B> {
    dst: i32,
    a: Slot,
    b: B,
}

impl<const WIDE: bool, B: Leaf> Prefix for Sum<WIDE, B> {
    #[inline(always)]
    fn run(&self, sp: Cells) {
        sp.set(
            self.dst,
            binary(if WIDE { Opcode::Add64 } else { Opcode::Add }, self.a.read(sp), self.b.read(sp)),
        );
    }
}

/// A sum whose kind is known only at build time.
#[derive(Clone, Copy)]
pub(super) enum AnySum {
    WideImm(Sum<true, Imm>),
    WideSlot(Sum<true, Slot>),
    NarrowImm(Sum<false, Imm>),
    NarrowSlot(Sum<false, Slot>),
}

impl AnySum {
    pub fn of(op: &Op) -> Option<AnySum> {
        let (dst, a, b, wide) = match *op {
            Op::Move { dst, src: a @ Operand::Slot(_) } => (dst, a, Operand::Imm(0), true),
            Op::Binary {
                opcode: opcode @ (Opcode::Add | Opcode::Add64),
                dst,
                a: a @ Operand::Slot(_),
                b,
            } => (dst, a, b, opcode == Opcode::Add64),
            _ => return None,
        };
        let (dst, a) = (offset(dst), Slot(offset(a)));
        Some(match (wide, b.constant()) {
            (true, Some(n)) => AnySum::WideImm(Sum { dst, a, b: Imm(n) }),
            (true, None) => AnySum::WideSlot(Sum { dst, a, b: Slot(offset(b)) }),
            (false, Some(n)) => AnySum::NarrowImm(Sum { dst, a, b: Imm(n) }),
            (false, None) => AnySum::NarrowSlot(Sum { dst, a, b: Slot(offset(b)) }),
        })
    }
}

/// Evaluates `body` with `name` bound to a sum of its own type.
macro_rules! for_sum {
    ($name:ident = $sum:expr => $body:expr) => {{
        use $crate::closure::sum::AnySum::*;
        match $sum {
            WideImm($name) => $body,
            WideSlot($name) => $body,
            NarrowImm($name) => $body,
            NarrowSlot($name) => $body,
        }
    }};
}
pub(super) use for_sum;
