//! The words that compile control structures.
//!
//! A `do` loop keeps its limit on the side stack, with its index on top.

use lockstep_bytecode::Opcode::{self, *};

use super::body::{Label, Op, op, with};
use super::cases::Chain;
use super::definition::{Definition, Kind, Pending};
use crate::data::throw::{Result, Throw, code};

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
    ("do", |d| d.do_(None)),
    ("?do", |d| d.do_(Some((Eq64, Jnz)))),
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
    ("?dup-if", |d| d.if_after(&[Op::DupIfNonZero])),
    ("?dup-0=-if", |d| d.if_after(&[Op::DupIfNonZero, Op::Push(0), op(Eq64)])),
    ("?exit", |d| d.if_().map(|()| d.emit([Op::Exit])).and_then(|()| d.then())),
    ("?leave", |d| d.if_().and_then(|()| d.leave()).and_then(|()| d.then())),
    ("+do", |d| d.do_(Some((Lt64, Jz)))),
    ("u+do", |d| d.do_(Some((Below64, Jz)))),
    ("-do", |d| d.do_(Some((Gt64, Jz)))),
    ("u-do", |d| d.do_(Some((Above64, Jz)))),
    ("-loop", |d| {
        let test = [INDEX, LIMIT, op(Sub64), op(Over), op(Above64)];
        d.end_loop(&[&test[..], &[INDEX, op(Rot), op(Sub64), SET_INDEX]].concat())
    }),
    ("for", |d| {
        d.emit([Op::Push(0), op(Swap)]);
        d.do_(None)
    }),
    ("next", |d| d.loop_(Some(u64::MAX))),
];

const INDEX: Op = with(GetLocal, 0);
const LIMIT: Op = with(GetLocal, 1);
const SET_INDEX: Op = with(SetLocal, 0);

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
        let label = self.body.label();
        self.control.push(Pending { kind, label, line: self.location.line, view: self.view() });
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

    fn if_after(&mut self, test: &[Op]) -> Result {
        self.emit(test.iter().copied());
        self.if_()
    }

    /// Ends a forward branch here. Locals that it has passed over go out of sight.
    fn land(&mut self, Pending { label, view, .. }: Pending) {
        match self.sight.meet(self.view(), view) {
            Some(view) => self.sight.view = view,
            None => self.unreached = Some(label),
        }
        self.emit([Op::Bind(label)]);
    }

    fn ahead(&mut self, kind: Kind) {
        let target = self.open(kind);
        self.emit([Op::Jump(Jmp, target)]);
    }

    fn else_(&mut self, kind: Kind) -> Result {
        let otherwise = self.close(Kind::Forward)?;
        self.ahead(kind);
        self.land(otherwise);
        Ok(())
    }

    fn then(&mut self) -> Result {
        self.close(Kind::Forward).map(|branch| self.land(branch))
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
        let in_do = self.control.last().is_some_and(|top| top.kind == Kind::Do);
        let start = self.close(if in_do { Kind::Do } else { Kind::Backward })?;
        self.if_()?;
        self.control.push(start);
        Ok(())
    }

    /// Opens a loop. It is skipped if a jump is taken on some comparison of its index with its limit.
    fn do_(&mut self, skip: Option<(Opcode, Opcode)>) -> Result {
        let (start, end) = (self.open(Kind::Do), self.body.label());
        self.leaves.push((end, skip.and(self.view())));
        self.emit([op(Swap), op(ToSide), op(ToSide)]);
        if let Some((comparison, jump)) = skip {
            self.emit([INDEX, LIMIT, op(comparison), Op::Jump(jump, end)]);
        }
        self.emit([Op::Bind(start)]);
        Ok(())
    }

    /// Closes a loop whose step is known and not zero, or else is on the stack.
    ///
    /// The loop ends as the index crosses the line between `limit - 1` and `limit`: that is, as the
    /// distance `index - limit` wraps round, taken as an unsigned number.
    fn loop_(&mut self, step: Option<u64>) -> Result {
        let advance = |step| [INDEX, Op::Push(step), op(Add64), op(Dup), SET_INDEX, LIMIT];
        self.end_loop(&match step {
            Some(1) => [&advance(1)[..], &[op(Ne64)]].concat(),
            Some(step) if step as i64 > 0 => {
                [&advance(step)[..], &[op(Sub64), Op::Push(step - 1), op(Above64)]].concat()
            }
            Some(step) => [&advance(step)[..], &[op(Sub64), Op::Push(step), op(Below64)]].concat(),
            // It wraps if the old distance differs in sign from both the new one and the step.
            None => [
                &[INDEX, LIMIT, op(Sub64), op(Over), INDEX, op(Add64), SET_INDEX][..],
                &[op(Over), op(Over), op(Add64), op(Over), op(Xor64)],
                &[op(Rot), op(Rot), op(Xor64), op(And64), Op::Push(0), op(Ge64)],
            ]
            .concat(),
        })
    }

    /// Closes a loop with code that steps the index and says whether to go round again.
    fn end_loop(&mut self, step: &[Op]) -> Result {
        let start = self.close(Kind::Do)?;
        let expired = start.view.map(|view| self.sight.expire(view)).unwrap_or_default();
        let (end, view) = self.leaves.pop().expect("each `do` has an end");
        // A loop whose body always leaves it does not get to its step.
        let view = self.sight.meet(self.view(), view);
        self.emit(expired.into_iter().chain(step.iter().copied()).chain([Op::Jump(Jnz, start.label)]));
        self.sight.view = view.unwrap_or(self.sight.view);
        self.emit([Op::Bind(end), with(Leave, 2)]);
        Ok(())
    }

    fn leave(&mut self) -> Result {
        let (end, view) = self.leaves.pop().ok_or_else(|| unbalanced("there is no `do` to leave".into()))?;
        self.leaves.push((end, self.sight.meet(self.view(), view)));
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
        self.emit(self.view().map(|_| op(Pop)));
        while let Some(arm) = self.control.pop_if(|top| top.kind == Kind::EndOf) {
            self.land(arm);
        }
        self.close(Kind::Case)?;
        self.chains.pop().expect("each `case` has a chain").insert_guards(&mut self.body);
        Ok(())
    }
}
