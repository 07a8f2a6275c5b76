//! Superinstructions: runs of shapes that share one handler, and so save the dispatches between them.
//!
//! The lists are the commonest shapes that `cargo run -p lockstep-results -- pairs` counts over the benchmark
//! programs, real ones too. They are crossed with each other, not picked pair by pair, so that they also serve programs that were
//! not counted. A run starts with its operands in slots, which is always right, since the one before has stored its last result.

use lockstep_bytecode::Opcode::*;
use lockstep_runtime::Width::{Byte, Cell, Half, Word};

use super::shape::At::{Absolute, Bytes, Cells, Low};
use super::shape::By::{Index, Key};
use super::shape::In::{Acc, Imm, Passed, Slot};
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
            &[FLOAT_RESULTS, FLOAT_RARITIES],
            &[FLOAT_RESULTS, FLOAT_STEPS, FLOAT_USES],
            &[FLOAT_LEADS, FLOAT_LEADS, FLOAT_STEPS],
            &[FLOAT_LEADS, FLOAT_LEADS, FLOAT_SUMS, FLOAT_STORES],
            &[FLOAT_RESULTS, FLOAT_REUSES],
            &[
                FLOAT_RESULTS,
                &[Binary(FMul, Slot, Slot)],
                &[Binary(FAdd, Acc, Slot), Binary(FSub, Slot, Acc)],
            ],
            &[FLOAT_LOADS, &[Binary(FMul, Slot, Imm), Binary(FAdd, Slot, Slot), Binary(FSub, Slot, Slot)]],
            &[FLOAT_LOADS, FLOAT_LOADS, FLOAT_LOADS],
            &[FLOAT_LOADS, FLOAT_LOADS, FLOAT_LOADS, FLOAT_LOADS],
            &[FLOAT_RARE_RESULTS, FLOAT_USES],
            &[FLOAT_RARE_RESULTS, FLOAT_RARITIES],
        ],
    ),
    ("singles", &[&[SINGLE_RESULTS, SINGLE_USES]]),
    (
        "dynamic",
        &[
            &[DYNAMIC_STEPS, DYNAMIC_STEPS],
            &[DYNAMIC_STEPS, DYNAMIC_ENDS],
            &[&[Move(Slot), Move(Imm)], &[Move2(Slot), Move2(Imm), ItemOf(Slot, Key), Service]],
            &[
                DYNAMIC_WRITES,
                &[Move(Slot), Binary(Add64, Slot, Imm), Binary(Add64, Slot, Slot), ItemOf(Slot, Key)],
            ],
            &[&[Length(Slot)], &[Branch(Eq64, false, Passed, Imm), Branch(Lt64, true, Slot, Passed)]],
        ],
    ),
    // The bottom of a counted loop, with the end of its body.
    (
        "loops",
        &[
            &[WIDE_BODIES, &[Binary(Add64, Slot, Imm), Binary(Add64, Slot, Slot)], WIDE_LIMITS],
            &[
                WIDE_TERMS,
                &[Binary(Add64, Passed, Slot), Binary(Xor64, Passed, Slot)],
                &[Binary(Add64, Slot, Imm)],
                WIDE_LIMITS,
            ],
            &[
                &[Binary(FMul, Slot, Slot)],
                &[Binary(FAdd, Passed, Slot)],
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
    // Two elements of arrays.
    ("elements", &[&[WIDE_INDICES, WIDE_ELEMENTS, WIDE_INDICES, WIDE_ELEMENTS]]),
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
            &[&[GetSide], &[Binary(Add64, Passed, Imm), Binary(Add64, Passed, Slot)], &[SetSide(Acc)]],
        ],
    ),
];

/// 64-bit operations that have a result.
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
    Binary(Sar64, Slot, Imm),
    Unary(Neg64, Slot),
    MulAdd(Add64, Slot, Imm),
    MulAdd(Add64, Slot, Slot),
    Shape::Load(Cell, Cells(Slot)),
    Shape::Load(Cell, Bytes(Slot)),
    Shape::Load(Cell, Absolute),
    Shape::Load(Byte, Bytes(Slot)),
];

