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
    /// It is the result of the shape before, in the same run. Nothing else reads that, so it is never stored.
    Passed,
}

/// What a handler does with a result.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fate {
    Stored,
    Passed,
    /// It is passed to float arithmetic, and so need not be the canonical NaN.
    PassedLoose,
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
    /// The places of the operands that can be a recent result.
    const fn places(&mut self) -> [Option<&mut In>; 2] {
        use Shape::*;
        const fn index(by: &mut By) -> Option<&mut In> {
            if let By::Index(index) = by { Some(index) } else { None }
        }
        const fn address(at: &mut At) -> Option<&mut In> {
            if let At::Bytes(index) | At::Cells(index) | At::Low(index) = at { Some(index) } else { None }
        }
        match self {
            Move(a) | Move2(a) | SetGlobal(a) | SetSide(a) | Lookup(a) | Length(a) | Switch(a) => {
                [Some(a), None]
            }
            Unary(_, a) | ByPowerOfTwo(_, a) | Select(_, a, ..) => [Some(a), None],
            Binary(_, a, b) | Flag(_, a, b) | MulAdd(_, a, b) | Branch(_, _, a, b) => [Some(a), Some(b)],
            Load(_, at) => [address(at), None],
            Store(_, at, a) => [address(at), Some(a)],
            Item(a, by) | ItemOf(a, by) | SetItem(by, a, _) => [index(by), Some(a)],
            _ => [None, None],
        }
    }

    pub const fn takes_passed(mut self) -> bool {
        matches!(self.places(), [Some(In::Passed), _] | [_, Some(In::Passed)])
    }

    /// The same operation, reading from one place what it would have read from another.
    pub fn rerouted(mut self, from: In, to: In) -> Shape {
        self.places().into_iter().flatten().filter(|place| **place == from).for_each(|place| *place = to);
        self
    }
}
