//! Constant folding and algebraic simplification, applied to each operation as it is made.
//!
//! Constants are evaluated by the very functions that the reference interpreter calls.

use lockstep_bytecode::Opcode::{self, *};
use lockstep_bytecode::{Family, Kind, tag};
use lockstep_runtime::arithmetic;

use crate::Operand::{self, Imm};
use crate::translate::Translator;
use crate::{Op, Pass, Test};

/// How many operations a flag is traced back through.
const MAX_TRACE: usize = 6;

/// Whether something holds: known now, or to be tested.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Condition {
    Known(bool),
    Test(Test),
}

impl std::ops::Not for Condition {
    type Output = Condition;

    fn not(self) -> Condition {
        match self {
            Condition::Known(holds) => Condition::Known(!holds),
            Condition::Test(test) => Condition::Test(!test),
        }
    }
}

impl Translator<'_, '_> {
    fn folds(&self) -> bool {
        self.lowering.options.runs(Pass::Fold)
    }

    pub(crate) fn unary(&mut self, opcode: Opcode, a: Operand) -> Operand {
        let simpler = match (opcode, a, self.function.definition(a)) {
            _ if !self.folds() => None,
            (_, Imm(a), _) => Some(Imm(arithmetic::unary(opcode, a))),
            (Neg64 | Not64 | FNeg, _, Op::Unary { opcode: inner, a, .. }) if inner == opcode => Some(a),
            (IsZero, ..) => Some(self.binary(Eq, a, Imm(0))),
            (Wrap, _, definition) if is_narrow(definition) => Some(a),
            _ => None,
        };
        simpler.unwrap_or_else(|| {
            let a = self.materialise(a);
            self.compute(Op::Unary { opcode, dst: a, a }, false)
        })
    }

    pub(crate) fn binary(&mut self, opcode: Opcode, mut a: Operand, mut b: Operand) -> Operand {
        if opcode.commutes() && a.constant().is_some() {
            (a, b) = (b, a);
        }
        if let Some(simpler) = self.folds().then(|| self.simplify(opcode, a, b)).flatten() {
            return simpler;
        }
        // Backends take one constant at most, and none of the divisors that need care.
        let divides = opcode.kind() == Kind::Division;
        if b.constant().is_some_and(|b| needs_care(opcode, b)) {
            b = self.materialise(b);
        }
        if b.constant().is_some() {
            a = self.materialise(a);
        }
        self.compute(Op::Binary { opcode, dst: a, a, b }, divides && b.constant().is_none())
    }

    fn simplify(&mut self, opcode: Opcode, a: Operand, b: Operand) -> Option<Operand> {
        let Imm(cell) = b else { return self.simplify_values(opcode, a, b) };
        if arithmetic::trap(opcode, 0, cell).is_some() {
            return None;
        }
        if let Imm(a) = a {
            return arithmetic::trap(opcode, a, cell)
                .is_none()
                .then(|| Imm(arithmetic::binary(opcode, a, cell)));
        }
        let n = signed(opcode, cell);
        let power = (n > 0 && n & (n - 1) == 0).then(|| Imm(n.trailing_zeros().into()));
        Some(match (opcode, n) {
            (Add64 | Sub64 | Or64 | Xor64 | Shl64 | Shr64 | Sar64, 0) => a,
            (Mul64 | Div64 | FloorDiv64, 1) | (And64, -1) => a,
            (Add | Sub | Or | Xor, 0) | (Mul | Div, 1) | (And, -1) => self.unary(Wrap, a),
            (Mul | Mul64 | And | And64 | Test64, 0) | (Mod | Mod64 | FloorMod64, 1 | -1) => Imm(0),
            (Mul | Div, -1) => self.unary(Neg, a),
            (Mul64 | Div64 | FloorDiv64, -1) => self.unary(Neg64, a),
            (Xor64, -1) => self.unary(Not64, a),
            (Shl64, 1..64) if let Some((a, Imm(first @ ..64))) = self.operands_of(a, Shl64) => {
                if first + cell < 64 { self.binary(Shl64, a, Imm(first + cell)) } else { Imm(0) }
            }
            _ if let Some((opcode, cell)) = cheaper(opcode, cell) => self.binary(opcode, a, Imm(cell)),
            (FloorDiv64, _) => self.binary(Sar64, a, power?),
            (FloorMod64, _) if power.is_some() => self.binary(And64, a, Imm(cell - 1)),
            (Ne64, 0) if self.is_flag(a) => a,
            (Eq64, 0) if let Some((a, b)) = self.operands_of(a, Ne64) => self.binary(Eq64, a, b),
            (Eq64, 0) if let Some((a, b)) = self.operands_of(a, Eq64) => self.binary(Ne64, a, b),
            (Truthy, _) if cell >= tag::INT => Imm(1),
            (Truthy, _) => self.binary(Ne64, a, Imm(0)),
            _ => return None,
        })
    }

