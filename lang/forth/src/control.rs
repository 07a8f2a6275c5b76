//! The words that compile control structures.
//!
//! A `do` loop keeps its limit on the side stack, with its index on top.

use lockstep_bytecode::Opcode::*;

use crate::cases::Chain;
use crate::definition::{Definition, Label, Op, op, with};
use crate::exception::{Result, Throw, code};

/// What a control word does to the definition being compiled.
pub type Structure = fn(&mut Definition) -> Result;

pub const WORDS: &[(&str, Structure)] = &[
    ("if", Definition::if_),
    ("else", |d| d.else_(Kind::Forward)),
    ("then", Definition::then),
    ("endif", Definition::then),
    ("ahead", |d| {
        d.ahead(Kind::Forward);
        Ok(())
    }),
    ("begin", Definition::begin),
    ("until", Definition::until),
    ("again", Definition::again),
    ("while", Definition::while_),
    ("repeat", |d| d.again().and_then(|()| d.then())),
    ("do", |d| d.do_(false)),
    ("?do", |d| d.do_(true)),
    ("loop", |d| d.loop_(Some(1))),
    ("+loop", |d| {
        let step = d.take_literal(|step| step != 0);
        d.loop_(step)
    }),
    ("leave", Definition::leave),
    ("case", Definition::case),
    ("of", Definition::of),
    ("endof", |d| d.else_(Kind::EndOf)),
    ("endcase", Definition::endcase),
    ("recurse", |d| {
        d.emit([Op::Recurse]);
        Ok(())
    }),
];

const INDEX: Op = with(GetLocal, 0);
const LIMIT: Op = with(GetLocal, 1);
const SET_INDEX: Op = with(SetLocal, 0);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Forward,
    Backward,
    Do,
    Case,
    EndOf,
}

impl Kind {
    /// The words that open and close a structure of this kind.
    fn words(self) -> [&'static str; 2] {
        match self {
            Kind::Forward => ["`if`, `else`, `while` or `of`", "`then`, `repeat` or `endof`"],
            Kind::Backward => ["`begin`", "`until`, `again` or `repeat`"],
            Kind::Do => ["`do`", "`loop`"],
            Kind::Case | Kind::EndOf => ["`case`", "`endcase`"],
        }
    }
}

/// An entry of the control-flow stack.
#[derive(Clone, Copy)]
pub struct Pending {
    kind: Kind,
    label: Label,
    line: u32,
}

impl Pending {
    fn unclosed(self) -> Throw {
        let ([opener, closer], line) = (self.kind.words(), self.line);
        unbalanced(format!("the {opener} on line {line} still needs its {closer}"))
    }
}

fn unbalanced(reason: String) -> Throw {
    Throw::new(code::CONTROL_MISMATCH, format!("unbalanced control structure: {reason}"))
}

impl Definition {
    /// Fails if a control structure is still open.
    pub fn check_closed(&self) -> Result {
        self.control.last().map_or(Ok(()), |pending| Err(pending.unclosed()))
    }

    /// `cs-roll`, or if `copy` then `cs-pick`. A forward branch cannot be copied, since it has one target.
    pub fn raise(&mut self, depth: u64, copy: bool) -> Result {
        let index = (self.control.len() as u64).checked_sub(depth.saturating_add(1));
        let index = index.ok_or_else(|| unbalanced("too few structures are open".into()))? as usize;
        match self.control[index] {
            pending @ Pending { kind: Kind::Backward, .. } if copy => self.control.push(pending),
            _ if copy => return Err(unbalanced("only a `begin` can be copied".into())),
            _ => self.control[index..].rotate_left(1),
        }
        Ok(())
    }

    fn open(&mut self, kind: Kind) -> Label {
        let label = self.label();
        self.control.push(Pending { kind, label, line: self.location.line });
        label
    }

    fn close(&mut self, kind: Kind) -> Result<Pending> {
        self.control.pop_if(|top| top.kind == kind).ok_or_else(|| match self.control.last() {
            Some(other) => other.unclosed(),
            None => unbalanced(format!("there is no {} to close", kind.words()[0])),
        })
    }

    fn if_(&mut self) -> Result {
        let target = self.open(Kind::Forward);
        self.branch_if_zero(target);
        Ok(())
    }

