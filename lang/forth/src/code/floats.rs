//! Takes the float stack out of a body.
//!
//! An engine keeps cells of the side stack in registers, but not cells of memory. So the top floats are *held* on the
//! side stack, above all other cells there, and the compiler counts how many. Only the rest are in memory.
//!
//! If it is known how many floats a word takes and gives, they are passed on top of the data stack, and the word never
//! looks at memory. Any other word starts and ends with none held, and so does each call of such a word.

use std::iter::repeat_n;

use lockstep_bytecode::Location;
use lockstep_bytecode::Opcode::{self, *};

use super::body::{Body, Label, Op, Routine, THROW, op, with};
use super::shuffles;

/// The most floats that are held.
const MAX_HELD: u32 = 32;
/// How often an analysis goes through a body before it gives up.
const MAX_ROUNDS: usize = 8;

/// The fixed effect of a word on the float stack.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Floats {
    takes: u32,
    /// How many of those it takes on every path.
    needs: u32,
    gives: u32,
}

impl Floats {
    /// The effect of a body, if it is fixed.
    pub fn of(body: &Body) -> Option<Floats> {
        if body.has(needs_memory) {
            return None;
        }
        if !body.has(moves_float) {
            return Some(Floats::default());
        }
        // The paths that do not recurse give a first guess for those that do.
        let mut guess = None;
        for _ in 0..MAX_ROUNDS {
            let effect = Floats::assuming(body, guess)?;
            if guess.replace(effect) == Some(effect) || !body.has(|op| op == Op::Recurse) {
                return guess;
            }
        }
        None
    }

    fn assuming(body: &Body, recursion: Option<Floats>) -> Option<Floats> {
        let (mut lowest, mut highest, mut needs, mut branched) = (0, 0, 0, false);
        let exits = body.explore(0i64, 1, |_, op, depth| {
            let (takes, gives) = match op {
                Op::ToFloat => (0, 1),
                Op::FromFloat | Op::BorrowFloat => (1, 0),
                Op::Recurse => recursion.map(|effect| (effect.takes, effect.gives))?,
                _ => (0, 0),
            };
            let (dug, depth) = (depth - i64::from(takes), depth - i64::from(takes) + i64::from(gives));
            (lowest, highest) = (lowest.min(dug), highest.max(depth));
            branched |= matches!(op, Op::Jump(..));
            if op == Op::FromFloat && !branched {
                needs = needs.max(-dug);
            }
            Some(depth)
        })?;
        let net = exits.first().copied().unwrap_or(0);
        (exits.len() < 2 && highest - lowest <= MAX_HELD.into()).then(|| Floats {
            takes: -lowest as u32,
            needs: needs.max(-net) as u32,
            gives: (net - lowest) as u32,
        })
    }

    /// What passes the floats to a call.
    pub fn arguments(self) -> impl Iterator<Item = Op> {
        let needed = repeat_n(Op::FromFloat, self.needs as usize);
        needed.chain(repeat_n(Op::BorrowFloat, (self.takes - self.needs) as usize))
    }

    /// What takes them back after it.
    pub fn results(self) -> impl Iterator<Item = Op> {
        repeat_n(Op::ToFloat, self.gives as usize)
    }
}

fn moves_float(op: Op) -> bool {
    matches!(op, Op::ToFloat | Op::FromFloat | Op::BorrowFloat)
}

/// Whether no float may be held at this operation. Some would look for them in memory, and others would trip over them.
fn needs_memory(next: Op) -> bool {
    matches!(
        next,
        Op::Flush | Op::Catch | Op::Reach(_) | Op::Routine(Routine::PickFloat | Routine::LeaveCaller)
    ) || next == op(CallToken)
}

/// A body that does the same with no float stack, given its [`Floats::of`]. There is none if it has no floats anyway.
pub fn rewrite(body: &Body, effect: Option<Floats>) -> Option<Body> {
    if !body.has(moves_float) {
        return None;
    }
    let mut body = body.clone();
    let Floats { takes, gives, .. } = effect.unwrap_or_default();
    let (prologue, epilogue) = (vec![Op::ToFloat; takes as usize], vec![Op::FromFloat; gives as usize]);
    body.surround(&prologue, &[&epilogue[..], &[Op::Flush]].concat());

    // Where paths meet, as many are held as on the poorest. A round that learns of a poorer one must be done again.
    let mut at_labels = vec![None; body.labels as usize];
    for round in 1.. {
        if round == MAX_ROUNDS {
            at_labels.fill(Some(0));
        }
        let mut rewriter = Rewriter::new(effect, at_labels);
        for &(op, location) in &body.ops {
            rewriter.location = location;
            rewriter.rewrite(op);
        }
        if !rewriter.learnt {
            body.ops = rewriter.ops;
            break;
        }
        at_labels = rewriter.at_labels;
    }
    Some(body)
}

