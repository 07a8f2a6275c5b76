//! How one closure holds another.

use bumpalo::Bump;

use crate::code::Pointer;
use crate::context::{Cells, Context};

/// A closure that can be a node. It owns nothing, so it needs no dropping.
pub(super) trait Closure<R>: Fn(Cells, &mut Context<'_>) -> R + Copy + Send + Sync + 'static {}

impl<R, F: Fn(Cells, &mut Context<'_>) -> R + Copy + Send + Sync + 'static> Closure<R> for F {}

/// A closure in the engine's arena.
///
/// It is a `&dyn Fn` in one word: the address of the code is stored with the captured values, and not in a vtable.
/// So going from node to node takes one load and one jump.
pub(super) struct Node<R>(Pointer<Code<R>>);

struct Code<R>(fn(Node<R>, Cells, &mut Context<'_>) -> R);

#[repr(C)]
struct Stored<R, F>(Code<R>, F);

impl<R> Node<R> {
    pub fn new<F: Closure<R>>(arena: &Bump, closure: F) -> Self {
        let code = Code(|node, sp, context| node.0.cast::<Stored<R, F>>().get().1(sp, context));
        Node(Pointer::to(arena.alloc(Stored(code, closure))).cast())
    }

    #[inline(always)]
    pub fn call(self, sp: Cells, context: &mut Context<'_>) -> R {
        self.0.get().0(self, sp, context)
    }
}

impl<R> Clone for Node<R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<R> Copy for Node<R> {}

/// Gives a cell, or sets `Context::exit` and gives nothing.
pub(super) trait Expression: Copy + Send + Sync + 'static {
    fn evaluate(&self, sp: Cells, context: &mut Context<'_>) -> Option<u64>;
}

impl<F: Closure<Option<u64>>> Expression for F {
    #[inline(always)]
    fn evaluate(&self, sp: Cells, context: &mut Context<'_>) -> Option<u64> {
        self(sp, context)
    }
}
