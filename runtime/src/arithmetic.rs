//! What each arithmetic opcode computes. The reference, constant folding and all four interpreters
//! call these. With a constant opcode, each inlines to a machine instruction or two.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};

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
        // `abs` changes no bit. Without it the two ways meet as integers, and every result goes through an integer register.
        return f64::from_bits(OPAQUE_NAN.load(Ordering::Relaxed)).abs();
    }
    x
}

/// The only NaN that arithmetic on singles gives.
pub const CANONICAL_SINGLE_NAN: u32 = 0x7FC0_0000;

static OPAQUE_SINGLE_NAN: AtomicU32 = AtomicU32::new(CANONICAL_SINGLE_NAN);

/// The cell for a single that arithmetic has given.
#[inline(always)]
fn single(x: f32) -> u64 {
    if x.is_nan() {
        std::hint::cold_path();
        return OPAQUE_SINGLE_NAN.load(Ordering::Relaxed).into();
    }
    x.to_bits() as i32 as u64
}

/// Computes an opcode of kind `Unary`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn unary(opcode: Opcode, a: u64) -> u64 {
    use Opcode::*;
    let (a32, x, s) = (a as u32, f64::from_bits(a), f32::from_bits(a as u32));
    match opcode {
        Neg => (a as i32).wrapping_neg() as u64,
        Not => !(a as i32) as u64,
        Wrap => a as i32 as u64,
        IsZero => (a32 == 0).into(),
        Clz => a32.leading_zeros().into(),
        Ctz => a32.trailing_zeros().into(),
        Popcnt => a32.count_ones().into(),
        Wrap8 => a as i8 as u64,
        Wrap16 => a as i16 as u64,

        Neg64 => a.wrapping_neg(),
        Abs64 => (a as i64).unsigned_abs(),
        Not64 => !a,
        Clz64 => a.leading_zeros().into(),
        Ctz64 => a.trailing_zeros().into(),
        Popcnt64 => a.count_ones().into(),
        UWrap => a32.into(),

        FNeg => a ^ (1 << 63),
        FAbs => a & !(1 << 63),
        FSqrt => canonical(x.sqrt()).to_bits(),
        FFloor => canonical(x.floor()).to_bits(),
        FCeil => canonical(x.ceil()).to_bits(),
        FTrunc => canonical(x.trunc()).to_bits(),
        FNearest => canonical(x.round_ties_even()).to_bits(),
        IToF => (a as i64 as f64).to_bits(),
        UToF => (a as f64).to_bits(),
        FToI => x as i64 as u64,
        FToU => x as u64,
        FToI32 => x as i32 as u64,

        SNeg => (a32 ^ (1 << 31)) as i32 as u64,
        SAbs => (a32 & !(1 << 31)).into(),
        SSqrt => single(s.sqrt()),
        SToF => canonical(s.into()).to_bits(),
        FToS => single(x as f32),
        IToS => single(a as i64 as f32),
        UToS => single(a as f32),
        _ => unreachable!("not a unary opcode"),
    }
}

/// The trap, if any, that an opcode of kind `Binary`, `Compare` or `Division` has for these operands.
#[inline(always)]
pub fn trap(opcode: Opcode, a: u64, b: u64) -> Option<TrapKind> {
    use Opcode::*;
    match opcode {
        Div | Mod | Quot | UDiv | UMod if b as u32 == 0 => Some(TrapKind::DivisionByZero),
        Div64 | Mod64 | FloorDiv64 | FloorMod64 | Quot64 | UDiv64 | UMod64 if b == 0 => {
            Some(TrapKind::DivisionByZero)
        }
        Quot if (a as i32, b as i32) == (i32::MIN, -1) => Some(TrapKind::IntegerOverflow),
        Quot64 if (a as i64, b as i64) == (i64::MIN, -1) => Some(TrapKind::IntegerOverflow),
        _ => None,
    }
}

/// Like [`binary`], for a result that only float arithmetic reads. To that, one NaN is as good as another.
#[inline(always)]
pub fn loose_binary(opcode: Opcode, a: u64, b: u64) -> u64 {
    let (x, y) = (f64::from_bits(a), f64::from_bits(b));
    match opcode {
        Opcode::FAdd => (x + y).to_bits(),
        Opcode::FSub => (x - y).to_bits(),
        Opcode::FMul => (x * y).to_bits(),
        _ => binary(opcode, a, b),
    }
}

/// Computes an opcode of kind `Binary`, `Compare` or `Division`. The caller has ruled out a trap.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn binary(opcode: Opcode, a: u64, b: u64) -> u64 {
    use Opcode::*;
    let (a32, b32) = (a as i32, b as i32);
    let (a64, b64) = (a as i64, b as i64);
    let (x, y) = (f64::from_bits(a), f64::from_bits(b));
    let (s, t) = (f32::from_bits(a as u32), f32::from_bits(b as u32));
    // Casting an `i32` to a cell extends its sign.
    match opcode {
        Add => a32.wrapping_add(b32) as u64,
        Sub => a32.wrapping_sub(b32) as u64,
        Mul => a32.wrapping_mul(b32) as u64,
        Div | Quot => a32.wrapping_div(b32) as u64,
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
        Below => ((a as u32) < b as u32).into(),
        Above => (a as u32 > b as u32).into(),
        Test => (a32 & b32 != 0).into(),
        UDiv => (a as u32 / b as u32) as i32 as u64,
        UMod => (a as u32 % b as u32) as i32 as u64,
        Rol => a32.rotate_left(b as u32) as u64,
        Ror => a32.rotate_right(b as u32) as u64,

        Add64 => a.wrapping_add(b),
        Sub64 => a.wrapping_sub(b),
        Mul64 => a.wrapping_mul(b),
        Div64 | Quot64 => a64.wrapping_div(b64) as u64,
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
        UDiv64 => a / b,
        UMod64 => a % b,
        Rol64 => a.rotate_left(b as u32),
        Ror64 => a.rotate_right(b as u32),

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
        // Equal floats differ in their bits only if they are the two zeros.
        FMin if x == y => a | b,
        FMax if x == y => a & b,
        FMin | FMax if x.is_nan() || y.is_nan() => CANONICAL_NAN,
        FMin => x.min(y).to_bits(),
        FMax => x.max(y).to_bits(),

        SAdd => single(s + t),
        SSub => single(s - t),
        SMul => single(s * t),
        SDiv => single(s / t),
        SEq => (s == t).into(),
        SLt => (s < t).into(),
        SLe => (s <= t).into(),
        SGt => (s > t).into(),
        SGe => (s >= t).into(),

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
