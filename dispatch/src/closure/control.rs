//! Statements that choose what runs next.

use std::mem::take;

use lockstep_lower::{Callee, Edge, Op, Signature, SnapshotId};

use super::expression::{Expression, Input, Sink, compare, offset};
use super::{Builder, Next, Statement};
use crate::code::Pointer;
use crate::context::{Cells, Context, bytes};

/// A jump. If it goes forward it calls its target, and otherwise it leaves the tree.
struct Jump {
    target: Option<Statement>,
    label: usize,
    cost: i32,
    exit: SnapshotId,
}

impl Jump {
    #[inline(always)]
    fn take(&self, sp: Cells, context: &mut Context<'_>) -> Next {
        if !context.pay(self.cost) {
            return leave(sp, context, self.exit);
        }
        match &self.target {
            Some(target) => target.run(sp, context),
            None => Next(self.label, sp),
        }
    }
}

/// How to go on after a call. A call in progress is the address of one of these.
pub(super) struct Resumption {
    label: usize,
    frames: usize,
    resume: i32,
    cost: i32,
    returned: SnapshotId,
}

impl Resumption {
    pub fn caller(call: usize) -> (SnapshotId, usize) {
        let resumption = Pointer::<Resumption>::from_address(call).get();
        (resumption.returned, resumption.frames)
    }
}

#[inline(always)]
fn leave(sp: Cells, context: &mut Context<'_>, exit: SnapshotId) -> Next {
    std::hint::cold_path();
    context.exit = exit;
    Next(0, sp)
}

impl Builder<'_> {
    /// The statement for the step at `at`, if that transfers control.
    pub(super) fn transfer(&mut self, at: usize, input: &mut Input) -> Option<Statement> {
        let step = self.steps[at];
        let exit = step.exit.unwrap_or(0);
        Some(match step.op {
            Op::Jump(edge) => {
                let jump = self.jump(at, edge, exit);
                Statement::new(move |sp, context| jump.take(sp, context))
            }
            Op::Branch(test, edge) => {
                compare(test, take(input), Branch(self.jump(at, edge, exit), self.following(at)))
            }
            Op::Guard(test) => {
                let target: Statement = Statement::new(move |sp, context| leave(sp, context, exit));
                compare(
                    !test,
                    take(input),
                    Branch(Jump { target: Some(target), label: 0, cost: 0, exit }, self.following(at)),
                )
            }
            Op::Call { callee, top, frames, resume, cost, returned } => {
                let resumption = Resumption {
                    label: self.label(at + 1),
                    frames: frames as usize,
                    resume: bytes(resume),
                    cost,
                    returned,
                };
                let (key, first, signature) = match callee {
                    Callee::Unit(link) => {
                        return Some(call(
                            move |_, context| context.unit(link),
                            bytes(top),
                            resumption,
                            exit,
                        ));
                    }
                    Callee::Function { key, first, signature } => (offset(key), first, signature),
                };
                let find = move |sp: Cells, context: &Context<'_>| {
                    let function = context.function(sp.get(key).wrapping_sub(first.into()))?;
                    let suits = match signature {
                        Signature::Any => true,
                        Signature::Arity(arity) => function.arity == arity,
                        Signature::Net(net) => function.net == net,
                    };
                    suits.then_some(function.address)
                };
                call(find, bytes(top), resumption, exit)
            }
            Op::Goto { unit, top } => Statement::new(move |sp, context| match context.unit(unit) {
                Some(label) => Next(label, sp.moved(bytes(top))),
                None => leave(sp, context, exit),
            }),
            Op::Return { top } => Statement::new(move |sp, context| {
                let Some(call) = context.latest_call() else { return leave(sp, context, exit) };
                let resumption = Pointer::<Resumption>::from_address(call).get();
                context.pop_call(resumption.frames);
                let sp = sp.moved(bytes(top) - resumption.resume);
                if context.pay(resumption.cost) {
                    Next(resumption.label, sp)
                } else {
                    leave(sp, context, resumption.returned)
                }
            }),
            Op::Exit => Statement::new(move |sp, context| leave(sp, context, exit)),
            _ => return None,
        })
    }

    fn jump(&mut self, at: usize, edge: Edge, exit: SnapshotId) -> Jump {
        let target = edge.target as usize;
        Jump { target: self.adopt(at, target), label: self.label(target), cost: edge.cost, exit }
    }
}

fn call(
    find: impl Fn(Cells, &Context<'_>) -> Option<usize> + Send + Sync + 'static,
    top: i32,
    resumption: Resumption,
    exit: SnapshotId,
) -> Statement {
    Statement::new(move |sp, context| {
        let call = Pointer::to(&resumption).address();
        match find(sp, context) {
            Some(callee) if context.push_call(call, resumption.frames) => Next(callee, sp.moved(top)),
            _ => leave(sp, context, exit),
        }
    })
}

/// Takes a flag, and jumps if it is set.
struct Branch(Jump, Statement);

impl Sink for Branch {
    type Output = Statement;

    fn finish(self, flag: impl Expression) -> Statement {
        let Branch(jump, next) = self;
        Statement::new(move |sp, context| match flag.evaluate(sp, context) {
            Some(0) => next.run(sp, context),
            Some(_) => jump.take(sp, context),
            None => Next(0, sp),
        })
    }
}
