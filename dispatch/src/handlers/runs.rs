//! Superinstructions: runs of shapes that share one handler, and so save the dispatches between them.
//!
//! The lists are the commonest shapes that `cargo run -p lockstep-results -- pairs` counts over the benchmark
//! programs, real ones too. They are crossed with each other, not picked pair by pair, so that they also serve programs that were
//! not counted. A run starts with its operands in slots, which is always right, since every result is stored.

use lockstep_bytecode::Opcode::*;
use lockstep_runtime::Width::{Byte, Cell, Half, Word};

use super::shape::At::{Absolute, Bytes, Cells, Low};
use super::shape::By::{Index, Key};
use super::shape::In::{Acc, Imm, Slot};
use super::shape::Shape::{self, *};

/// Every way of taking one shape from each list is a run.
type Row = &'static [&'static [Shape]];

/// The rows, in families that can be measured apart.
pub(crate) const FAMILIES: &[(&str, &[Row])] = &[
    ("wide", &[&[WIDE_RESULTS, WIDE_USES], &[WIDE_RESULTS, WIDE_STARTS], &[WIDE_ENDS, WIDE_STARTS]]),
    (
        "narrow",
        &[&[NARROW_RESULTS, NARROW_USES], &[NARROW_RESULTS, NARROW_STARTS], &[NARROW_ENDS, NARROW_STARTS]],
    ),
    (
        "compiled",
        &[
            &[COMPILED_RESULTS, COMPILED_USES],
            &[COMPILED_RESULTS, COMPILED_STARTS],
            &[COMPILED_ENDS, COMPILED_STARTS],
        ],
    ),
    (
        "floats",
        &[
            &[FLOAT_RESULTS, FLOAT_USES],
            &[FLOAT_RARITIES, FLOAT_USES],
            &[FLOAT_RESULTS, FLOAT_USES, FLOAT_USES],
            &[FLOAT_LOADS, FLOAT_RESULTS],
            &[FLOAT_LOADS, FLOAT_RESULTS, FLOAT_USES],
            &[FLOAT_LOADS, FLOAT_LOADS, FLOAT_LOADS],
            &[FLOAT_LOADS, FLOAT_LOADS, FLOAT_RESULTS],
            &[FLOAT_LOADS, FLOAT_LOADS, FLOAT_RESULTS, &[Binary(FMul, Acc, Slot), Binary(FAdd, Acc, Slot)]],
            &[
                FLOAT_LOADS,
                &[Binary(FMul, Slot, Slot)],
                &[Binary(FAdd, Acc, Slot), Binary(FSub, Slot, Acc)],
                FLOAT_STORES,
            ],
        ],
    ),
    ("singles", &[&[SINGLE_RESULTS, SINGLE_USES]]),
    (
        "dynamic",
        &[
            &[DYNAMIC_STEPS, DYNAMIC_STEPS],
            &[DYNAMIC_STEPS, DYNAMIC_ENDS],
            &[&[Move(Slot), Move(Imm)], &[Move2(Slot), Move2(Imm), ItemOf(Slot, Key), Service]],
        ],
    ),
    // The bottom of a counted loop, with the end of its body.
    (
        "loops",
        &[
            &[WIDE_BODIES, &[Binary(Add64, Slot, Imm), Binary(Add64, Slot, Slot)], WIDE_LIMITS],
            &[
                &[Binary(Mul64, Slot, Slot)],
                &[Binary(Add64, Acc, Slot)],
                &[Binary(Add64, Slot, Imm)],
                WIDE_LIMITS,
            ],
            &[
                &[Binary(FMul, Slot, Slot)],
                &[Binary(FAdd, Acc, Slot)],
                &[Binary(Add64, Slot, Imm)],
                WIDE_LIMITS,
            ],
            &[
                &[Binary(Add, Slot, Slot), SetGlobal(Slot), Move(Slot)],
                &[Binary(Add, Slot, Imm)],
                NARROW_LIMITS,
            ],
        ],
    ),
    // Before a call or a jump.
    ("shuffles", &[&[&[Move(Slot)], &[Move(Slot)], &[Move(Slot), Shape::Call, Jump]]]),
    // The top of a loop that changes a stack's height.
    (
        "shifts",
        &[
            &[&[Move(Slot)], &[Shift], &[Check]],
            &[&[Shift], &[Check]],
            &[&[SetSide(Imm), SetSide(Slot)], &[ShiftSide]],
        ],
    ),
    (
        "increments",
        &[
            &[&[GetGlobal], &[Binary(Add, Acc, Slot), Binary(Add, Acc, Imm)], &[SetGlobal(Acc)]],
            &[&[GetSide], &[Binary(Add64, Acc, Imm)], &[SetSide(Acc)]],
        ],
    ),
];