struct Rewriter {
    effect: Option<Floats>,
    ops: Vec<(Op, Location)>,
    location: Location,
    /// How many floats are held, if control can get here.
    held: Option<u32>,
    at_labels: Vec<Option<u32>>,
    /// Whether code has been written that relies on each of `at_labels`.
    relied_on: Vec<bool>,
    learnt: bool,
}

impl Rewriter {
    fn new(effect: Option<Floats>, at_labels: Vec<Option<u32>>) -> Self {
        Rewriter {
            effect,
            ops: Vec::new(),
            location: Location::default(),
            held: Some(0),
            relied_on: vec![false; at_labels.len()],
            at_labels,
            learnt: false,
        }
    }

    fn rewrite(&mut self, next: Op) {
        if let Op::Jump(_, label) | Op::Bind(label) = next {
            self.arrive(label);
        }
        match (next, self.held) {
            (Op::Bind(label), _) => {
                self.held = self.at_labels[label.0 as usize];
                self.emit(next);
            }
            (Op::BeginCopy(_) | Op::EndCopy, _) => self.emit(next),
            (_, None) => {}
            (Op::Jump(Jmp, _) | THROW, _) => {
                self.emit(next);
                self.held = None;
            }
            (Op::ToFloat, Some(held)) => {
                let kept = held.min(MAX_HELD - 1);
                self.spill(kept);
                self.emit(op(ToSide));
                self.held = Some(kept + 1);
            }
            (Op::FromFloat, Some(0)) => self.emit(Op::Routine(Routine::PopFloat)),
            (Op::BorrowFloat, Some(0)) => self.emit(Op::Routine(Routine::BorrowFloat)),
            (Op::FromFloat | Op::BorrowFloat, Some(held)) => {
                self.emit(op(FromSide));
                self.held = Some(held - 1);
            }
            (Op::Recurse, _) if let Some(effect) = self.effect => {
                effect.arguments().for_each(|op| self.rewrite(op));
                self.emit(next);
                effect.results().for_each(|op| self.rewrite(op));
            }
            _ if next == Op::Recurse || needs_memory(next) => {
                self.spill(0);
                self.emit(next);
            }
            (Op::Plain(plain), Some(held @ 1..)) => self.beneath(held, plain.opcode, plain.operand(), next),
            _ => self.emit(next),
        }
    }

    /// Holds no more floats than other paths bring to `label`.
    fn arrive(&mut self, Label(label): Label) {
        let relied_on = std::mem::replace(&mut self.relied_on[label as usize], true);
        let (Some(held), agreed) = (self.held, &mut self.at_labels[label as usize]) else { return };
        let least = agreed.map_or(held, |agreed| agreed.min(held));
        self.learnt |= agreed.replace(least) != Some(least) && relied_on;
        self.spill(least);
    }

    /// Moves all held floats but the top ones to memory.
    fn spill(&mut self, kept: u32) {
        if let Some(held) = self.held.replace(kept).filter(|&held| held > kept) {
            self.repeat(op(FromSide), held);
            self.repeat(Op::Routine(Routine::PushFloat), held - kept);
            self.repeat(op(ToSide), kept);
        }
    }

    /// Makes an instruction for the side stack work under the held floats. Lowering sees through the shuffling.
    fn beneath(&mut self, held: u32, opcode: Opcode, operand: u32, instruction: Op) {
        let lifted = |this: &mut Self, ops: &[Op]| {
            this.repeat(op(FromSide), held);
            ops.iter().for_each(|&op| this.emit(op));
            this.repeat(op(ToSide), held);
        };
        match opcode {
            GetLocal | SetLocal => self.emit(with(opcode, operand + held)),
            Enter | Leave => lifted(self, &[instruction]),
            ToSide => {
                lifted(self, &[with(Pick, held), instruction]);
                self.emit(op(Pop));
            }
            FromSide => {
                self.emit(with(GetLocal, held));
                lifted(self, &[with(Leave, 1)]);
            }
            _ => self.emit(instruction),
        }
    }

    fn repeat(&mut self, op: Op, times: u32) {
        (0..times).for_each(|_| self.emit(op));
    }

    fn emit(&mut self, next: Op) {
        shuffles::add(&mut self.ops, next, self.location);
    }
}
