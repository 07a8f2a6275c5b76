//! A list of operations that can still be rewritten, or copied into a caller.

use lockstep_bytecode::{Instruction, Location, Opcode};

/// A body with more operations than this is called, not copied.
pub const INLINE_LIMIT: usize = 64;
/// The same in a loop, for a body with floats or locals. Most of its operations only move values, and come to nothing.
pub const LOOP_INLINE_LIMIT: usize = 320;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WordId(pub u32);

/// A place in a [`Body`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Plain(Instruction),
    Push(u64),
    Jump(Opcode, Label),
    Bind(Label),
    Exit,
    Recurse,
    Routine(Routine),
    /// `?dup`, kept whole in the hope that a branch follows.
    DupIfNonZero,
    /// `( xt -- code )` Executes a token and pushes zero. A throw ends up after it.
    Catch,
    /// Opens a copy of another word, so that a backtrace can still name it.
    BeginCopy(WordId),
    EndCopy,

    /// Moves the top cell to the float stack.
    ToFloat,
    /// Moves the top float to the data stack.
    FromFloat,
    /// The same for a float that may not be needed, and so need not exist.
    BorrowFloat,
    /// Says that what follows works on the float stack in memory.
    Flush,

    /// Says what the call that follows does to the return stack.
    Reach(Reach),
    /// Each of these has the number of a cell among the locals.
    Get(u32),
    Set(u32),
    Address(u32),
    /// Ends a round of the loop that declares the local. Unless it is named later, its value is not needed.
    Expire(u32),
}

/// A call of an internal word that the rewriting needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Routine {
    Throw,
    Recover,
    PushFloat,
    PopFloat,
    BorrowFloat,
    PickFloat,
    ReserveLocals,
    LeaveCaller,
}

impl Routine {
    pub fn name(self) -> &'static str {
        match self {
            Routine::Throw => "(throw)",
            Routine::Recover => "(recover)",
            Routine::PushFloat => "(push-float)",
            Routine::PopFloat => "(pop-float)",
            Routine::BorrowFloat => "(borrow-float)",
            Routine::PickFloat => "(pick-float)",
            Routine::ReserveLocals => "(reserve-locals)",
            Routine::LeaveCaller => "(leave-caller)",
        }
    }
}

/// `( code -- )` It does not return.
pub const THROW: Op = Op::Routine(Routine::Throw);

/// What a call does to its caller's cells on the return stack. By default, nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reach {
    /// How many it may touch.
    pub need: u16,
    /// How many it adds.
    pub net: i16,
    /// Whether there is no telling either.
    pub varies: bool,
    /// Whether it may leave the caller too.
    pub leaves: bool,
}

pub const fn op(opcode: Opcode) -> Op {
    with(opcode, 0)
}

pub const fn with(opcode: Opcode, operand: u32) -> Op {
    Op::Plain(Instruction::new(opcode, operand))
}

/// Operations with the places that they came from. Running off the end returns.
#[derive(Clone, Debug, Default)]
pub struct Body {
    pub ops: Vec<(Op, Location)>,
    pub labels: u32,
}

impl Body {
    /// Operations that have no place in the source.
    pub fn of(ops: impl IntoIterator<Item = Op>) -> Body {
        Body { ops: ops.into_iter().map(|op| (op, Location::default())).collect(), labels: 0 }
    }

    pub fn label(&mut self) -> Label {
        self.labels += 1;
        Label(self.labels - 1)
    }

    pub fn has(&self, wanted: impl Fn(Op) -> bool) -> bool {
        self.ops.iter().any(|&(op, _)| wanted(op))
    }

    pub fn is_inlinable(&self, in_loop: bool) -> bool {
        let needs_its_call = |op| {
            matches!(
                op,
                Op::Recurse | Op::Reach(Reach { leaves: true, .. }) | Op::Routine(Routine::LeaveCaller)
            )
        };
        let moves_values = || {
            self.has(|op| {
                op == Op::FromFloat || matches!(op, Op::Plain(plain) if plain.opcode == Opcode::Enter)
            })
        };
        let limit = if in_loop && moves_values() { LOOP_INLINE_LIMIT } else { INLINE_LIMIT };
        self.ops.len() <= limit && !self.has(needs_its_call)
    }

    /// Whether it is more than a thin wrapper, and makes a call. A copy of such a standard word, as of those
    /// that print numbers, would only swell its caller.
    pub fn is_heavy(&self) -> bool {
        self.ops.len() > 8 && self.has(|op| matches!(op, Op::Plain(plain) if plain.opcode == Opcode::Call))
    }

    /// Puts some operations before all others, and some on every way out.
    pub fn surround(&mut self, prologue: &[Op], epilogue: &[Op]) {
        let [first, last] =
            [self.ops.first(), self.ops.last()].map(|op| op.map(|op| op.1).unwrap_or_default());
        if self.has(|op| op == Op::Exit) {
            let end = self.label();
            self.ops
                .iter_mut()
                .filter(|(op, _)| *op == Op::Exit)
                .for_each(|(op, _)| *op = Op::Jump(Opcode::Jmp, end));
            self.ops.push((Op::Bind(end), last));
        }
        self.ops.splice(..0, prologue.iter().map(|&op| (op, first)));
        self.ops.extend(epilogue.iter().map(|&op| (op, last)));
    }

    /// Follows every path with a state, which `step` takes past the operation at an index or else gives up. Gives the
    /// states in which paths return, unless more than `most` different ones meet at some label.
    pub fn explore<S: Copy + PartialEq>(
        &self,
        start: S,
        most: usize,
        mut step: impl FnMut(usize, Op, S) -> Option<S>,
    ) -> Option<Vec<S>> {
        let mut labels = vec![(0, Vec::new()); self.labels as usize];
        for (index, &(op, _)) in self.ops.iter().enumerate() {
            if let Op::Bind(label) = op {
                labels[label.0 as usize].0 = index;
            }
        }
        let (mut paths, mut exits) = (vec![(0, start)], Vec::new());
        while let Some((index, state)) = paths.pop() {
            let op = self.ops.get(index).map_or(Op::Exit, |&(op, _)| op);
            let Some(state) = step(index, op, state) else { continue };
            match op {
                Op::Exit if !exits.contains(&state) => exits.push(state),
                Op::Exit | THROW => {}
                Op::Jump(Opcode::Jmp, label) => paths.push((labels[label.0 as usize].0, state)),
                Op::Jump(_, label) => paths.extend([(labels[label.0 as usize].0, state), (index + 1, state)]),
                Op::Bind(label) => match &mut labels[label.0 as usize].1 {
                    seen if seen.contains(&state) => {}
                    seen if seen.len() == most => return None,
                    seen => {
                        seen.push(state);
                        paths.push((index + 1, state));
                    }
                },
                _ => paths.push((index + 1, state)),
            }
        }
        Some(exits)
    }
}
