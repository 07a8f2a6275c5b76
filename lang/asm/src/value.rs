//! What an expression is worth, and how literals spell it.

use std::rc::Rc;
use std::str::Chars;

use lockstep_bytecode::Constant;

use crate::errors::quote;

/// A message that still needs its place.
type Result<T> = std::result::Result<T, String>;

#[derive(Clone, Debug)]
pub enum Value {
    /// `pattern` marks what was written in hex or binary, which may set a signed operand's top bit.
    Integer {
        n: i128,
        pattern: bool,
    },
    Float(f64),
    String(Rc<[u8]>),
}

impl From<u32> for Value {
    fn from(n: u32) -> Self {
        Value::Integer { n: n.into(), pattern: false }
    }
}

impl Value {
    pub fn parse(literal: &str) -> Result<Value> {
        match literal.as_bytes()[0] {
            b'"' => Ok(Value::String(unquote(literal, '"')?.into())),
            b'\'' => character(&unquote(literal, '\'')?).map(Value::from),
            _ => number(literal),
        }
    }

    /// The low bits of an integer that fits `bits` of them, with a sign or without.
    pub fn bits(&self, bits: u32) -> Result<u64> {
        self.within(-(1 << (bits - 1)), (1 << bits) - 1, &format_args!("{bits} bits"))
    }

    /// The low bits of an integer that a signed number of `bits` bits can hold.
    pub fn signed(&self, bits: u32) -> Result<u64> {
        match self {
            Value::Integer { pattern: true, .. } => self.bits(bits),
            _ => self.within(-(1 << (bits - 1)), (1 << (bits - 1)) - 1, &format_args!("{bits} signed bits")),
        }
    }

    /// The bits of an integer or a float.
    pub fn cell(&self) -> Result<u64> {
        if let Value::Float(x) = self { Ok(x.to_bits()) } else { self.bits(64) }
    }

    /// A size or a count.
    pub fn up_to(&self, most: u32) -> Result<u32> {
        self.within(0, most.into(), &format_args!("the limit of 0 to {most}")).map(|n| n as u32)
    }

    fn within(&self, least: i128, most: i128, room: &dyn std::fmt::Display) -> Result<u64> {
        match *self {
            Value::Integer { n, .. } if (least..=most).contains(&n) => Ok(n as u64),
            Value::Integer { n, pattern: true } if n > 0 => Err(format!("0x{n:X} does not fit in {room}")),
            Value::Integer { n, .. } => Err(format!("{n} does not fit in {room}")),
            Value::Float(x) => Err(format!("expected an integer, found the float {x:?}")),
            Value::String(_) => Err("expected an integer, found a string".into()),
        }
    }

    pub fn text(&self) -> Result<&str> {
        let Value::String(bytes) = self else { return Err("expected a string, found a number".into()) };
        str::from_utf8(bytes).map_err(|_| "this string must be valid UTF-8".into())
    }

    pub fn constant(&self) -> Result<Constant> {
        Ok(match self {
            Value::Integer { .. } => Constant::Int(self.signed(64)? as i64),
            Value::Float(x) => Constant::Float(x.to_bits()),
            Value::String(_) => Constant::String(self.text()?.into()),
        })
    }
}

fn number(literal: &str) -> Result<Value> {
    let malformed = || format!("{} is not a number", quote(literal));
    let too_large = || format!("{} does not fit in 64 bits", quote(literal));
    let plain = literal.replace('_', "").to_ascii_lowercase();
    let (radix, digits) = match plain.split_at_checked(2) {
        Some(("0x", digits)) => (16, digits),
        Some(("0b", digits)) => (2, digits),
        Some(("0d", digits)) if digits.len() == 16 => {
            let bits = u64::from_str_radix(digits, 16).map_err(|_| malformed())?;
            return Ok(Value::Float(f64::from_bits(bits)));
        }
        _ => (10, &*plain),
    };
    if !digits.is_empty() && digits.chars().all(|digit| digit.is_digit(radix)) {
        let n = u64::from_str_radix(digits, radix).map_err(|_| too_large())?;
        return Ok(Value::Integer { n: n.into(), pattern: radix != 10 });
    }
    let x: f64 = plain.parse().map_err(|_| malformed())?;
    if x.is_finite() { Ok(Value::Float(x)) } else { Err(too_large()) }
}

fn character(bytes: &[u8]) -> Result<u32> {
    let mut chars = str::from_utf8(bytes).unwrap_or_default().chars();
    match (bytes, chars.next(), chars.next()) {
        (&[byte], ..) => Ok(byte.into()),
        (_, Some(only), None) => Ok(only.into()),
        _ => Err("single quotes hold one character; a string takes double ones".into()),
    }
}

fn unquote(literal: &str, closing: char) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut chars = literal[1..].chars();
    while let Some(c) = chars.next() {
        match c {
            '\\' => escape(&mut chars, &mut bytes)
                .ok_or(r#"unknown escape: use \n, \r, \t, \0, \\, \', \", \xFF or \u{10FFFF}"#)?,
            _ if c == closing => return Ok(bytes),
            _ => push_character(&mut bytes, c),
        }
    }
    Err(match literal.chars().rfind(|c| "“”‘’".contains(*c)) {
        Some(curly) => format!("the closing quote is a {}", lockstep_source::describe(curly)),
        None => "the closing quote is missing".into(),
    })
}

fn push_character(bytes: &mut Vec<u8>, c: char) {
    bytes.extend(c.encode_utf8(&mut [0; 4]).as_bytes());
}

/// Reads what follows a backslash.
fn escape(chars: &mut Chars, bytes: &mut Vec<u8>) -> Option<()> {
    match chars.next()? {
        'n' => bytes.push(b'\n'),
        'r' => bytes.push(b'\r'),
        't' => bytes.push(b'\t'),
        '0' => bytes.push(0),
        c @ ('\\' | '\'' | '"') => bytes.push(c as u8),
        'x' => bytes.push((chars.next()?.to_digit(16)? * 16 + chars.next()?.to_digit(16)?) as u8),
        'u' => {
            let (digits, rest) = chars.as_str().strip_prefix('{')?.split_once('}')?;
            push_character(bytes, char::from_u32(u32::from_str_radix(digits, 16).ok()?)?);
            *chars = rest.chars();
        }
        _ => return None,
    }
    Some(())
}
