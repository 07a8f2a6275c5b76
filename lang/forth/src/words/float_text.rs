//! Floats to text and from it, in gforth's formats.

use crate::data::flag;
use crate::data::layout::{FLOAT_TOP, FLOATS, HOLD, PRECISION};
use crate::data::number::parse_float;
use crate::data::throw::{Result, Throw, code};
use crate::system::state::{Forth, WordSet, word};

pub const SET: WordSet = WordSet {
    source: "
: precision ( -- u ) PRECISION @ ;
: set-precision ( u -- ) 1 max 255 min PRECISION ! ;
: f.rdp ( r width places least -- ) f>str-rdp type ;",
    natives: &[
        word("f.", 0, 0, |f| print(f, fixed)).with_floats(),
        word("fs.", 0, 0, |f| print(f, |digits| scaled(digits, 1))).with_floats(),
        word("fe.", 0, 0, |f| print(f, |digits| scaled(digits, 3))).with_floats(),
        word("f.s", 0, 0, show_stack).with_floats(),
        word("represent", 2, 3, represent).with_floats(),
        word("f>str-rdp", 3, 2, |f| {
            let ([width, places, least], float) = (f.pop()?, f.pop_float()?);
            if width.max(places) > HOLD.end - HOLD.start {
                return Err(Throw::standard(code::PICTURE_OVERFLOW));
            }
            let text = in_field(float, width as usize, places as usize, least as i64);
            f.write(HOLD.start, text.as_bytes()).and_then(|span| f.push(span.cells()))
        })
        .with_floats(),
        word(">float", 2, 1, |f| {
            let text = f.pop_string()?;
            let float = if text.iter().all(|&byte| byte == b' ') { Some(0.0) } else { parse_float(&text) };
            float.map_or(Ok(()), |float| f.push_float(float))?;
            f.push([flag(float.is_some())])
        })
        .with_floats(),
    ],
    answers: &[],
};

/// The magnitude of a finite float, as `0.digits` times ten to the power of `point`.
struct Digits {
    digits: String,
    point: i64,
}

impl Digits {
    fn of(float: f64, count: usize) -> Digits {
        let read = |text: String| {
            let (digits, exponent) = text.split_once('e').expect("the format has an exponent");
            Digits { digits: digits.replace('.', ""), point: exponent.parse::<i64>().unwrap_or(0) + 1 }
        };
        let (float, places) = (float.abs(), count.clamp(1, 17) - 1);
        // gforth rounds the float after it has scaled it, which now and then decides the last digit. That is done here
        // too, where the scale is exact.
        let shift = Some(read(format!("{float:e}")).point - 1).filter(|shift| shift.abs() <= 22).unwrap_or(0);
        let scale = 10f64.powi(shift.abs() as i32);
        let mut found = read(format!("{:.places$e}", if shift < 0 { float * scale } else { float / scale }));
        found.point += shift;
        found.digits.truncate(count);
        found.digits.extend(std::iter::repeat_n('0', count - found.digits.len()));
        found
    }
}

fn name_of(float: f64) -> &'static str {
    match float {
        f64::INFINITY => "inf",
        f64::NEG_INFINITY => "-inf",
        _ => "nan",
    }
}

fn sign_of(float: f64) -> &'static str {
    if float.is_sign_negative() { "-" } else { "" }
}

fn fixed(Digits { digits, point }: Digits) -> String {
    let digits = digits.trim_end_matches('0');
    match usize::try_from(point) {
        Ok(whole @ 1..) => with_point(digits, whole),
        _ => format!("0.{}{digits}", "0".repeat(point.unsigned_abs() as usize)),
    }
}

/// With an exponent that is a multiple of `step`.
fn scaled(Digits { digits, point }: Digits, step: i64) -> String {
    let whole = (point - 1).rem_euclid(step) + 1;
    format!("{}E{}", with_point(&digits, whole as usize), point - whole)
}

fn with_point(digits: &str, whole: usize) -> String {
    let (before, after) = digits.split_at(whole.min(digits.len()));
    format!("{before:0<whole$}.{after}")
}

fn text_of(float: f64, count: usize, format: fn(Digits) -> String) -> String {
    match float.is_finite() {
        true => format!("{}{} ", sign_of(float), format(Digits::of(float, count))),
        false => format!("{} ", name_of(float)),
    }
}

fn print(forth: &mut Forth, format: fn(Digits) -> String) -> Result {
    let (float, count) = (forth.pop_float()?, forth.variable(PRECISION).clamp(1, 255));
    forth.print(text_of(float, count as usize, format).as_bytes())
}

/// Like `.s`, it shows the depth and at most the top nine.
fn show_stack(forth: &mut Forth) -> Result {
    let depth = forth.global(FLOAT_TOP).saturating_sub(FLOATS.start) / 8;
    let shown = (depth.saturating_sub(9)..depth).map(|index| forth.variable(FLOATS.start + 8 * index));
    let floats: String =
        shown.map(|bits| text_of(f64::from_bits(bits), 13, |digits| scaled(digits, 1))).collect();
    forth.print(format!("<{depth}> {floats}").as_bytes())
}

fn represent(forth: &mut Forth) -> Result {
    let (buffer, float) = (forth.pop_span()?, forth.pop_float()?);
    let room = forth.bytes(buffer)?;
    if !float.is_finite() {
        room.iter_mut()
            .zip(name_of(float).bytes().chain([b' '].into_iter().cycle()))
            .for_each(|(to, byte)| *to = byte);
        return forth.push([0, flag(float < 0.0), flag(false)]);
    }
    let Digits { digits, point } = Digits::of(float, room.len());
    room.copy_from_slice(digits.as_bytes());
    forth.push([point as u64, flag(float.is_sign_negative()), flag(true)])
}

/// In a field of `width`: with `places` after the point if that fits and shows `least` digits, or else with an exponent.
fn in_field(float: f64, width: usize, places: usize, least: i64) -> String {
    if !float.is_finite() {
        return format!("{:width$.width$}", name_of(float));
    }
    let plain = format!("{float:.places$}{}", if places == 0 { "." } else { "" });
    let plain = (Digits::of(float, 17).point + places as i64 >= least).then_some(plain);
    let exponential = |count| format!("{}{}", sign_of(float), scaled(Digits::of(float, count), 1));
    let others = (1..width).rev().map(exponential).chain([exponential(1).replace('.', "")]);
    let text = plain.into_iter().chain(others).find(|text| text.len() <= width);
    text.map_or_else(|| "*".repeat(width), |text| format!("{text:>width$}"))
}