    fn ahead(&mut self, kind: Kind) {
        let target = self.open(kind);
        self.emit([Op::Jump(Jmp, target)]);
    }

    fn else_(&mut self, kind: Kind) -> Result {
        let otherwise = self.close(Kind::Forward)?.label;
        self.ahead(kind);
        self.emit([Op::Bind(otherwise)]);
        Ok(())
    }

    fn then(&mut self) -> Result {
        self.close(Kind::Forward).map(|branch| self.emit([Op::Bind(branch.label)]))
    }

    fn begin(&mut self) -> Result {
        let start = self.open(Kind::Backward);
        self.emit([Op::Bind(start)]);
        Ok(())
    }

    fn until(&mut self) -> Result {
        self.close(Kind::Backward).map(|start| self.branch_if_zero(start.label))
    }

    fn again(&mut self) -> Result {
        self.close(Kind::Backward).map(|start| self.emit([Op::Jump(Jmp, start.label)]))
    }

    fn while_(&mut self) -> Result {
        let start = self.close(Kind::Backward)?;
        self.if_()?;
        self.control.push(start);
        Ok(())
    }

    fn do_(&mut self, skip_if_empty: bool) -> Result {
        let (start, end) = (self.open(Kind::Do), self.label());
        self.leaves.push(end);
        self.emit([op(Swap), op(ToSide), op(ToSide)]);
        if skip_if_empty {
            self.emit([INDEX, LIMIT, op(Eq64), Op::Jump(Jnz, end)]);
        }
        self.emit([Op::Bind(start)]);
        Ok(())
    }

    /// Closes a loop whose step is known and not zero, or else is on the stack.
    ///
    /// The loop ends as the index crosses the line between `limit - 1` and `limit`: that is, as the
    /// distance `index - limit` wraps round, taken as an unsigned number.
    fn loop_(&mut self, step: Option<u64>) -> Result {
        let start = self.close(Kind::Do)?.label;
        let advance = |step| [INDEX, Op::Push(step), op(Add64), op(Dup), SET_INDEX, LIMIT];
        match step {
            Some(1) => self.emit(advance(1).into_iter().chain([op(Ne64)])),
            Some(step) if step as i64 > 0 => {
                self.emit(advance(step));
                self.emit([op(Sub64), Op::Push(step - 1), op(Above64)]);
            }
            Some(step) => {
                self.emit(advance(step));
                self.emit([op(Sub64), Op::Push(step), op(Below64)]);
            }
            None => {
                // It wraps if the old distance differs in sign from both the new one and the step.
                self.emit([INDEX, LIMIT, op(Sub64), op(Over), INDEX, op(Add64), SET_INDEX]);
                self.emit([op(Over), op(Over), op(Add64), op(Over), op(Xor64)]);
                self.emit([op(Rot), op(Rot), op(Xor64), op(And64), Op::Push(0), op(Ge64)]);
            }
        }
        let end = self.leaves.pop().expect("each `do` has an end");
        self.emit([Op::Jump(Jnz, start), Op::Bind(end), with(Leave, 2)]);
        Ok(())
    }

    fn leave(&mut self) -> Result {
        let &end = self.leaves.last().ok_or_else(|| unbalanced("there is no `do` to leave".into()))?;
        self.emit([Op::Jump(Jmp, end)]);
        Ok(())
    }

    fn case(&mut self) -> Result {
        let start = self.open(Kind::Case);
        self.chains.push(Chain::new(start));
        self.emit([Op::Bind(start)]);
        Ok(())
    }

    fn of(&mut self) -> Result {
        let otherwise = self.open(Kind::Forward);
        if let Some(chain) = self.chains.last_mut() {
            chain.extend(&self.body, otherwise);
        }
        self.emit([op(Over), op(Eq64), Op::Jump(Jz, otherwise), op(Pop)]);
        Ok(())
    }

    fn endcase(&mut self) -> Result {
        self.emit([op(Pop)]);
        while let Some(arm) = self.control.pop_if(|top| top.kind == Kind::EndOf) {
            self.emit([Op::Bind(arm.label)]);
        }
        self.close(Kind::Case)?;
        self.chains.pop().expect("each `case` has a chain").insert_guards(&mut self.body);
        Ok(())
    }
}
