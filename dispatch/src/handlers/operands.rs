//! How a handler reads its operands.

use lockstep_bytecode::Opcode;

use super::fields::Fields;
use super::shape::In;
use crate::context::Hot;
use crate::hints::as_float;

/// Every place where one instruction's operands can be. The choice among them is always a constant.
#[derive(Clone, Copy)]
pub(super) struct Operands<'code> {
    pub fields: &'code Fields,
    pub hot: Hot,
    pub passed: u64,
}

impl Operands<'_> {
    /// The opcode decides which accumulator is meant.
    #[inline(always)]
    pub fn for_opcode(&self, reader: Opcode, source: In, slot: i32) -> u64 {
        match source {
            In::Slot => self.hot.sp.get(slot),
            In::Imm => self.fields.imm.as_cell(),
            In::Acc if reader.reads_floats() => as_float(self.hot.float_acc).to_bits(),
            In::Acc => self.hot.acc,
            In::Passed => self.passed,
        }
    }

    #[inline(always)]
    pub fn a(&self, source: In) -> u64 {
        self.for_opcode(Opcode::Nop, source, self.fields.a)
    }

    #[inline(always)]
    pub fn b(&self, source: In) -> u64 {
        self.for_opcode(Opcode::Nop, source, self.fields.b)
    }

    /// An operand whose field holds the constant itself, if it is one.
    #[inline(always)]
    pub fn small(&self, source: In, field: i32) -> u64 {
        if source == In::Imm { field as u64 } else { self.for_opcode(Opcode::Nop, source, field) }
    }
}
