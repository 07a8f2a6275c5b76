//! Statements that choose what runs next.

use bumpalo::Bump;
use lockstep_lower::{Edge, Op, SnapshotId, StackId, Step, Test};

use super::call::{Resumption, give_back};
use super::expression::{Sink, compare};
use super::node::Expression;
use super::node::Node;
use super::operand::{Input, Source, specialise};
use super::statement::Before;
use super::sum::Prefix;
use super::{Builder, Next, Statement, leave};
use crate::code::Pointer;
use crate::comparison::basic;
use crate::context::{Cells, Context, bytes};

/// A way on from a statement, with the fuel that it costs.
trait Way: Copy + Send + Sync + 'static {
    fn take(&self, sp: Cells, context: &mut Context<'_>) -> Next;
}

impl Way for Statement {
    #[inline(always)]
    fn take(&self, sp: Cells, context: &mut Context<'_>) -> Next {
        self.call(sp, context)
    }
}

/// The way back to the top of a loop, which is to return its label.
#[derive(Clone, Copy)]
struct Back(usize);

impl Way for Back {
    #[inline(always)]
    fn take(&self, sp: Cells, _: &mut Context<'_>) -> Next {
        Next(self.0, sp)
    }
}

/// A way that costs fuel.
#[derive(Clone, Copy)]
struct Toll<W> {
    way: W,
    cost: i32,
    exit: SnapshotId,
}

impl<W: Way> Way for Toll<W> {
    #[inline(always)]
    fn take(&self, sp: Cells, context: &mut Context<'_>) -> Next {
        if context.pay(self.cost) { self.way.take(sp, context) } else { leave(sp, context, self.exit) }
    }
}

/// A jump whose kind is known only at build time.
enum Target {
    Ahead(Toll<Statement>),
    /// Or too deep to call.
    Behind(Toll<Back>),
}

/// A statement that runs `body` for as long as that jumps back to `label`.
pub(super) fn repeat(arena: &Bump, label: usize, body: Statement) -> Statement {
    Node::new(arena, move |mut sp, context| {
        loop {
            // Unrolled, it has one jump less on most rounds.
            for _ in 0..4 {
                match body.call(sp, context) {
                    Next(again, moved) if again == label => sp = moved,
                    next => return next,
                }
            }
        }
    })
}

