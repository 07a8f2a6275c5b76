//! Closure compilation: a unit becomes trees of closures, and running it is calling them.
//!
//! There are no instructions and no instruction pointer. An *expression* is a closure that returns a cell, and calls
//! its subexpressions for theirs. A *statement* does one thing and then calls the statement that it owns, and a branch
//! owns two. Each closure is specialised on its opcode and on the kinds of its operands, so a slot or a constant
//! costs no call.
//!
//! Only a loop's way back, a call and a return leave the tree. They hand the next tree to a small loop, which
//! keeps the native stack shallow however deep the guest's calls go.

mod control;
mod expression;
mod node;
mod statement;

use std::sync::OnceLock;

use lockstep_lower::{Backend, Layout, Op, Run, SnapshotId, StackId, Step, Unit};

use crate::code::Pointer;
use crate::context::{Cells, Context, Ending, bytes};
use control::Resumption;
use expression::{Input, Tree};
use node::{Statement, Sum};

/// The most statements that run one inside another, and the most expressions.
const MAX_CHAIN: u32 = 48;
const MAX_NESTING: usize = 8;

/// Where a step's statement is kept, for jumps that were built before it.
type Label = OnceLock<Statement>;

/// What a tree returns: the address of the label to run next, or zero to exit, and the stack pointer.
struct Next(usize, Cells);

fn interpret(mut label: usize, mut sp: Cells, context: &mut Context<'_>) -> Ending {
    while label != 0 {
        let tree = Pointer::<Label>::from_address(label).get().get().expect("every label is bound");
        // A loop of one tree goes round here, so the next iteration need not wait to learn where it starts.
        let running = label;
        while label == running {
            Next(label, sp) = tree.run(sp, context);
        }
    }
    Ending { sp, fuel: context.parked.fuel }
}

/// Builds a unit's statements from last to first, so that each can own those that follow it.
struct Builder<'a> {
    steps: &'a [Step],
    layout: &'a Layout,
    labels: &'a Vec<Label>,
    fuses: bool,
    /// For each step that starts a statement: how many statements may run inside it.
    depths: Vec<u32>,
}

impl Builder<'_> {
    fn build(&mut self) {
        let mut end = self.steps.len();
        while let Some(last) = end.checked_sub(1) {
            if let Some((statement, next)) = self.absorb(last) {
                self.depths[last] = self.depths[next];
                self.labels[last].get_or_init(|| statement);
                end = last;
                continue;
            }
            if let Some(statement) = self.increment(last) {
                self.depths[last - 2] = self.depths[last] + 1;
                self.labels[last - 2].get_or_init(|| statement);
                end = last - 2;
                continue;
            }
            // The steps whose results only feed the next become subtrees of the last.
            let feeds = |&at: &usize| self.has_subtree(at + 1);
            let first = (0..last).rev().take(MAX_NESTING).take_while(feeds).last().unwrap_or(last);
            let mut input = Input::default();
            for step in &self.steps[first..last] {
                input = Input::subtree(&step.op, expression::build(step, input, self.layout, Tree));
            }
            self.depths[last] = 0;
            let statement = self.statement(last, input);
            self.depths[first] = self.depths[last] + 1;
            self.labels[first].get_or_init(|| statement);
            end = first;
        }
    }

    /// The statement for a step that needs no closure of its own, made from that of the step which runs next.
    fn absorb(&self, at: usize) -> Option<(Statement, usize)> {
        let op = Some(self.steps[at].op).filter(|_| self.fuses && !self.has_subtree(at))?;
        match op {
            Op::Jump(edge) if !self.layout.metered => {
                Some((self.labels[edge.target as usize].get()?.clone(), edge.target as usize))
            }
            Op::Shift { stack: StackId::Data, by } => {
                Some((self.labels[at + 1].get()?.shifted(bytes(by))?, at + 1))
            }
            _ => Some((Sum::of(&op).and_then(|sum| self.labels[at + 1].get()?.after(sum))?, at + 1)),
        }
    }

    /// Whether the step before this one is best made its subtree.
    fn has_subtree(&self, at: usize) -> bool {
        let Some(previous) = at.checked_sub(1).map(|before| &self.steps[before]) else { return false };
        previous.transient
            && Sum::of(&previous.op).is_none()
            && !matches!(previous.op, Op::Get { .. })
            && statement::takes_subtree(&self.steps[at].op, &previous.op)
    }

    fn label(&self, step: usize) -> usize {
        Pointer::into_unit(self.labels, step).address()
    }

    /// The statement at `target` for the one at `owner` to call, if it has been built and is not too deep.
    fn adopt(&mut self, owner: usize, target: usize) -> Option<Statement> {
        let statement = self.labels[target].get().filter(|_| self.depths[target] < MAX_CHAIN)?;
        self.depths[owner] = self.depths[owner].max(self.depths[target]);
        Some(statement.clone())
    }

    /// The statement to call after the one at `step`.
    fn following(&mut self, step: usize) -> Statement {
        let label = self.label(step + 1);
        self.adopt(step, step + 1).unwrap_or_else(|| Statement::new(move |sp, _| Next(label, sp)))
    }
}

#[derive(Default)]
pub(crate) struct Closures {
    units: Vec<Vec<Label>>,
    frames: Vec<usize>,
}

impl Backend for Closures {
    fn clear(&mut self) {
        self.units.clear();
    }

    fn compile(&mut self, unit: &Unit, layout: &Layout) -> Vec<usize> {
        debug_assert!(matches!(unit.steps[0].op, Op::Enter { .. }));
        let labels = vec![Label::new(); unit.steps.len()];
        let mut builder = Builder {
            steps: &unit.steps,
            layout,
            labels: &labels,
            fuses: unit.fuses,
            depths: vec![0; labels.len()],
        };
        builder.build();
        let addresses = unit.entry_steps().map(|step| builder.label(step)).collect();
        self.units.push(labels);
        addresses
    }

    fn execute(&mut self, address: usize, run: &mut Run<'_>) -> SnapshotId {
        Context::enter(
            run,
            &mut self.frames,
            |context, sp, _| interpret(address, sp, context),
            Resumption::caller,
        )
    }
}