/// 64-bit operations that leave a result in the accumulator.
const WIDE_RESULTS: &[Shape] = &[
    Move(Slot),
    GetSide,
    Binary(Add64, Slot, Imm),
    Binary(Add64, Slot, Slot),
    Binary(Mul64, Slot, Slot),
    Binary(And64, Slot, Imm),
    Binary(And64, Slot, Slot),
    Binary(Xor64, Slot, Slot),
    Binary(Or64, Slot, Slot),
    Binary(Shl64, Slot, Imm),
    Binary(Shr64, Slot, Imm),
    MulAdd(Add64, Slot, Imm),
    MulAdd(Add64, Slot, Slot),
    Shape::Load(Cell, Cells(Slot)),
    Shape::Load(Cell, Bytes(Slot)),
    Shape::Load(Cell, Absolute),
    Shape::Load(Byte, Bytes(Slot)),
];

/// Those that take it from there.
const WIDE_USES: &[Shape] = &[
    SetSide(Acc),
    Binary(Add64, Acc, Imm),
    Binary(Add64, Acc, Slot),
    Binary(Mul64, Acc, Slot),
    Binary(And64, Acc, Imm),
    Binary(And64, Acc, Slot),
    Binary(Xor64, Acc, Slot),
    Binary(Or64, Acc, Slot),
    Binary(Shl64, Acc, Imm),
    Binary(Shr64, Acc, Imm),
    Binary(Sar64, Acc, Imm),
    Unary(Not64, Acc),
    Unary(Neg64, Acc),
    MulAdd(Add64, Acc, Imm),
    Shape::Load(Cell, Cells(Acc)),
    Shape::Load(Cell, Bytes(Acc)),
    Shape::Load(Byte, Bytes(Acc)),
    Shape::Store(Cell, Bytes(Slot), Acc),
    Shape::Store(Byte, Bytes(Slot), Acc),
    Branch(Eq64, true, Acc, Imm),
    Branch(Eq64, false, Acc, Imm),
    Branch(Eq64, false, Acc, Slot),
    Branch(Lt64, true, Acc, Imm),
    Branch(Lt64, false, Acc, Imm),
    Branch(Lt64, true, Acc, Slot),
    Branch(Lt64, false, Acc, Slot),
    Branch(Lt64, false, Slot, Acc),
];

/// Those that leave no result.
const WIDE_ENDS: &[Shape] = &[
    Move(Imm),
    SetSide(Slot),
    Shape::Store(Cell, Cells(Slot), Slot),
    Shape::Store(Cell, Bytes(Slot), Slot),
    Shape::Store(Byte, Bytes(Slot), Slot),
    Branch(Eq64, true, Slot, Imm),
    Branch(Eq64, false, Slot, Imm),
    Branch(Lt64, true, Slot, Imm),
    Branch(Lt64, false, Slot, Imm),
    Branch(Lt64, false, Slot, Slot),
];

/// Those that start afresh.
const WIDE_STARTS: &[Shape] = &[
    Move(Slot),
    Move(Imm),
    Binary(Add64, Slot, Imm),
    Binary(Add64, Slot, Slot),
    Shape::Load(Cell, Cells(Slot)),
    Shape::Load(Cell, Bytes(Slot)),
    Branch(Eq64, false, Slot, Imm),
    Jump,
    Shape::Call,
    Return,
];

const WIDE_BODIES: &[Shape] = &[
    Move(Slot),
    Binary(Add64, Slot, Imm),
    Binary(And64, Slot, Imm),
    Binary(Add64, Slot, Slot),
    Shape::Store(Cell, Cells(Slot), Slot),
    Shape::Store(Cell, Bytes(Slot), Slot),
    Shape::Store(Byte, Bytes(Slot), Slot),
    Shape::Store(Byte, Bytes(Slot), Imm),
];

