//! Reduces the comparisons to a few, so that fewer branches need to be specialised.

use lockstep_bytecode::Opcode::{self, *};
use lockstep_lower::Test;

/// Every other comparison is one of these, negated or with its operands swapped.
pub(crate) const BASIC: [Opcode; 10] = [Eq, Cmp, Eq64, Lt64, Below64, Test64, FEq, FLt, FLe, Truthy];

/// The same test with a [`BASIC`] opcode.
pub(crate) fn basic(test: Test) -> Test {
    let (opcode, swapped, negated) = match test.opcode {
        Ne => (Eq, false, true),
        Ge => (Cmp, false, true),
        Gt => (Cmp, true, false),
        Le => (Cmp, true, true),
        Ne64 => (Eq64, false, true),
        Ge64 => (Lt64, false, true),
        Gt64 => (Lt64, true, false),
        Le64 => (Lt64, true, true),
        Above64 => (Below64, true, false),
        // Because of NaNs, no float ordering is the negation of another.
        FNe => (FEq, false, true),
        FGt => (FLt, true, false),
        FGe => (FLe, true, false),
        opcode => (opcode, false, false),
    };
    let (a, b) = if swapped { (test.b, test.a) } else { (test.a, test.b) };
    Test { opcode, a, b, when: test.when != negated }
}
