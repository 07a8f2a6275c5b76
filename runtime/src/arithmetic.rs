//! What each arithmetic opcode computes. The reference, constant folding and all four interpreters
//! call these. With a constant opcode, each inlines to a machine instruction or two.

use std::sync::atomic::{AtomicU64, Ordering};

use lockstep_bytecode::{Opcode, tag};

use crate::TrapKind;

/// The only NaN that arithmetic gives.
pub const CANONICAL_NAN: u64 = 0x7FF8_0000_0000_0000;

/// The same, hidden from the optimiser, which may otherwise take one NaN for as good as another and drop the test.
/// `black_box` would hide it too, but in a local variable, and that costs a handler its tail call.
static OPAQUE_NAN: AtomicU64 = AtomicU64::new(CANONICAL_NAN);

/// Replaces any NaN by the canonical one. Which NaN the hardware picks depends on the order of the operands.
#[inline(always)]
pub fn canonical(x: f64) -> f64 {
    if x.is_nan() {
        std::hint::cold_path();
        return f64::from_bits(OPAQUE_NAN.load(Ordering::Relaxed));
    }
    x
}

/// Computes an opcode of kind `Unary`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn unary(opcode: Opcode, a: u64) -> u64 {
    use Opcode::*;
    match opcode {
        Neg => (a as i32).wrapping_neg() as u64,
        Not => !(a as i32) as u64,
        Wrap => a as i32 as u64,
        Neg64 => a.wrapping_neg(),
        Abs64 => (a as i64).unsigned_abs(),
        Not64 => !a,
        FNeg => a ^ (1 << 63),
        FSqrt => canonical(f64::from_bits(a).sqrt()).to_bits(),
        IToF => (a as i64 as f64).to_bits(),
        FToI => f64::from_bits(a) as i64 as u64,
        _ => unreachable!("not a unary opcode"),
    }
}

/// Whether `b` is a zero divisor for an opcode of kind `Division`.
#[inline(always)]
pub fn divides_by_zero(opcode: Opcode, b: u64) -> bool {
    match opcode {
        Opcode::Div | Opcode::Mod => b as u32 == 0,
        Opcode::Div64 | Opcode::Mod64 | Opcode::FloorDiv64 | Opcode::FloorMod64 => b == 0,
        _ => false,
    }
}

/// Computes an opcode of kind `Binary`, `Compare` or `Division`. The caller has ruled out a zero divisor.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn binary(opcode: Opcode, a: u64, b: u64) -> u64 {
    use Opcode::*;
    let (a32, b32) = (a as i32, b as i32);
    let (a64, b64) = (a as i64, b as i64);
    let (x, y) = (f64::from_bits(a), f64::from_bits(b));
    // Casting an `i32` to a cell extends its sign.
    match opcode {
        Add => a32.wrapping_add(b32) as u64,
        Sub => a32.wrapping_sub(b32) as u64,
        Mul => a32.wrapping_mul(b32) as u64,
        Div => a32.wrapping_div(b32) as u64,
        Mod => a32.wrapping_rem(b32) as u64,
        And => (a32 & b32) as u64,
        Or => (a32 | b32) as u64,
        Xor => (a32 ^ b32) as u64,
        Shl => a32.wrapping_shl(b as u32) as u64,
        Shr => (a as u32).wrapping_shr(b as u32) as i32 as u64,
        Sar => a32.wrapping_shr(b as u32) as u64,
        Cmp => (a32 < b32).into(),
        Eq => (a32 == b32).into(),
        Ne => (a32 != b32).into(),
        Le => (a32 <= b32).into(),
        Gt => (a32 > b32).into(),
        Ge => (a32 >= b32).into(),

        Add64 => a.wrapping_add(b),
        Sub64 => a.wrapping_sub(b),
        Mul64 => a.wrapping_mul(b),
        Div64 => a64.wrapping_div(b64) as u64,
        Mod64 => a64.wrapping_rem(b64) as u64,
        FloorDiv64 => floored(a64, b64).0 as u64,
        FloorMod64 => floored(a64, b64).1 as u64,
        Min64 => a64.min(b64) as u64,
        Max64 => a64.max(b64) as u64,
        And64 => a & b,
        Or64 => a | b,
        Xor64 => a ^ b,
        Shl64 => a.wrapping_shl(b as u32),
        Shr64 => a.wrapping_shr(b as u32),
        Sar64 => a64.wrapping_shr(b as u32) as u64,
        MulHigh => ((i128::from(a64) * i128::from(b64)) >> 64) as u64,
        UMulHigh => ((u128::from(a) * u128::from(b)) >> 64) as u64,
        Eq64 => (a == b).into(),
        Ne64 => (a != b).into(),
        Lt64 => (a64 < b64).into(),
        Le64 => (a64 <= b64).into(),
        Gt64 => (a64 > b64).into(),
        Ge64 => (a64 >= b64).into(),
        Below64 => (a < b).into(),
        Above64 => (a > b).into(),
        Test64 => (a & b != 0).into(),

        FAdd => canonical(x + y).to_bits(),
        FSub => canonical(x - y).to_bits(),
        FMul => canonical(x * y).to_bits(),
        FDiv => canonical(x / y).to_bits(),
        FEq => (x == y).into(),
        FNe => (x != y).into(),
        FLt => (x < y).into(),
        FLe => (x <= y).into(),
        FGt => (x > y).into(),
        FGe => (x >= y).into(),

        Truthy => (a | (b / tag::INT) != 0).into(),
        _ => unreachable!("not a binary opcode"),
    }
}

/// The quotient rounded down, and the remainder that goes with it.
#[inline(always)]
fn floored(a: i64, b: i64) -> (i64, i64) {
    let (quotient, remainder) = (a.wrapping_div(b), a.wrapping_rem(b));
    if remainder != 0 && (remainder ^ b) < 0 { (quotient - 1, remainder + b) } else { (quotient, remainder) }
}

/// Computes one of the divisions of a 128-bit number, giving the remainder and the quotient.
#[inline(always)]
pub(crate) fn divide_wide(opcode: Opcode, [low, high, divisor]: [u64; 3]) -> Result<[u64; 2], TrapKind> {
    if divisor == 0 {
        return Err(TrapKind::DivisionByZero);
    }
    let dividend = u128::from(high) << 64 | u128::from(low);
    let quotient = if opcode == Opcode::UDivWide {
        u64::try_from(dividend / u128::from(divisor)).ok()
    } else if high as i64 == low as i64 >> 63 && divisor as i64 != -1 {
        // Most dividends fit one cell, and then the hardware can divide.
        Some(binary(if opcode == Opcode::DivWide { Opcode::Div64 } else { Opcode::FloorDiv64 }, low, divisor))
    } else {
        let (a, b) = (dividend as i128, i128::from(divisor as i64));
        let round_down = |quotient| opcode == Opcode::FloorDivWide && (a ^ b) < 0 && quotient * b != a;
        let quotient = a.checked_div(b).map(|quotient| quotient - i128::from(round_down(quotient)));
        quotient.and_then(|quotient| i64::try_from(quotient).ok()).map(|quotient| quotient as u64)
    };
    let quotient = quotient.ok_or(TrapKind::ResultOutOfRange)?;
    Ok([low.wrapping_sub(quotient.wrapping_mul(divisor)), quotient])
}
