//! Where procedures pass each other their arguments and results.
//!
//! With registers, the first few arguments of each class go in those, a 32-bit one with zeros above it. So does a single
//! result, whole. Everything else is in the slot where the reference would have it, and in exact code all is.

use lockstep_bytecode::{Signature, Type};

use crate::Operand;

/// How many arguments go in integer registers, and in float registers.
const INTEGERS: u8 = 5;
const FLOATS: u8 = 4;

#[derive(Clone, Copy)]
pub(super) struct Convention {
    pub uses_registers: bool,
}

impl Convention {
    /// The place of each argument, if the first belongs in slot `base`.
    pub fn arguments(self, signature: &Signature, base: i32) -> impl Iterator<Item = (Operand, Type)> {
        let (mut integers, mut floats) = (0..INTEGERS, 0..FLOATS);
        (base..).zip(&signature.parameters).map(move |(slot, &kind)| {
            let register = match kind.is_float() {
                true => floats.next().map(Operand::Float),
                false => integers.next().map(Operand::Reg),
            };
            (register.filter(|_| self.uses_registers).unwrap_or(Operand::Slot(slot)), kind)
        })
    }

    /// The place of an indirect call's token.
    pub fn token(self, slot: i32) -> Operand {
        if self.uses_registers { Operand::Reg(INTEGERS) } else { Operand::Slot(slot) }
    }

    /// The register of the result, if there is just one and it has one.
    pub fn result(self, signature: &Signature) -> Option<Operand> {
        match signature.results[..] {
            _ if !self.uses_registers => None,
            [Type::F64] => Some(Operand::Float(0)),
            [_] => Some(Operand::Reg(0)),
            _ => None,
        }
    }
}