impl Builder<'_> {
    /// The statement for the step at `at`, if that transfers control.
    pub(super) fn transfer(&mut self, prefix: impl Prefix, at: usize, mut input: Input) -> Option<Statement> {
        let (step, arena) = (self.steps[at], self.arena);
        let exit = step.exit.unwrap_or(0);
        Some(match step.op {
            Op::Jump(edge) => match self.edge(at, edge, exit) {
                Target::Ahead(jump) => prefix.before(arena, move |sp, context| jump.take(sp, context)),
                Target::Behind(jump) => prefix.before(arena, move |sp, context| jump.take(sp, context)),
            },
            Op::Branch(test, edge) => {
                let (test, Before(next, _)) = (basic(test), self.following(at));
                match self.edge(at, edge, exit) {
                    Target::Ahead(jump) => branch(prefix, arena, test, input, jump, next),
                    Target::Behind(jump) => branch(prefix, arena, test, input, jump, next),
                }
            }
            Op::Guard(test) => {
                let way = Node::new(arena, move |sp, context| leave(sp, context, exit));
                branch(prefix, arena, basic(!test), input, Toll { way, cost: 0, exit }, self.following(at).0)
            }
            Op::Switch { index, last } => self.switch(prefix, at, input.source(index), last),
            Op::Call { .. } => self.call(prefix, at),
            Op::Return { top } => {
                prefix.before(arena, move |sp, context| give_back(sp, context, bytes(top), exit))
            }
            Op::Unwind { top } => {
                prefix.before(arena, move |sp, context| match context.unwind(Resumption::catcher) {
                    true => give_back(sp, context, bytes(top), exit),
                    false => leave(sp, context, exit),
                })
            }
            Op::Goto { unit, top } => prefix.before(arena, move |sp, context| match context.unit(unit) {
                Some(label) => Next(label, sp.moved(bytes(top))),
                None => leave(sp, context, exit),
            }),
            Op::Exit => prefix.before(arena, move |sp, context| leave(sp, context, exit)),
            Op::Shift { stack: StackId::Data, by } => self.shift(prefix, at, bytes(by)),
            _ => return None,
        })
    }

    /// Picks one of the jumps that follow. They are made again here, so that taking one is no call of its own.
    fn switch(&mut self, prefix: impl Prefix, at: usize, index: Source, last: u32) -> Statement {
        let arena = self.arena;
        let way = |entry: usize| {
            let Step { op: Op::Jump(edge), exit, .. } = self.steps[entry] else {
                unreachable!("a table has only jumps")
            };
            match self.edge(at, edge, exit.unwrap_or(0)) {
                Target::Ahead(toll) => toll,
                Target::Behind(Toll { way, cost, exit }) => {
                    Toll { way: Node::new(arena, move |sp, context| way.take(sp, context)), cost, exit }
                }
            }
        };
        let table = Pointer::to_first(arena.alloc_slice_fill_iter((at + 1..at + 2 + last as usize).map(way)));
        specialise!(index: Slot | Subtree = index => prefix.before(arena, move |sp, context| match index.evaluate(sp, context) {
            Some(index) => table.skip((index as u32).min(last) as usize).get().take(sp, context),
            None => Next(0, sp),
        }))
    }

    /// Moves the stack pointer, together with the check that usually comes next.
    fn shift(&mut self, prefix: impl Prefix, at: usize, by: i32) -> Statement {
        let check = Some(self.steps[at + 1]).filter(|_| self.fuses && !self.starts_loop[at + 1]);
        let Some(Step { op: Op::Check { stack: StackId::Data, low, high }, exit: Some(exit), .. }) = check
        else {
            let Before(next, arena) = self.following(at);
            return prefix.before(arena, move |sp, context| next.call(sp.moved(by), context));
        };
        let (low, span) = (bytes(low), self.layout.span(StackId::Data, low, high).into());
        let Before(next, arena) = self.following(at + 1);
        self.depths[at] = self.depths[at + 1];
        prefix.before(arena, move |sp, context| {
            let sp = sp.moved(by);
            if context.stack_fits(sp, low, span) { next.call(sp, context) } else { leave(sp, context, exit) }
        })
    }

    fn edge(&mut self, at: usize, Edge { target, cost }: Edge, exit: SnapshotId) -> Target {
        match self.adopt(at, target as usize) {
            Some(way) => Target::Ahead(Toll { way, cost, exit }),
            None => Target::Behind(Toll { way: Back(self.label(target as usize)), cost, exit }),
        }
    }
}

/// A statement that takes `jump` if a basic test passes.
fn branch(
    prefix: impl Prefix,
    arena: &Bump,
    test: Test,
    input: Input,
    jump: impl Way,
    next: Statement,
) -> Statement {
    if test.when {
        compare(test, input, Branch(prefix, arena, jump, next))
    } else {
        compare(test, input, Branch(prefix, arena, next, jump))
    }
}

/// Takes a flag, and goes the first way if it is set.
struct Branch<'a, P, A, B>(P, &'a Bump, A, B);

impl<P: Prefix, A: Way, B: Way> Sink for Branch<'_, P, A, B> {
    type Output = Statement;

    fn finish(self, flag: impl Expression) -> Statement {
        let Branch(prefix, arena, set, clear) = self;
        prefix.before(arena, move |sp, context| match flag.evaluate(sp, context) {
            Some(0) => clear.take(sp, context),
            Some(_) => set.take(sp, context),
            None => Next(0, sp),
        })
    }
}
