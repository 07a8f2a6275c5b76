//! How one closure holds another.

use std::sync::Arc;

use lockstep_bytecode::Opcode;
use lockstep_lower::{Op, Operand};

use super::Next;
use super::expression::offset;
use crate::code::Pointer;
use crate::context::{Cells, Context};

type Closure<R> = dyn Fn(Cells, &mut Context<'_>) -> R + Send + Sync;

/// A shared closure.
///
/// Going from node to node is a chain of dependent loads, and that chain sets the engine's pace. Calling through the
/// `Arc` would lengthen it, since where its contents start has to be worked out from the vtable each time.
pub(super) struct Node<R> {
    closure: Pointer<Closure<R>>,
    owner: Arc<Closure<R>>,
}

impl<R: 'static> Node<R> {
    pub fn new(closure: impl Fn(Cells, &mut Context<'_>) -> R + Send + Sync + 'static) -> Self {
        let owner: Arc<Closure<R>> = Arc::new(closure);
        Node { closure: Pointer::to(&*owner), owner }
    }

    #[inline(always)]
    pub fn call(&self, sp: Cells, context: &mut Context<'_>) -> R {
        self.closure.get()(sp, context)
    }
}

impl<R> Clone for Node<R> {
    fn clone(&self) -> Self {
        Node { closure: self.closure, owner: self.owner.clone() }
    }
}

/// A closure that does one thing and runs the next statement, with the sums that come before it.
#[derive(Clone)]
pub(super) struct Statement {
    node: Node<Next>,
    /// Held in place: behind a pointer, they would be one more link in the chain.
    sums: [Option<Sum>; 2],
    /// How far the stack pointer then moves.
    shift: i32,
}

impl Statement {
    pub fn new(closure: impl Fn(Cells, &mut Context<'_>) -> Next + Send + Sync + 'static) -> Self {
        Self::of(Node::new(closure))
    }

    #[inline(never)]
    fn of(node: Node<Next>) -> Self {
        Statement { node, sums: [None; 2], shift: 0 }
    }

    /// This statement with one more sum in front, unless it has enough.
    pub fn after(&self, sum: Sum) -> Option<Self> {
        let [first, None] = self.sums else { return None };
        Some(Statement { sums: [Some(sum), first], ..self.clone() })
    }

    /// This statement after a move of the stack pointer, unless it has something in front already.
    pub fn shifted(&self, shift: i32) -> Option<Self> {
        (self.sums[0].is_none() && self.shift == 0).then(|| Statement { shift, ..self.clone() })
    }

    #[inline(always)]
    pub fn run(&self, sp: Cells, context: &mut Context<'_>) -> Next {
        self.sums.iter().map_while(Option::as_ref).for_each(|sum| sum.assign(sp));
        self.node.call(sp.moved(self.shift), context)
    }
}

/// A move or an addition: up to two slots and a constant. These are the commonest operations, and so small that
/// a call would be most of their cost. So whoever runs the next statement does them first, in place.
#[derive(Clone, Copy)]
pub(super) struct Sum {
    dst: i32,
    /// Each with a mask: all ones, or zero if there is no such term.
    slots: [(i32, i32); 2],
    wide: bool,
    constant: u64,
}

impl Sum {
    pub fn of(op: &Op) -> Option<Sum> {
        let (dst, terms, wide) = match *op {
            Op::Move { dst, src } => (dst, [src, Operand::Imm(0)], true),
            Op::Binary { opcode: opcode @ (Opcode::Add | Opcode::Add64), dst, a, b } => {
                (dst, [a, b], opcode == Opcode::Add64)
            }
            _ => return None,
        };
        // A missing term must still read some slot. The other term's has to be waited for anyway.
        let any = terms.into_iter().find(|term| term.constant().is_none()).unwrap_or(dst);
        let slots =
            terms.map(|term| if term.constant().is_some() { (offset(any), 0) } else { (offset(term), -1) });
        let constant = terms.into_iter().filter_map(Operand::constant).fold(0, u64::wrapping_add);
        Some(Sum { dst: offset(dst), slots, wide, constant })
    }

    #[inline(always)]
    fn assign(&self, sp: Cells) {
        let [a, b] = self.slots.map(|(slot, mask)| sp.get(slot) & mask as u64);
        let sum = a.wrapping_add(self.constant).wrapping_add(b);
        sp.set(self.dst, if self.wide { sum } else { sum as i32 as u64 });
    }
}
