//! Reduces the comparisons to a few, so that fewer branches need to be specialised.

use lockstep_bytecode::Opcode::{self, *};
use lockstep_lower::{Operand, Test};

/// Every other comparison is one of these, negated or with its operands swapped.
pub(crate) const BASIC: [Opcode; 15] =
    [Eq, Cmp, Below, Opcode::Test, Eq64, Lt64, Below64, Test64, FEq, FLt, FLe, SEq, SLt, SLe, Truthy];

/// The same test with a [`BASIC`] opcode.
pub(crate) fn basic(test: Test) -> Test {
    let (opcode, swapped, negated) = match test.opcode {
        Ne => (Eq, false, true),
        Ge => (Cmp, false, true),
        Gt => (Cmp, true, false),
        Le => (Cmp, true, true),
        Above => (Below, true, false),
        Ne64 => (Eq64, false, true),
        Ge64 => (Lt64, false, true),
        Gt64 => (Lt64, true, false),
        Le64 => (Lt64, true, true),
        Above64 => (Below64, true, false),
        // Because of NaNs, no float ordering is the negation of another.
        FNe => (FEq, false, true),
        FGt => (FLt, true, false),
        FGe => (FLe, true, false),
        SGt => (SLt, true, false),
        SGe => (SLe, true, false),
        opcode => (opcode, false, false),
    };
    let (a, b) = if swapped { (test.b, test.a) } else { (test.a, test.b) };
    let when = test.when != negated;
    // `n < b` is the opposite of `b < n + 1`, which has its constant where the handlers for runs expect one.
    let successor = a.constant().and_then(|n| match opcode {
        Cmp => Some((n as i32).checked_add(1)? as u64),
        Below => Some((n as u32).checked_add(1)?.into()),
        _ => None,
    });
    successor.map_or(Test { opcode, a, b, when }, |n| Test { opcode, a: b, b: Operand::Imm(n), when: !when })
}
