//! The Floating-Point word set, but for floats as text.

use std::sync::Arc;

use crate::code::body::{Body, Op};
use crate::data::layout::FLOATS;
use crate::data::throw::{Result, Throw, code};
use crate::dictionary::word::Action;
use crate::system::state::{Forth, TRUE, WordSet, immediate, word};

pub const SET: WordSet = WordSet {
    source: include_str!("float.fs"),
    natives: &[
        word("fconstant", 0, 0, |f| {
            let body = Body::of(literal(f)?);
            f.define(Action::Inline("constant", Arc::new(body)))
        })
        .with_floats(),
        word("fvalue", 0, 0, |f| {
            let float = f.pop_float()?;
            f.new_globals(&[float.to_bits()]).and_then(|global| f.define(Action::FloatValue(global)))
        })
        .with_floats(),
        immediate("fliteral", 0, 0, |f| {
            f.definition()?;
            literal(f).and_then(|ops| f.emit(ops))
        })
        .with_floats(),
        word("(d>f)", 2, 1, |f| {
            let [low, high] = f.pop()?;
            f.push([((i128::from(high) << 64 | i128::from(low)) as f64).to_bits()])
        }),
        word("(f>d)", 1, 2, |f| {
            let float = f64::from_bits(f.pop::<1>()?[0]);
            if !(i128::MIN as f64..i128::MAX as f64).contains(&float) {
                return Err(Throw::standard(code::FLOAT_OUT_OF_RANGE));
            }
            f.push([float as i128 as u64, (float as i128 >> 64) as u64])
        }),
    ],
    answers: &[
        ("floating", TRUE),
        ("floating-ext", TRUE),
        ("floating-stack", &[Op::Push((FLOATS.end - FLOATS.start) / 8)]),
        ("max-float", &[Op::Push(f64::MAX.to_bits()), Op::ToFloat]),
    ],
};

/// Pops a float, and gives the operations that push it.
fn literal(forth: &mut Forth) -> Result<[Op; 2]> {
    Ok([Op::Push(forth.pop_float()?.to_bits()), Op::ToFloat])
}
