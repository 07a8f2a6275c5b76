//! Closure compilation: a unit becomes trees of closures, and running it is calling them.
//!
//! There are no instructions and no instruction pointer. An *expression* is a closure that returns a cell, and calls
//! its subexpressions for theirs. A *statement* does one thing and then calls the statement that it holds, and a branch
//! holds two. A loop is a closure that calls its body again and again, and a guest's call is a native one. Each closure
//! is specialised on its opcode and on the kinds of its operands, so a slot or a constant costs no call.
//!
//! A statement that cannot call its successor returns that one's label, for a loop or a call further out to
//! recognise. At the outside is a small loop that runs any label, and unwinding to it keeps the native stack bounded.

mod call;
mod chain;
mod control;
mod expression;
mod node;
mod operand;
mod statement;
mod sum;

use std::sync::OnceLock;

use bumpalo::Bump;
use lockstep_lower::{Backend, Layout, Op, Run, SnapshotId, Step, Unit};

use crate::code::Pointer;
use crate::context::{Cells, Context, Ending};
use call::Resumption;
use expression::Tree;
use node::Node;
use operand::{Input, Linear};
use statement::Before;
use sum::AnySum;

/// The most statements that run one inside another, and the most expressions.
const MAX_CHAIN: u32 = 48;
const MAX_NESTING: usize = 8;

type Statement = Node<Next>;

/// Where a step's statement is kept, for jumps that were built before it.
type Label = OnceLock<Statement>;

/// What a statement returns: the address of the label to run next, or zero to exit, and the stack pointer.
struct Next(usize, Cells);

fn interpret(mut label: usize, mut sp: Cells, context: &mut Context<'_>) -> Ending {
    while label != 0 {
        let tree = Pointer::<Label>::from_address(label).get().get().expect("every label is bound");
        Next(label, sp) = tree.call(sp, context);
    }
    Ending { sp, fuel: context.parked.fuel }
}

/// Builds a unit's statements from last to first, so that each can hold those that follow it.
struct Builder<'a> {
    arena: &'a Bump,
    steps: &'a [Step],
    layout: &'a Layout,
    labels: &'a [Label],
    fuses: bool,
    /// For each step that starts a statement: how many statements may run inside it.
    depths: Vec<u32>,
    /// For each step: whether a later one jumps back to it.
    starts_loop: Vec<bool>,
}

impl<'a> Builder<'a> {
    /// Builds all the steps but the first.
    fn build(&mut self) {
        let mut end = self.steps.len();
        while end > 1 {
            let last = end - 1;
            if let Some(statement) = self.elided_jump(last) {
                end = self.bind(last, last, statement);
            } else if let Some(statement) = self.increment(last) {
                end = self.bind(last - 2, last, statement);
            } else {
                end = self.chain(last).unwrap_or_else(|| self.tree(last));
            }
        }
    }

    /// Builds the statement for a step, with the steps whose results only feed the next as its subtrees, and
    /// another with the sum before those. Gives the first step that it has dealt with.
    fn tree(&mut self, last: usize) -> usize {
        let feeds = |&at: &usize| self.has_subtree(at + 1);
        let first = (0..last).rev().take(MAX_NESTING).take_while(feeds).last().unwrap_or(last);
        let mut input = Input::default();
        for (step, at) in self.steps[first..last].iter().zip(first..) {
            input = Input::subtree(&step.op, at == first, expression::build(step, input, Tree(self.arena)));
        }
        let statement = self.statement(last, input);
        self.bind(first, last, statement);

        let stands_alone = self.fuses && !self.starts_loop[first] && !self.has_subtree(first - 1);
        let sum = AnySum::of(&self.steps[first - 1].op).filter(|_| stands_alone);
        match sum.and_then(|sum| self.after(sum, last, input)) {
            Some(statement) => self.bind(first - 1, last, statement),
            None => first,
        }
    }

    /// Makes a statement the one that runs from step `first`, and gives that step.
    fn bind(&mut self, first: usize, last: usize, mut statement: Statement) -> usize {
        self.depths[first] = self.depths[last] + 1;
        if self.starts_loop[first] {
            statement = control::repeat(self.arena, self.label(first), statement);
            self.depths[first] += 1;
        }
        self.labels[first].get_or_init(|| statement);
        first
    }

    /// A jump forward that costs no fuel is just its target.
    fn elided_jump(&mut self, at: usize) -> Option<Statement> {
        let Op::Jump(edge) = self.steps[at].op else { return None };
        let after_sum = AnySum::of(&self.steps[at - 1].op).is_some();
        self.adopt(at, edge.target as usize).filter(|_| self.fuses && !self.layout.metered && !after_sum)
    }

    /// Whether the step before this one is best made its subtree.
    fn has_subtree(&self, at: usize) -> bool {
        let Some(previous) = at.checked_sub(1).map(|before| &self.steps[before]) else { return false };
        let op = &self.steps[at].op;
        // A sum is better off as a prefix or a statement than behind a call, unless it can be part of an address.
        let is_address = matches!(op, Op::Load { address, .. } | Op::Store { address, .. } if address.index == previous.op.results().next());
        let is_called =
            AnySum::of(&previous.op).is_none() || is_address && Linear::of(&previous.op).is_some();
        previous.transient && is_called && statement::takes_subtree(op, &previous.op)
    }

    fn label(&self, step: usize) -> usize {
        Pointer::to(&self.labels[step]).address()
    }

    /// The statement at `target` for the one at `owner` to call, if it has been built and is not too deep.
    fn adopt(&mut self, owner: usize, target: usize) -> Option<Statement> {
        self.starts_loop[target] |= target <= owner;
        let statement = self.labels[target].get().filter(|_| self.depths[target] < MAX_CHAIN)?;
        self.depths[owner] = self.depths[owner].max(self.depths[target]);
        Some(*statement)
    }

    /// The statement to call after the one at `step`.
    fn following(&mut self, step: usize) -> Before<'a> {
        let (label, arena) = (self.label(step + 1), self.arena);
        Before(
            self.adopt(step, step + 1).unwrap_or_else(|| Node::new(arena, move |sp, _| Next(label, sp))),
            arena,
        )
    }
}

#[derive(Default)]
pub(crate) struct Closures {
    arena: Bump,
    frames: Vec<usize>,
}

impl Backend for Closures {
    fn clear(&mut self) {
        self.arena.reset();
    }

    fn compile(&mut self, unit: &Unit, layout: &Layout) -> Option<Vec<usize>> {
        let count = unit.steps.len();
        let mut builder = Builder {
            arena: &self.arena,
            steps: &unit.steps,
            layout,
            labels: self.arena.alloc_slice_fill_default(count),
            fuses: unit.fuses,
            depths: vec![0; count],
            starts_loop: vec![false; count],
        };
        builder.build();
        let entrance = builder.entrance();
        Some(unit.entry_steps().map(|step| if step == 0 { entrance } else { builder.label(step) }).collect())
    }

    fn execute(&mut self, address: usize, run: &mut Run<'_>) -> Option<SnapshotId> {
        Context::enter(
            run,
            &mut self.frames,
            |context, sp, _| interpret(address, sp, context),
            Resumption::caller,
        )
    }
}

#[inline(always)]
fn leave(sp: Cells, context: &mut Context<'_>, exit: SnapshotId) -> Next {
    std::hint::cold_path();
    context.exit = exit;
    Next(0, sp)
}
