//! A definition in the making: a list of operations that can still be rewritten, or copied into a caller.

use lockstep_bytecode::{Instruction, Location, Opcode};

use crate::cases::Chain;
use crate::control::Pending;
use crate::dictionary::WordId;

/// A body with more operations than this is called, not copied.
pub const INLINE_LIMIT: usize = 64;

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
    /// `?dup`, kept whole in the hope that a branch follows.
    DupIfNonZero,
    /// Opens a copy of another word, so that a backtrace can still name it.
    BeginCopy(WordId),
    EndCopy,
}

pub const fn op(opcode: Opcode) -> Op {
    with(opcode, 0)
}

pub const fn with(opcode: Opcode, operand: u32) -> Op {
    Op::Plain(Instruction::new(opcode, operand))
}

/// Operations with the places that they came from. Running off the end returns.
#[derive(Debug, Default)]
pub struct Body {
    pub ops: Vec<(Op, Location)>,
    pub labels: u32,
}

impl Body {
    pub fn is_inlinable(&self) -> bool {
        self.ops.len() <= INLINE_LIMIT && self.ops.iter().all(|&(op, _)| op != Op::Recurse)
    }

    /// Whether it is more than a thin wrapper, and makes a call. A copy of such a standard word, as of those
    /// that print numbers, would only swell its caller.
    pub fn is_heavy(&self) -> bool {
        let calls = |(op, _): &(Op, Location)| matches!(op, Op::Plain(plain) if plain.opcode == Opcode::Call);
        self.ops.len() > 8 && self.ops.iter().any(calls)
    }
}

#[derive(Default)]
pub struct Definition {
    pub body: Body,
    /// Where the operations that are added next come from.
    pub location: Location,
    /// The control-flow stack. It is not the data stack, so a program cannot forge a branch.
    pub control: Vec<Pending>,
    /// Where `leave` goes in each open `do` loop.
    pub leaves: Vec<Label>,
    /// One for each open `case`.
    pub chains: Vec<Chain>,
}

impl Definition {
    pub fn label(&mut self) -> Label {
        self.body.labels += 1;
        Label(self.body.labels - 1)
    }

    pub fn emit(&mut self, ops: impl IntoIterator<Item = Op>) {
        for op in ops {
            self.emit_at(op, self.location);
        }
    }

    fn emit_at(&mut self, mut next: Op, location: Location) {
        if next == op(Opcode::Nth)
            && let Some(depth) = self.take_literal(|depth| depth <= u64::from(u16::MAX))
        {
            next = with(Opcode::Pick, depth as u32);
        }
        self.body.ops.push((next, location));
    }

    /// Copies another word's body. Operations from the library take the place of the caller.
    pub fn splice(&mut self, body: &Body) {
        let first = self.body.labels;
        self.body.labels += body.labels;
        let mut end = None;
        for &(op, location) in &body.ops {
            let op = match op {
                Op::Jump(opcode, Label(label)) => Op::Jump(opcode, Label(first + label)),
                Op::Bind(Label(label)) => Op::Bind(Label(first + label)),
                Op::Exit => Op::Jump(Opcode::Jmp, *end.get_or_insert_with(|| self.label())),
                op => op,
            };
            self.emit_at(op, if location.line == 0 { self.location } else { location });
        }
        self.emit(end.map(Op::Bind));
    }

    /// Takes back the last operation, if it pushes a number that is `wanted`.
    pub fn take_literal(&mut self, wanted: impl Fn(u64) -> bool) -> Option<u64> {
        let &(Op::Push(cell), _) = self.body.ops.last()? else { return None };
        self.body.ops.pop_if(|_| wanted(cell)).map(|_| cell)
    }

    /// Takes back the last operations, if they are these.
    fn take(&mut self, tail: &[Op]) -> bool {
        let ops = &mut self.body.ops;
        let start = ops.len().saturating_sub(tail.len());
        let found = ops[start..].iter().map(|(op, _)| op).eq(tail);
        if found {
            ops.truncate(start);
        }
        found
    }

    /// Compiles a jump that is taken on a zero, and takes in what only served to make the flag.
    pub fn branch_if_zero(&mut self, target: Label) {
        use Opcode::{Dup, Eq64, Jmp, Jnz, Jz, Neg64, Pop};
        let mut on_zero = true;
        self.take(&[op(Neg64)]);
        while self.take(&[Op::Push(0), op(Eq64)]) {
            self.take(&[op(Neg64)]);
            on_zero = !on_zero;
        }
        // `?dup` leaves a height that depends on the data, but each arm of a branch on it has a fixed one.
        match (self.take(&[Op::DupIfNonZero]), on_zero) {
            (false, _) => self.emit([Op::Jump(if on_zero { Jz } else { Jnz }, target)]),
            (true, false) => self.emit([op(Dup), Op::Jump(Jnz, target), op(Pop)]),
            (true, true) => {
                let kept = self.label();
                self.emit([op(Dup), Op::Jump(Jnz, kept), op(Pop), Op::Jump(Jmp, target), Op::Bind(kept)]);
            }
        }
    }
}
