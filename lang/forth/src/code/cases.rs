//! Turns the chain of tests in a `case` into a binary search.
//!
//! Where the first arms test for ascending numbers, a selector that is at least some arm's number can match
//! none before it. So a guard may jump straight to that arm's test. The chain itself stays as it is.

use std::ops::Range;

use lockstep_bytecode::Opcode::{Dup, Ge64, Jnz};

use super::body::{Body, Label, Op, op};

/// This many arms are as quickly tried in turn.
const SHORT_CHAIN: usize = 3;
/// A longer `case` is left alone, or deeply nested ones would be copied over and over.
const MAX_OPS: usize = 1 << 14;

/// An arm whose test is reached only as the one before it fails.
#[derive(Clone)]
struct Arm {
    number: i64,
    label: Label,
    /// The index of the operation that starts the test.
    test: usize,
}

/// The leading arms of an open `case`.
#[derive(Clone)]
pub struct Chain {
    arms: Vec<Arm>,
    /// Where the last of them goes if it does not match.
    next: Label,
}

impl Chain {
    pub fn new(start: Label) -> Self {
        Chain { arms: Vec::new(), next: start }
    }

    /// Takes in the `of` that is about to be compiled, if it continues the chain. It will fail to `otherwise`.
    pub fn extend(&mut self, body: &Body, otherwise: Label) {
        if let [.., (Op::Bind(label), _), (Op::Push(cell), _)] = *body.ops
            && label == self.next
            && self.arms.last().is_none_or(|last| last.number < cell as i64)
        {
            self.arms.push(Arm { number: cell as i64, label, test: body.ops.len() - 1 });
            self.next = otherwise;
        }
    }

    pub fn insert_guards(self, body: &mut Body) {
        let Some(first) = self.arms.first().filter(|first| body.ops.len() - first.test <= MAX_OPS) else {
            return;
        };
        let mut guards = Vec::new();
        bisect(0..self.arms.len(), &mut guards);
        let mut guards = guards.into_iter().peekable();
        for (index, (next, location)) in (first.test..).zip(body.ops.split_off(first.test)) {
            while let Some((_, to)) = guards.next_if(|&(from, _)| self.arms[from].test == index) {
                let Arm { number, label, .. } = self.arms[to];
                let guard = [op(Dup), Op::Push(number as u64), op(Ge64), Op::Jump(Jnz, label)];
                body.ops.extend(guard.map(|op| (op, location)));
            }
            body.ops.push((next, location));
        }
    }
}

/// Lists the guards for these arms in the order of the code: the arm that each precedes, and its target.
fn bisect(arms: Range<usize>, guards: &mut Vec<(usize, usize)>) {
    if arms.len() > SHORT_CHAIN {
        let middle = arms.start.midpoint(arms.end);
        guards.push((arms.start, middle));
        bisect(arms.start..middle, guards);
        bisect(middle..arms.end, guards);
    }
}
