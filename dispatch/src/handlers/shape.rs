//! The instruction set of the three handler-based interpreters.
//!
//! A lowered operation is specialised on where its operands are, and the result is a [`Shape`].
//! Each shape has a handler, in which all those choices have been made at compile time.

use lockstep_bytecode::Opcode;
use lockstep_runtime::Width;

/// Where a handler finds an operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum In {
    Slot,
    /// In the instruction.
    Imm,
    /// In the accumulator, a machine register that holds the latest result. Floats have their own.
    Acc,
}

/// How a handler forms an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum At {
    Absolute,
    Bytes(In),
    Cells(In),
    Low(In),
}

/// How a handler finds an element.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum By {
    Index(In),
    Key,
    Search(In),
}

/// What an indirect call compares with its callee's link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Expect {
    Nothing,
    Arity,
    Net,
    Declared,
}

/// A lowered operation less its numbers. `handlers::select` shows which field of an instruction holds what.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Shape {
    Nop,
    Move(In),
    Move2(In),
    Rotate,
    Clear,
    GetGlobal,
    GetSide,
    SetGlobal(In),
    SetSide(In),
    Unary(Opcode, In),
    Binary(Opcode, In, In),
    /// A basic comparison whose outcome, or the opposite, is wanted as a cell.
    Flag(Opcode, In, In),
    /// A division or remainder by a power of two, rounding toward zero.
    ByPowerOfTwo(Opcode, In),
    /// The opcode is the addition's.
    MulAdd(Opcode, In, In),
    /// The comparison with zero, and where the flag and the two arms are.
    Select(Opcode, In, In, In),
    Load(Width, At),
    Store(Width, At, In),
    Lookup(In),
    Length(In),
    Item(In, By),
    ItemOf(In, By),
    /// The last two are where the payload and the tag are.
    SetItem(By, In, In),
    Service,
    /// A service that may move memory.
    Grow,
    Observe,
    Enter,
    Check,
    CheckSide,
    Shift,
    ShiftSide,
    Jump,
    /// Jumps if the comparison comes out so. A guard is a branch to an `Exit`.
    Branch(Opcode, bool, In, In),
    Switch(In),
    Call,
    CallFunction(Expect),
    Goto,
    Return,
    Unwind,
    Exit,
}

/// What one handler does: some shapes in a row, with no dispatch between them.
pub(crate) type Work = [Option<Shape>; LONGEST_RUN];

pub(super) const LONGEST_RUN: usize = 4;

impl Shape {
    /// The same operation, reading from slots what it would have taken from the accumulator.
    pub fn without_accumulator(self) -> Shape {
        use Shape::*;
        let slot = |source| if source == In::Acc { In::Slot } else { source };
        let slot_at = |at| match at {
            At::Absolute => at,
            At::Bytes(_) => At::Bytes(In::Slot),
            At::Cells(_) => At::Cells(In::Slot),
            At::Low(_) => At::Low(In::Slot),
        };
        match self {
            Move(a) => Move(slot(a)),
            ItemOf(object, by) => ItemOf(slot(object), by),
            SetGlobal(a) => SetGlobal(slot(a)),
            SetSide(a) => SetSide(slot(a)),
            Binary(opcode, a, b) => Binary(opcode, slot(a), slot(b)),
            ByPowerOfTwo(opcode, a) => ByPowerOfTwo(opcode, slot(a)),
            MulAdd(opcode, a, b) => MulAdd(opcode, slot(a), slot(b)),
            Load(width, at) => Load(width, slot_at(at)),
            Store(width, at, a) => Store(width, slot_at(at), slot(a)),
            Flag(opcode, a, b) => Flag(opcode, slot(a), slot(b)),
            Unary(opcode, a) => Unary(opcode, slot(a)),
            Branch(opcode, when, a, b) => Branch(opcode, when, slot(a), slot(b)),
            other => other,
        }
    }
}
