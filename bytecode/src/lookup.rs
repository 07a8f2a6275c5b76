//! What decoding needs of the opcode table, as an array. A `match` would cost a mispredicted jump for each question,
//! where whole programs are gone through.

use crate::{Edition, Effect, Opcode};

/// What there is to know about one byte.
#[derive(Clone, Copy)]
#[repr(align(16))]
struct Row {
    opcode: Option<Opcode>,
    operands: u8,
    edition: Edition,
    /// Every effect is linear. For each of its four counts: the constant, and the factor of each operand.
    effect: [[u8; 3]; 4],
}

const ROWS: &[Row; 256] = &{
    let mut rows = [Row { opcode: None, operands: 0, edition: Edition::First, effect: [[0; 3]; 4] }; 256];
    let mut at = 0;
    while at < Opcode::ALL.len() {
        let opcode = Opcode::ALL[at];
        let [none, first, second] = [opcode.effect([0, 0]), opcode.effect([1, 0]), opcode.effect([0, 1])];
        let effect = [
            terms(none.pops, first.pops, second.pops),
            terms(none.pushes, first.pushes, second.pushes),
            terms(none.side_pops, first.side_pops, second.side_pops),
            terms(none.side_pushes, first.side_pushes, second.side_pushes),
        ];
        let (operands, edition) = (opcode.operands().len() as u8, opcode.edition());
        rows[opcode as usize] = Row { opcode: Some(opcode), operands, edition, effect };
        at += 1;
    }
    rows
};

const fn terms(none: u64, first: u64, second: u64) -> [u8; 3] {
    [none as u8, (first - none) as u8, (second - none) as u8]
}

impl Opcode {
    /// The opcode with this number, if there is one.
    #[inline]
    pub const fn from_byte(byte: u8) -> Option<Opcode> {
        ROWS[byte as usize].opcode
    }

    /// The bytes that an instruction with this opcode takes.
    #[inline]
    pub const fn size(self) -> u32 {
        1 + 4 * ROWS[self as usize].operands as u32
    }

    #[inline]
    pub(crate) fn is_in(self, edition: Edition) -> bool {
        ROWS[self as usize].edition <= edition
    }

    #[inline(always)]
    pub(crate) const fn effect_with(self, operands: [u32; 2]) -> Effect {
        let [pops, pushes, side_pops, side_pushes] = ROWS[self as usize].effect;
        Effect {
            pops: sum(pops, operands),
            pushes: sum(pushes, operands),
            side_pops: sum(side_pops, operands),
            side_pushes: sum(side_pushes, operands),
        }
    }
}

#[inline(always)]
const fn sum([constant, first, second]: [u8; 3], operands: [u32; 2]) -> u64 {
    constant as u64 + first as u64 * operands[0] as u64 + second as u64 * operands[1] as u64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_effect_is_linear() {
        for &opcode in Opcode::ALL {
            assert_eq!(opcode.effect_with([1000, 77]), opcode.effect([1000, 77]), "{opcode:?}");
        }
    }
}
