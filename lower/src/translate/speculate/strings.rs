//! Short strings are held in their payloads, so work on them is integer arithmetic.

use lockstep_bytecode::Opcode::{self, *};
use lockstep_bytecode::tag;
use lockstep_runtime::heap::{LENGTH_SHIFT, SHORT_LIMIT, is_unique};

use super::TAGS;
use crate::Operand::Imm;
use crate::translate::Translator;

impl Translator<'_, '_> {
    /// Whether a string equals no other payload.
    pub(crate) fn is_unique(&self, payload: u64) -> bool {
        is_unique(payload, self.lowering.layout.interned)
    }

    /// Compares the top two values. It exits unless they are strings of one byte.
    pub(super) fn order_characters(&mut self, comparison: Opcode) {
        TAGS[..2].iter().for_each(|&depth| self.expect(depth, tag::STRING));
        let (b, a) = (self.pop_payload(), self.pop_payload());
        let [a, b] = [a, b].map(|payload| self.binary(Xor64, payload, Imm(1 << LENGTH_SHIFT)));
        [a, b].into_iter().for_each(|byte| self.expect_that(Below64, byte, 256));
        let flag = self.binary(comparison, a, b);
        self.push(flag);
    }

    /// Joins the top two values. It exits unless they are strings, and the result is short.
    pub(super) fn join_short_strings(&mut self) {
        TAGS[..2].iter().for_each(|&depth| self.expect(depth, tag::STRING));
        let (b, a, shift) = (self.pop_payload(), self.pop_payload(), Imm(LENGTH_SHIFT.into()));
        let [a_length, b_length] = [a, b].map(|payload| self.binary(Shr64, payload, shift));
        let length = self.binary(Add64, a_length, b_length);
        self.expect_that(Below64, length, SHORT_LIMIT >> LENGTH_SHIFT);

        let bits = self.binary(Shl64, a_length, Imm(3));
        let text = [(Shl64, bits), (Or64, a), (And64, Imm((1 << LENGTH_SHIFT) - 1))];
        let text = text.into_iter().fold(b, |text, (opcode, operand)| self.binary(opcode, text, operand));
        let length = self.binary(Shl64, length, shift);
        let payload = self.binary(Or64, length, text);
        self.push_value(payload, tag::STRING);
    }
}