const WIDE_LIMITS: &[Shape] = &[
    Branch(Eq64, false, Acc, Imm),
    Branch(Eq64, false, Acc, Slot),
    Branch(Lt64, true, Acc, Imm),
    Branch(Lt64, false, Acc, Imm),
    Branch(Lt64, true, Acc, Slot),
];

/// The same five lists for 32-bit code.
const NARROW_RESULTS: &[Shape] = &[
    GetGlobal,
    Binary(Add, Slot, Imm),
    Binary(Add, Slot, Slot),
    Binary(Mul, Slot, Slot),
    Binary(Mod, Slot, Slot),
    Binary(Xor, Slot, Slot),
    ByPowerOfTwo(Div, Slot),
    MulAdd(Add, Slot, Imm),
    MulAdd(Add, Slot, Slot),
];

const NARROW_USES: &[Shape] = &[
    SetGlobal(Acc),
    Binary(Add, Acc, Imm),
    Binary(Add, Acc, Slot),
    Binary(Mul, Acc, Slot),
    Binary(Xor, Acc, Slot),
    ByPowerOfTwo(Div, Acc),
    Branch(Eq, true, Acc, Imm),
    Branch(Eq, false, Acc, Imm),
    Branch(Cmp, true, Acc, Imm),
    Branch(Cmp, false, Acc, Imm),
    Branch(Cmp, true, Acc, Slot),
    Branch(Cmp, true, Slot, Acc),
    Branch(Cmp, false, Slot, Acc),
];

const NARROW_ENDS: &[Shape] = &[
    SetGlobal(Slot),
    Branch(Eq, true, Slot, Imm),
    Branch(Eq, false, Slot, Imm),
    Branch(Cmp, true, Slot, Imm),
];

const NARROW_STARTS: &[Shape] = &[
    Move(Slot),
    Binary(Add, Slot, Imm),
    Binary(Mod, Slot, Slot),
    SetGlobal(Slot),
    Jump,
    Shape::Call,
    Return,
];

const NARROW_LIMITS: &[Shape] =
    &[Branch(Eq, false, Acc, Imm), Branch(Cmp, true, Acc, Imm), Branch(Cmp, true, Acc, Slot)];

const FLOAT_RESULTS: &[Shape] =
    &[Binary(FMul, Slot, Slot), Binary(FMul, Slot, Imm), Binary(FAdd, Slot, Slot), Binary(FSub, Slot, Slot)];

const FLOAT_USES: &[Shape] = &[
    Binary(FAdd, Acc, Slot),
    Binary(FSub, Slot, Acc),
    Binary(FMul, Acc, Slot),
    Binary(FMul, Slot, Slot),
    Shape::Store(Cell, Bytes(Slot), Slot),
    Shape::Store(Cell, Cells(Slot), Slot),
];

/// Too rare for longer runs.
const FLOAT_RARITIES: &[Shape] =
    &[Binary(FDiv, Slot, Slot), Binary(FDiv, Imm, Acc), Unary(FSqrt, Acc), Unary(FNeg, Acc)];

const FLOAT_STORES: &[Shape] =
    &[Shape::Store(Cell, Bytes(Slot), Slot), Shape::Store(Cell, Cells(Slot), Slot)];

const FLOAT_LOADS: &[Shape] = &[Shape::Load(Cell, Bytes(Slot)), Shape::Load(Cell, Cells(Slot))];

/// The same lists for what compilers make of C and its kin: 32-bit arithmetic among loads and stores. Chains are longer
/// there, so the commonest results are also taken up from the accumulator.
const COMPILED_RESULTS: &[Shape] = &[
    Move(Slot),
    Binary(Add, Slot, Imm),
    Binary(Add, Slot, Slot),
    Binary(Sub, Slot, Slot),
    Binary(And, Slot, Imm),
    Binary(Xor, Slot, Slot),
    Binary(Shl, Slot, Imm),
    Binary(Shr, Slot, Imm),
    MulAdd(Add, Slot, Slot),
    MulAdd(Add, Slot, Imm),
    Shape::Load(Word, Low(Slot)),
    Shape::Load(Byte, Low(Slot)),
    Shape::Load(Half, Low(Slot)),
    Binary(Add, Acc, Imm),
    Binary(Add, Acc, Slot),
    Binary(And, Acc, Imm),
    Binary(Xor, Acc, Slot),
    Shape::Load(Word, Low(Acc)),
    Shape::Load(Byte, Low(Acc)),
];

