//! Typed cells as text: the arguments and the results of `--invoke`.

use std::fmt::{Display, LowerExp};

use lockstep_bytecode::{Signature, Type};

/// The cell of an `i32` or an `f32` with these bits.
pub fn narrow(bits: u32) -> u64 {
    i64::from(bits as i32) as u64
}

/// The cells for a call of `name`.
pub(super) fn parse_arguments(
    name: &str,
    signature: &Signature,
    words: &[String],
) -> Result<Vec<u64>, String> {
    let (wanted, given) = (signature.parameters.len(), words.len());
    if wanted != given {
        let plural = if wanted == 1 { "" } else { "s" };
        return Err(format!("`{name}` takes {wanted} argument{plural}, not {given}: it is {signature}"));
    }
    let cell = |(number, (&kind, word)): (usize, (&Type, &String))| {
        parse(kind, word)
            .ok_or_else(|| format!("argument {number} of `{name}`, `{word}`, is no {}", kind.name()))
    };
    (1..).zip(signature.parameters.iter().zip(words)).map(cell).collect()
}

/// An integer may be written signed or unsigned, in decimal or after `0x`.
fn parse(kind: Type, word: &str) -> Option<u64> {
    let integer = |bits: u32| {
        let number = match word.split_once("0x") {
            Some((sign @ ("" | "-"), digits)) => i128::from_str_radix(&format!("{sign}{digits}"), 16),
            _ => word.parse(),
        };
        number.ok().filter(|number| (-(1 << (bits - 1))..1 << bits).contains(number))
    };
    match kind {
        Type::FuncRef | Type::ExternRef if word == "null" => Some(0),
        Type::FuncRef => None,
        Type::I32 => integer(32).map(|number| narrow(number as u32)),
        Type::I64 | Type::ExternRef => integer(64).map(|number| number as u64),
        Type::F32 => word.parse().ok().map(f32::to_bits).map(narrow),
        Type::F64 => word.parse().ok().map(f64::to_bits),
    }
}

/// Results, a line each.
pub(crate) fn show_all(kinds: &[Type], cells: &[u64]) -> String {
    kinds.iter().zip(cells).map(|(&kind, &cell)| show(kind, cell)).collect::<Vec<_>>().join("\n")
}

/// Integers are signed, and floats have the fewest digits that read back as the same number.
pub fn show(kind: Type, cell: u64) -> String {
    match kind {
        Type::FuncRef | Type::ExternRef if cell == 0 => "null".into(),
        Type::FuncRef => "<function>".into(),
        Type::I32 => (cell as i32).to_string(),
        Type::I64 | Type::ExternRef => (cell as i64).to_string(),
        Type::F32 => float(f32::from_bits(cell as u32)),
        Type::F64 => float(f64::from_bits(cell)),
    }
}

fn float(number: impl Display + LowerExp + Into<f64> + Copy) -> String {
    let size = number.into().abs();
    if size == 0.0 || (1e-5..1e16).contains(&size) { format!("{number}") } else { format!("{number:e}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_shown_reads_back() {
        let cases = [
            (Type::I32, "4294967295", "-1"),
            (Type::I32, "-0x80000000", "-2147483648"),
            (Type::I64, "0xffffffffffffffff", "-1"),
            (Type::F32, "0.1", "0.1"),
            (Type::F32, "-0.0", "-0"),
            (Type::F64, "1e300", "1e300"),
            (Type::F64, "-inf", "-inf"),
            (Type::F64, "nan", "NaN"),
            (Type::ExternRef, "null", "null"),
        ];
        for (kind, word, shown) in cases {
            let cell = parse(kind, word).unwrap();
            assert_eq!((show(kind, cell), parse(kind, shown)), (shown.into(), Some(cell)));
        }
    }

    #[test]
    fn a_number_that_does_not_fit_is_refused() {
        for word in ["4294967296", "-2147483649", "1.5", "", "1 2", "10x1"] {
            assert_eq!(parse(Type::I32, word), None, "{word}");
        }
    }
}
