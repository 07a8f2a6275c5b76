//! Arithmetic on numbers that are sometimes integers and sometimes floats, as in `vector(0, 1, 0)`.
//!
//! Floats give the exact result for small integers too. So machine code works in floats throughout, and turns a result back into an
//! integer if that is what both operands were.

use lockstep_bytecode::Opcode::{self, FNeg, IToF, Or64};
use lockstep_bytecode::{Kind, tag};

use super::TAGS;
use crate::Op;
use crate::Operand::{self, Imm};
use crate::profile::{NUMBERS, is_exact};
use crate::translate::Translator;

impl Translator<'_, '_> {
    /// Whether this instruction has met only floats and small integers, and the backend can deal with either.
    pub(super) fn mixes_numbers(&self) -> bool {
        self.opens() && self.guess().is_some_and(|guess| guess.cells[NUMBERS] == Some(1))
    }

    pub(super) fn mixed_binary(&mut self, on_floats: Opcode) {
        for (operand, depth) in [(0, TAGS[1]), (1, TAGS[0])] {
            self.likely_tag(depth, operand).into_iter().for_each(|tag| self.expect(depth, tag));
        }
        let ([b, b_tag], [a, a_tag]) = (self.pop_as_float(), self.pop_as_float());
        let result = self.binary(on_floats, a, b);
        if on_floats.kind() == Kind::Compare {
            return self.push(result);
        }
        const { assert!(tag::INT | tag::FLOAT == tag::FLOAT) };
        let is_float = [a_tag, b_tag].contains(&Imm(tag::FLOAT));
        let tag = if is_float { Imm(tag::FLOAT) } else { self.binary(Or64, a_tag, b_tag) };
        self.push_as_number(result, tag);
    }

    pub(super) fn mixed_negation(&mut self) {
        let [float, tag] = self.pop_as_float();
        let negated = self.unary(FNeg, float);
        self.push_as_number(negated, tag);
    }

    /// Pops a number, and gives it as a float, with its tag.
    pub(super) fn pop_as_float(&mut self) -> [Operand; 2] {
        let (tag, payload) = (self.pop(), self.pop());
        let float = match (payload, tag) {
            (_, Imm(tag::FLOAT)) => payload,
            (Imm(payload), Imm(tag)) if is_exact([payload, tag].into()) => self.unary(IToF, Imm(payload)),
            _ => self.compute(Op::AsFloat { dst: payload, payload, tag }, true),
        };
        [float, tag]
    }

    fn push_as_number(&mut self, float: Operand, tag: Operand) {
        let is_float = tag == Imm(tag::FLOAT);
        let payload =
            if is_float { float } else { self.compute(Op::AsNumber { dst: float, float, tag }, true) };
        self.push(payload);
        self.push(tag);
    }
}
