//! Numbers as the text interpreter reads them.

#[derive(Debug, PartialEq, Eq)]
pub enum Number {
    Single([u64; 1]),
    /// The low cell, then the high.
    Double([u64; 2]),
}

impl Number {
    pub fn cells(&self) -> &[u64] {
        match self {
            Number::Single(cells) => cells,
            Number::Double(cells) => cells,
        }
    }
}

/// Reads a number in `base`, or in the base of its prefix. One that is too large wraps round.
pub fn parse(text: &[u8], base: u64) -> Option<Number> {
    read(text, base).ok()
}

/// The same, but a failure gives the value of the digits before the fault.
pub fn read(text: &[u8], base: u64) -> Result<Number, u128> {
    if let [b'\'', character, b'\''] | [b'\'', character] = *text {
        return Ok(Number::Single([character.into()]));
    }
    let (sign_first, text) = strip_sign(text);
    let (base, text) = match text {
        [b'$', rest @ ..] => (16, rest),
        [b'0', b'x' | b'X', rest @ ..] if base <= 33 => (16, rest),
        [b'#' | b'&', rest @ ..] => (10, rest),
        [b'%', rest @ ..] => (2, rest),
        _ => (base, text),
    };
    let (negative, text) = if sign_first { (true, text) } else { strip_sign(text) };
    if !text.first().is_some_and(u8::is_ascii_alphanumeric) {
        return Err(0);
    }
    let magnitude = text.iter().filter(|&&byte| byte != b'.').try_fold(0u128, |sum, &byte| {
        let digit = char::from(byte).to_digit(36).filter(|&digit| u64::from(digit) < base).ok_or(sum)?;
        Ok::<_, u128>(sum.wrapping_mul(base.into()).wrapping_add(digit.into()))
    })?;
    let value = if negative { magnitude.wrapping_neg() } else { magnitude };
    let (low, high) = (value as u64, (value >> 64) as u64);
    Ok(if text.contains(&b'.') { Number::Double([low, high]) } else { Number::Single([low]) })
}

/// What `dpl` holds after a number: how many digits follow its point, or else -1.
pub fn places(text: &[u8]) -> u64 {
    text.iter().rev().position(|&byte| byte == b'.').map_or(u64::MAX, |places| places as u64)
}

fn strip_sign(text: &[u8]) -> (bool, &[u8]) {
    text.strip_prefix(b"-").map_or((false, text), |rest| (true, rest))
}

/// Reads a float as the text interpreter does. It must have an `e`, or else it would be a double.
pub fn parse_float_literal(text: &[u8]) -> Option<f64> {
    parse_float(text).filter(|_| text.iter().any(|byte| byte.eq_ignore_ascii_case(&b'e')))
}

/// Reads a float as `>float` does. The exponent may be marked by `e`, `d` or a sign alone, and may have no digits.
pub fn parse_float(text: &[u8]) -> Option<f64> {
    let text = str::from_utf8(text).ok()?;
    let signed = usize::from(text.starts_with(['+', '-']));
    let digits = text[signed..].bytes().take_while(|byte| matches!(byte, b'0'..=b'9' | b'.')).count();
    let (significand, exponent) = text.split_at(signed + digits);
    let exponent = exponent.strip_prefix(['e', 'E', 'd', 'D']).unwrap_or(exponent);
    let padding = if matches!(exponent, "" | "+" | "-") { "0" } else { "" };
    format!("{significand}e{exponent}{padding}").parse().ok()
}