const COMPILED_USES: &[Shape] = &[
    Binary(Add, Acc, Imm),
    Binary(Add, Acc, Slot),
    Binary(Sub, Acc, Slot),
    Binary(Sub, Slot, Acc),
    Binary(And, Acc, Imm),
    Binary(Or, Acc, Slot),
    Binary(Xor, Acc, Slot),
    Binary(Shl, Acc, Imm),
    Binary(Shr, Acc, Imm),
    MulAdd(Add, Acc, Slot),
    Shape::Load(Word, Low(Acc)),
    Shape::Load(Byte, Low(Acc)),
    Shape::Load(Half, Low(Acc)),
    Shape::Load(Cell, Low(Acc)),
    Shape::Store(Word, Low(Slot), Acc),
    Shape::Store(Byte, Low(Slot), Acc),
    Shape::Store(Word, Low(Acc), Slot),
    Branch(Eq, true, Acc, Imm),
    Branch(Eq, false, Acc, Imm),
    Branch(Eq, true, Acc, Slot),
    Branch(Eq, false, Acc, Slot),
    Branch(Test, true, Acc, Imm),
    Branch(Test, false, Acc, Imm),
    Branch(Below, true, Acc, Slot),
    Branch(Below, false, Acc, Slot),
    Branch(Below, true, Acc, Imm),
    Branch(Below, false, Acc, Imm),
    Branch(Cmp, true, Acc, Slot),
    Branch(Cmp, true, Acc, Imm),
    Branch(Cmp, false, Acc, Imm),
    Shape::Switch(Acc),
];

const COMPILED_ENDS: &[Shape] = &[
    Move(Imm),
    Shape::Load(Cell, Low(Slot)),
    Shape::Store(Word, Low(Slot), Slot),
    Shape::Store(Word, Low(Slot), Imm),
    Shape::Store(Word, Low(Slot), Acc),
    Shape::Store(Byte, Low(Slot), Slot),
    Shape::Store(Cell, Low(Slot), Slot),
    Branch(Eq, true, Slot, Imm),
    Branch(Eq, false, Slot, Imm),
    Branch(Eq, true, Slot, Slot),
    Branch(Eq, false, Slot, Slot),
    Branch(Test, true, Slot, Imm),
    Branch(Test, false, Slot, Imm),
    Branch(Below, true, Slot, Slot),
    Branch(Below, false, Slot, Slot),
    Branch(Cmp, true, Slot, Imm),
];

const COMPILED_STARTS: &[Shape] = &[
    Move(Slot),
    Move(Imm),
    Binary(Add, Slot, Imm),
    Binary(Add, Slot, Slot),
    Binary(And, Slot, Imm),
    MulAdd(Add, Slot, Slot),
    Shape::Load(Word, Low(Slot)),
    Shape::Load(Byte, Low(Slot)),
    Shape::Store(Word, Low(Slot), Slot),
    Branch(Eq, true, Slot, Imm),
    Branch(Eq, false, Slot, Imm),
    Jump,
    Shape::Call,
];

const SINGLE_RESULTS: &[Shape] = &[
    Shape::Load(Word, Low(Slot)),
    Shape::Load(Word, Low(Acc)),
    Binary(SMul, Slot, Slot),
    Binary(SMul, Acc, Slot),
    Binary(SAdd, Acc, Slot),
];

const SINGLE_USES: &[Shape] = &[
    Binary(SAdd, Acc, Slot),
    Binary(SMul, Acc, Slot),
    Binary(SSub, Slot, Acc),
    Binary(SMul, Slot, Slot),
    Shape::Store(Word, Low(Slot), Acc),
];

/// What programs that live in the heap mostly do: move values of two cells, check tags, and read elements.
const DYNAMIC_STEPS: &[Shape] = &[
    Move2(Slot),
    Move2(Imm),
    ItemOf(Slot, Key),
    ItemOf(Slot, Index(Imm)),
    ItemOf(Slot, Index(Slot)),
    Branch(Eq64, false, Slot, Imm),
];

const DYNAMIC_ENDS: &[Shape] = &[
    ItemOf(Acc, Key),
    Branch(Eq64, false, Acc, Imm),
    Binary(FMul, Slot, Slot),
    Move(Slot),
    Move(Imm),
    Service,
    Shape::Call,
    Return,
];
