//! A definition in the making.

use lockstep_bytecode::{Location, Opcode};

use super::body::{Body, LOOP_INLINE_LIMIT, Label, Op, Routine, op, with};
use super::cases::Chain;
use super::sight::{Sight, View};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Forward,
    Backward,
    Do,
    Case,
    EndOf,
}

/// An entry of the control-flow stack.
#[derive(Clone, Copy)]
pub struct Pending {
    pub kind: Kind,
    pub label: Label,
    pub line: u32,
    /// The locals in sight as it was opened, unless control cannot get there.
    pub view: Option<View>,
}

#[derive(Clone, Default)]
pub struct Definition {
    pub body: Body,
    /// Where the operations that are added next come from.
    pub location: Location,
    /// The control-flow stack. It is not the data stack, so a program cannot forge a branch.
    pub control: Vec<Pending>,
    /// Where `leave` goes in each open `do` loop, and the locals that all jumps there have in sight.
    pub leaves: Vec<(Label, Option<View>)>,
    /// One for each open `case`.
    pub chains: Vec<Chain>,
    pub sight: Sight,
    /// The latest label that no path reaches.
    pub unreached: Option<Label>,
}

impl Definition {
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
        match next {
            Op::FromFloat | Op::BorrowFloat if self.take(&[Op::ToFloat]) => {}
            Op::Routine(Routine::PickFloat) if let Some(depth) = self.take_literal(|depth| depth < 16) => {
                let depth = depth as u32;
                self.emit((0..=depth).map(|_| Op::FromFloat));
                self.emit((0..=depth).flat_map(|depth| [with(Opcode::Pick, depth), Op::ToFloat]));
                self.emit([Op::ToFloat, with(Opcode::Drop, depth)]);
            }
            _ => self.body.ops.push((next, location)),
        }
    }

    /// Whether it is in a loop, and still short enough for an engine to take as a whole.
    pub fn is_in_short_loop(&self) -> bool {
        self.body.ops.len() < 2 * LOOP_INLINE_LIMIT
            && self.control.iter().any(|open| matches!(open.kind, Kind::Do | Kind::Backward))
    }

    /// The locals in sight, unless control cannot get here.
    pub fn view(&self) -> Option<View> {
        match self.body.ops.last() {
            Some((Op::Exit | Op::Jump(Opcode::Jmp, _), _)) => None,
            Some(&(Op::Bind(label), _)) if Some(label) == self.unreached => None,
            _ => Some(self.sight.view),
        }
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
                Op::Exit => Op::Jump(Opcode::Jmp, *end.get_or_insert_with(|| self.body.label())),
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
                let kept = self.body.label();
                self.emit([op(Dup), Op::Jump(Jnz, kept), op(Pop), Op::Jump(Jmp, target), Op::Bind(kept)]);
            }
        }
    }
}