    fn simplify_values(&mut self, opcode: Opcode, a: Operand, b: Operand) -> Option<Operand> {
        match opcode {
            Sub | Sub64 | Xor | Xor64 if a == b => Some(Imm(0)),
            Sub64 if a == Imm(0) => Some(self.unary(Neg64, b)),
            _ => self.remainder(opcode, a, b),
        }
    }

    /// Recognises `a - a / d * d`, which is how a remainder is written without an instruction for it.
    fn remainder(&mut self, opcode: Opcode, a: Operand, product: Operand) -> Option<Operand> {
        let (multiply, divide, modulo) = match opcode {
            Sub => (Mul, Div, Mod),
            Sub64 => (Mul64, Div64, Mod64),
            _ => return None,
        };
        let (x, y) = self.operands_of(product, multiply)?;
        let (_, divisor) =
            [(x, y), (y, x)].into_iter().find(|&(q, d)| self.operands_of(q, divide) == Some((a, d)))?;
        Some(self.binary(modulo, a, divisor))
    }

    /// The operands of the operation that defines a value, if it has this opcode.
    fn operands_of(&self, value: Operand, wanted: Opcode) -> Option<(Operand, Operand)> {
        match self.function.definition(value) {
            Op::Binary { opcode, a, b, .. } if opcode == wanted => Some((a, b)),
            _ => None,
        }
    }

    /// `a` unless the flag is zero, and then `b`.
    pub(crate) fn choose(&mut self, flag: Operand, a: Operand, b: Operand) -> Operand {
        let op = match self.condition(flag) {
            Condition::Known(holds) => return if holds { a } else { b },
            Condition::Test(test) if self.lowering.registers.integer > 0 => Op::Select { dst: a, test, a, b },
            Condition::Test(_) => {
                let [a, b] = [a, b].map(|arm| self.small(arm));
                Op::Select { dst: a, test: Test { opcode: Ne64, a: flag, b: Imm(0), when: true }, a, b }
            }
        };
        self.compute(op, false)
    }

