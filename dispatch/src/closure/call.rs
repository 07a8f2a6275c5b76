//! Calls and returns.

use lockstep_lower::{Callee, Op, SnapshotId, StackId};

use super::leave;
use super::node::Node;
use super::operand::offset;
use super::statement::Before;
use super::sum::Prefix;
use super::{Builder, Label, Next, Statement};
use crate::code::Pointer;
use crate::context::{Cells, Context, bytes};
use crate::trampoline::CHAINS;

/// Guest calls nest on the native stack, which is unwound whenever their number passes a multiple of this.
const MAX_NESTED_CALLS: usize = 64;

/// A unit's `Enter`. Calls do it for their callee, which saves a node.
#[derive(Clone, Copy)]
struct Enter {
    cost: i32,
    low: i32,
    span: u64,
    exit: SnapshotId,
    body: Statement,
}

impl Enter {
    #[inline(always)]
    fn run(&self, sp: Cells, context: &mut Context<'_>) -> Next {
        if context.pay(self.cost) && context.stack_fits(sp, self.low, self.span) {
            self.body.call(sp, context)
        } else {
            leave(sp, context, self.exit)
        }
    }
}

/// What a unit's address points at. It starts with a label, and so can be used as one.
#[repr(C)]
struct Entrance(Label, Enter);

/// How to go on after a call. A call in progress is the address of one of these.
#[derive(Clone, Copy)]
pub(super) struct Resumption {
    label: usize,
    frames: usize,
    resume: i32,
    cost: i32,
    returned: SnapshotId,
    catches: bool,
}

impl Resumption {
    pub fn caller(call: usize) -> (SnapshotId, usize) {
        let resumption = Pointer::<Resumption>::from_address(call).get();
        (resumption.returned, resumption.frames)
    }

    #[inline(always)]
    pub fn catcher(call: usize) -> (usize, bool) {
        let resumption = Pointer::<Resumption>::from_address(call).get();
        (resumption.frames, resumption.catches)
    }
}

impl Builder<'_> {
    /// The address of the unit, once all its other steps have been built.
    pub(super) fn entrance(&mut self) -> usize {
        let Op::Enter { cost, low, high } = self.steps[0].op else {
            unreachable!("a unit starts with `Enter`")
        };
        let span = self.layout.span(StackId::Data, low, high).into();
        let Before(body, arena) = self.following(0);
        let enter = Enter { cost, low: bytes(low), span, exit: self.steps[0].exit.unwrap_or(0), body };
        let statement = Node::new(arena, move |sp, context| enter.run(sp, context));
        Pointer::to(arena.alloc(Entrance(Label::from(statement), enter))).address()
    }

    /// The statement for the call at `at`.
    pub(super) fn call(&mut self, prefix: impl Prefix, at: usize) -> Statement {
        let Op::Call { callee, top, frames, resume, cost, returned, catches } = self.steps[at].op else {
            unreachable!("not a call")
        };
        let exit = self.steps[at].exit.unwrap_or(0);
        let next @ Before(statement, arena) = self.following(at);
        // The next step's own label may start a loop, which in a recursive callee would catch the return.
        let label = Pointer::to(arena.alloc(Label::from(statement))).address();
        let resumption =
            Resumption { label, frames: frames as usize, resume: bytes(resume), cost, returned, catches };
        match callee {
            Callee::Unit(link) => {
                call(prefix, move |_, context| context.unit(link), bytes(top), resumption, exit, next)
            }
            Callee::Function { key, first, signature } => {
                let key = offset(key);
                let find = move |sp: Cells, context: &Context<'_>| {
                    context.function(sp.get(key).wrapping_sub(first.into()), signature)
                };
                call(prefix, find, bytes(top), resumption, exit, next)
            }
        }
    }
}

/// The calls in progress are all in the context, so the native stack holds nothing that unwinding would lose.
fn call(
    prefix: impl Prefix,
    find: impl Fn(Cells, &Context<'_>) -> Option<usize> + Copy + Send + Sync + 'static,
    top: i32,
    resumption: Resumption,
    exit: SnapshotId,
    Before(next, arena): Before<'_>,
) -> Statement {
    prefix.before(arena, move |sp, context| {
        let call = Pointer::to(&resumption).address();
        let Some(callee) = find(sp, context).filter(|_| context.push_call(call, resumption.frames)) else {
            return leave(sp, context, exit);
        };
        if !CHAINS || context.depth() % MAX_NESTED_CALLS < resumption.frames {
            return Next(callee, sp.moved(top));
        }
        match Pointer::<Entrance>::from_address(callee).get().1.run(sp.moved(top), context) {
            Next(label, sp) if label == resumption.label => next.call(sp, context),
            other => other,
        }
    })
}

/// Returns from the latest call, by giving the label after it.
#[inline(always)]
pub(super) fn give_back(sp: Cells, context: &mut Context<'_>, top: i32, exit: SnapshotId) -> Next {
    let Some(call) = context.latest_call() else { return leave(sp, context, exit) };
    let resumption = Pointer::<Resumption>::from_address(call).get();
    context.pop_call(resumption.frames);
    let sp = sp.moved(top - resumption.resume);
    if context.pay(resumption.cost) {
        Next(resumption.label, sp)
    } else {
        leave(sp, context, resumption.returned)
    }
}
