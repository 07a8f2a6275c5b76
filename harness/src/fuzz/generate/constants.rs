//! The constants at which arithmetic and its encodings change their behaviour.

use fastrand::Rng;

pub fn integer(rng: &mut Rng) -> i64 {
    const EDGES: [i64; 10] =
        [0, 1, -1, 2, i32::MIN as i64, i32::MAX as i64, u32::MAX as i64, 1 << 32, i64::MIN, i64::MAX];
    match rng.u8(..12) {
        0..3 => EDGES[rng.usize(..EDGES.len())],
        3..6 => rng.i64(-3..13),
        6 => [31, 32, 33, 63, 64, 65, 127, 128, -128, -129, 255, 256][rng.usize(..12)],
        7 => (1i64 << rng.u32(..64)).wrapping_mul([1, 1, -1][rng.usize(..3)]),
        8 => (1i64 << rng.u32(..64)).wrapping_add(rng.i64(-1..=1)),
        9 => rng.i64(-1000..1000),
        10 => rng.i32(..).into(),
        // Halfway between two singles or two doubles, or just beside that.
        _ if rng.u8(..4) == 0 => {
            let top = rng.u32(54..64);
            (1 << top | 1 << (top - [24, 53][rng.usize(..2)])) + rng.i64(-1..=1)
        }
        _ => rng.i64(..) >> rng.u32(..32),
    }
}

/// An operand for which an optimiser has a rule.
pub fn special(rng: &mut Rng) -> i64 {
    let power = 1i64 << if rng.bool() { rng.u32(1..5) } else { rng.u32(..64) };
    [0, 1, -1, -1, power, power, power.wrapping_neg(), integer(rng)][rng.usize(..8)]
}

/// The bits of a float.
pub fn float(rng: &mut Rng) -> u64 {
    const TWO_TO_63: f64 = (1u64 << 63) as f64;
    const EDGES: [f64; 10] =
        [0.0, 0.0, 1.0, 0.5, 2.0, f64::INFINITY, f64::NAN, f64::MAX, f64::MIN_POSITIVE / 4.0, TWO_TO_63];
    let sign = u64::from(rng.u8(..3) == 0) << 63;
    sign ^ match rng.u8(..10) {
        0..4 => EDGES[rng.usize(..EDGES.len())].to_bits(),
        4..7 => (f64::from(rng.u8(..40)) / 4.0).to_bits(),
        7 if rng.bool() => (integer(rng) as f64).to_bits(),
        7 => {
            let edge = [
                0.5,
                1.0,
                2147483648.0,
                4294967296.0,
                1.0 / f64::EPSILON,
                TWO_TO_63,
                2.0 * TWO_TO_63,
                f32::MAX.into(),
            ][rng.usize(..8)];
            [edge.next_down(), edge, edge.next_up(), edge + 0.5, edge - 0.5, edge + 1.0][rng.usize(..6)]
                .to_bits()
        }
        8 => (rng.f64() * 100.0).to_bits(),
        // A NaN with a payload, quiet or signalling.
        _ if rng.bool() => f64::INFINITY.to_bits() | rng.u64(1..1 << 52),
        _ => rng.u64(..),
    }
}

/// The cell of a single, whose upper half is now and then not the extension of its sign.
pub fn single(rng: &mut Rng) -> i64 {
    const EDGES: [f32; 7] =
        [0.0, 1.0, f32::INFINITY, f32::NAN, f32::MAX, f32::MIN_POSITIVE / 4.0, 16777216.0];
    let sign = u32::from(rng.u8(..3) == 0) << 31;
    let near = f64::from_bits(float(rng)) as f32;
    let bits = match rng.u8(..10) {
        0..3 => EDGES[rng.usize(..EDGES.len())].to_bits(),
        3..9 if !near.is_nan() => near.to_bits(),
        _ => f32::INFINITY.to_bits() | rng.u32(1..1 << 23),
    };
    let upper = if rng.u8(..6) == 0 { rng.i64(..) << 32 } else { 0 };
    i64::from((sign ^ bits) as i32) ^ upper
}

/// Strings on both sides of the length that fits in a cell.
pub fn text(rng: &mut Rng) -> &'static str {
    ["", "a", "b", "12", "é,", "a,b,c", "seven!!", "eight!!!", "a long string, with parts"][rng.usize(..9)]
}