    /// The condition that a cell is not zero. It looks through the flag to the comparison that made it.
    pub(crate) fn condition(&mut self, mut flag: Operand) -> Condition {
        let mut when = true;
        for _ in 0..if self.folds() { MAX_TRACE } else { 0 } {
            let test = |opcode, a, b| Condition::Test(Test { opcode, a, b, when });
            match self.function.definition(flag) {
                Op::Unary { opcode: Neg64 | Abs64, a, .. } => flag = a,
                Op::Unary { opcode: Not64, a, .. } if self.is_mask(a) => (flag, when) = (a, !when),
                Op::Binary { opcode: opcode @ (Eq64 | Ne64), a, b: Imm(0), .. } => {
                    (flag, when) = (a, when == (opcode == Ne64))
                }
                Op::Binary { opcode: opcode @ (Eq | Ne), a, b: Imm(0), .. }
                    if is_narrow(self.function.definition(a)) =>
                {
                    (flag, when) = (a, when == (opcode == Ne));
                }
                Op::Binary { opcode, a, b, .. } if opcode.kind() == Kind::Compare => {
                    return test(opcode, a, b);
                }
                // What stays on a stack is computed anyway, and testing it lets its operands go.
                Op::Binary { opcode: And64 | Xor64, .. }
                    if self.state.live_cells().any(|cell| cell.value == flag) =>
                {
                    break;
                }
                Op::Binary { opcode: And64, a, b, .. } => return test(Test64, a, b),
                Op::Binary { opcode: Xor64, a, b, .. } => return test(Ne64, a, b),
                Op::Binary { opcode: opcode @ (Mod | Mod64), a, b: Imm(n), .. }
                    if signed(opcode, n) > 0 && n.is_power_of_two() =>
                {
                    return test(Test64, a, Imm(n - 1));
                }
                definition if is_narrow(definition) => return test(Ne, flag, Imm(0)),
                _ => break,
            }
        }
        match flag {
            Imm(cell) => Condition::Known((cell != 0) == when),
            _ => Condition::Test(Test { opcode: Ne64, a: flag, b: Imm(0), when }),
        }
    }

    /// Whether a value is 0 or -1, like a Forth flag.
    fn is_mask(&self, value: Operand) -> bool {
        matches!(self.function.definition(value), Op::Unary { opcode: Neg64, a, .. } if self.is_flag(a))
    }

    /// Whether it is 0 or 1.
    fn is_flag(&self, value: Operand) -> bool {
        matches!(self.function.definition(value), Op::Binary { opcode, .. } if opcode.kind() == Kind::Compare)
    }

    /// Exits unless a condition holds.
    pub(crate) fn guard(&mut self, condition: Condition) {
        let test = match condition {
            Condition::Known(true) => return,
            Condition::Known(false) => {
                Test { opcode: Ne64, a: self.materialise(Imm(0)), b: Imm(0), when: true }
            }
            Condition::Test(test) => test,
        };
        self.compute(Op::Guard(test), true);
    }
}

/// Another opcode and constant that give the same result as these for any first operand, and are easier on a backend.
pub(crate) fn cheaper(opcode: Opcode, cell: u64) -> Option<(Opcode, u64)> {
    let unsigned = if opcode.family() == Family::Int32 { (cell as u32).into() } else { cell };
    let power = unsigned.is_power_of_two().then(|| unsigned.trailing_zeros().into());
    Some(match opcode {
        Sub => (Add, arithmetic::unary(Neg, cell)),
        Sub64 => (Add64, cell.wrapping_neg()),
        Mul64 => (Shl64, power?),
        Quot if !needs_care(opcode, cell) => (Div, cell),
        Quot64 if !needs_care(opcode, cell) => (Div64, cell),
        UDiv => (Shr, power?),
        UDiv64 => (Shr64, power?),
        UMod if power.is_some() => (And, unsigned - 1),
        UMod64 if power.is_some() => (And64, unsigned - 1),
        _ => return None,
    })
}

/// Whether a constant is a divisor that no backend takes.
pub(crate) fn needs_care(opcode: Opcode, cell: u64) -> bool {
    opcode.kind() == Kind::Division && (-1..=1).contains(&signed(opcode, cell))
}

/// A constant operand as the opcode reads it.
fn signed(opcode: Opcode, cell: u64) -> i64 {
    if opcode.family() == Family::Int32 { (cell as i32).into() } else { cell as i64 }
}

/// Whether an operation's result is a sign-extended 32-bit integer.
fn is_narrow(op: Op) -> bool {
    op.opcode().is_some_and(gives_narrow)
}

/// The same for an opcode.
pub(crate) fn gives_narrow(opcode: Opcode) -> bool {
    opcode.family() == Family::Int32 || opcode.kind() == Kind::Compare || opcode == FToI32
}