/// Those that take it up. What a branch tests is often wanted again, and so is stored.
const WIDE_USES: &[Shape] = &[
    SetSide(Passed),
    Binary(Add64, Passed, Imm),
    Binary(Add64, Passed, Slot),
    Binary(Mul64, Passed, Slot),
    Binary(And64, Passed, Imm),
    Binary(And64, Passed, Slot),
    Binary(Xor64, Passed, Slot),
    Binary(Or64, Passed, Slot),
    Binary(Shl64, Passed, Imm),
    Binary(Shr64, Passed, Imm),
    Binary(Sar64, Passed, Imm),
    Unary(Not64, Passed),
    Unary(Neg64, Passed),
    MulAdd(Add64, Passed, Imm),
    Shape::Load(Cell, Cells(Passed)),
    Shape::Load(Cell, Bytes(Passed)),
    Shape::Load(Byte, Bytes(Passed)),
    Shape::Store(Cell, Bytes(Slot), Passed),
    Shape::Store(Byte, Bytes(Slot), Passed),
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
    GetSide,
    Binary(Add64, Slot, Slot),
    Binary(Or64, Slot, Slot),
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
    Binary(Mul64, Slot, Imm),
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

/// What a loop adds up.
const WIDE_TERMS: &[Shape] = &[
    Binary(Mul64, Slot, Slot),
    Binary(Shl64, Slot, Imm),
    Binary(Shr64, Slot, Imm),
    Shape::Load(Cell, Cells(Slot)),
    Shape::Load(Cell, Bytes(Slot)),
];

const WIDE_INDICES: &[Shape] = &[Binary(Add64, Slot, Slot), MulAdd(Add64, Slot, Slot)];

const WIDE_ELEMENTS: &[Shape] = &[Shape::Load(Cell, Cells(Passed)), Shape::Load(Cell, Bytes(Passed))];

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

const FLOAT_RESULTS: &[Shape] = &[
    Binary(FMul, Slot, Slot),
    Binary(FMul, Slot, Imm),
    Binary(FAdd, Slot, Slot),
    Binary(FSub, Slot, Slot),
    Shape::Load(Cell, Bytes(Slot)),
    Shape::Load(Cell, Cells(Slot)),
];

/// What comes in the middle of a chain.
const FLOAT_STEPS: &[Shape] = &[
    Binary(FAdd, Passed, Slot),
    Binary(FSub, Slot, Passed),
    Binary(FSub, Passed, Slot),
    Binary(FMul, Passed, Slot),
];

const FLOAT_USES: &[Shape] = &[
    Binary(FAdd, Passed, Slot),
    Binary(FSub, Slot, Passed),
    Binary(FMul, Passed, Slot),
    Binary(FMul, Slot, Slot),
    Shape::Store(Cell, Bytes(Slot), Passed),
    Shape::Store(Cell, Cells(Slot), Passed),
];

/// For a result that is wanted again.
const FLOAT_REUSES: &[Shape] = &[
    Binary(FAdd, Acc, Slot),
    Binary(FMul, Acc, Slot),
    Shape::Store(Cell, Bytes(Slot), Slot),
    Shape::Store(Cell, Cells(Slot), Slot),
];

/// Too rare for longer runs.
const FLOAT_RARITIES: &[Shape] = &[
    Binary(FSub, Passed, Slot),
    Binary(FMul, Passed, Imm),
    Binary(FDiv, Imm, Passed),
    Unary(FSqrt, Passed),
    Unary(FNeg, Passed),
    Unary(FAbs, Passed),
];

/// Most of these go on from the handler before, which a wait for the slot would hold up.
const FLOAT_RARE_RESULTS: &[Shape] = &[
    Binary(FAdd, Acc, Slot),
    Binary(FMul, Acc, Slot),
    Binary(FDiv, Slot, Slot),
    Binary(FDiv, Imm, Acc),
    Unary(FSqrt, Acc),
    Unary(IToF, Acc),
];

/// The two operands of a sum, of which the first waits in a slot.
const FLOAT_LEADS: &[Shape] =
    &[Binary(FMul, Slot, Slot), Shape::Load(Cell, Bytes(Slot)), Shape::Load(Cell, Cells(Slot))];

const FLOAT_SUMS: &[Shape] =
    &[Binary(FAdd, Passed, Slot), Binary(FSub, Slot, Passed), Binary(FSub, Passed, Slot)];

const FLOAT_STORES: &[Shape] =
    &[Shape::Store(Cell, Bytes(Slot), Passed), Shape::Store(Cell, Cells(Slot), Passed)];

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
    Binary(Add, Passed, Imm),
    Binary(Add, Passed, Slot),
    Binary(Sub, Passed, Slot),
    Binary(Sub, Slot, Passed),
    Binary(And, Passed, Imm),
    Binary(Or, Passed, Slot),
    Binary(Xor, Passed, Slot),
    Binary(Shl, Passed, Imm),
    Binary(Shr, Passed, Imm),
    MulAdd(Add, Passed, Slot),
    Shape::Load(Word, Low(Passed)),
    Shape::Load(Byte, Low(Passed)),
    Shape::Load(Half, Low(Passed)),
    Shape::Load(Cell, Low(Passed)),
    Shape::Store(Word, Low(Slot), Passed),
    Shape::Store(Byte, Low(Slot), Passed),
    Shape::Store(Word, Low(Passed), Slot),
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
    Shape::Switch(Passed),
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
    Binary(SAdd, Passed, Slot),
    Binary(SMul, Passed, Slot),
    Binary(SSub, Slot, Passed),
    Binary(SMul, Slot, Slot),
    Shape::Store(Word, Low(Slot), Passed),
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

const DYNAMIC_WRITES: &[Shape] =
    &[SetItem(Index(Slot), Slot, Imm), SetItem(Index(Slot), Imm, Imm), SetItem(Key, Slot, Imm), Service];
