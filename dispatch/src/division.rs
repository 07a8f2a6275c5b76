//! Division by a power of two, which an interpreter can do without the hardware's divider.

use lockstep_bytecode::Opcode;
use lockstep_lower::Operand;

/// The shift for a divisor that [`by_power_of_two`] can take.
pub(crate) fn power_of_two(divisor: Operand) -> Option<u32> {
    divisor.constant().filter(|&n| n.is_power_of_two() && n < 1 << 31).map(u64::trailing_zeros)
}

/// `DIV`, `MOD`, `DIV64` or `MOD64` by `1 << shift`.
#[inline(always)]
pub(crate) fn by_power_of_two(opcode: Opcode, a: u64, shift: u32) -> u64 {
    let a = if matches!(opcode, Opcode::Div | Opcode::Mod) { i64::from(a as i32) } else { a as i64 };
    // Shifting rounds down, so a negative dividend is first raised by one less than the divisor.
    let quotient = (a + ((a >> 63) & (1_i64.wrapping_shl(shift) - 1))).wrapping_shr(shift);
    (if matches!(opcode, Opcode::Div | Opcode::Div64) { quotient } else { a - quotient.wrapping_shl(shift) })
        as u64
}
