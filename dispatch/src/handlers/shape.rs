//! The instruction set of the three handler-based interpreters.
//!
//! A lowered operation is specialised on where its operands are, and the result is a [`Shape`].
//! Each shape has a handler, in which all those choices have been made at compile time.

use lockstep_bytecode::{Kind, Opcode};
use lockstep_runtime::Width;

use super::runs::RUNS;
use crate::comparison::BASIC;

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

/// What one handler does: up to three shapes in a row, with no dispatch between them.
pub(crate) type Work = [Option<Shape>; 3];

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

/// The handler numbers that an engine provides for. Those past the end of [`WORK`] are never used.
pub(crate) const CODES: usize = 2912;

/// Repeats the `#( … )*` part of its tokens with each handler number in place of the name.
macro_rules! for_each_code {
    ($code:ident => $($tokens:tt)*) => { seq_macro::seq!($code in 0..2912 { $($tokens)* }) };
}
pub(crate) use for_each_code;

/// The work of each handler, by its number.
pub(crate) const WORK: &[Work] = TABLE.work.split_at(TABLE.length).0;

/// Whether the handler with this number has a shape at `position`. One past the end of [`WORK`] has only an `Exit`.
pub(crate) const fn has(code: usize, position: usize) -> bool {
    TABLE.work[code][position].is_some()
}

pub(crate) const fn shape(code: usize, position: usize) -> Shape {
    match TABLE.work[code][position] {
        Some(shape) => shape,
        None => Shape::Nop,
    }
}

/// A `for` loop over a slice, which constant evaluation does not have.
macro_rules! each {
    ($item:pat in $items:expr => $body:expr) => {{
        let (items, mut index) = (&$items, 0);
        while index < items.len() {
            let $item = items[index];
            $body;
            index += 1;
        }
    }};
}

struct Table {
    work: [Work; CODES],
    length: usize,
}

impl Table {
    const fn add(&mut self, shapes: &[Shape]) {
        each!(shape in shapes => self.add_work([Some(shape), None, None]));
    }

    const fn add_work(&mut self, work: Work) {
        self.work[self.length] = work;
        self.length += 1;
    }
}

/// The places that two operands can have. The encoder swaps those of a commutative opcode into the first four.
const fn places(commutes: bool) -> &'static [(In, In)] {
    use In::*;
    const ALL: &[(In, In)] =
        &[(Slot, Slot), (Slot, Imm), (Acc, Slot), (Acc, Imm), (Slot, Acc), (Imm, Slot), (Imm, Acc)];
    if commutes { ALL.split_at(4).0 } else { ALL }
}

const TABLE: &Table = &{
    use In::*;
    use Shape::*;
    let mut table = Table { work: [[Some(Exit), None, None]; CODES], length: 0 };
    table.add(&[
        Nop,
        Rotate,
        Move2(Slot),
        Move2(Imm),
        GetGlobal,
        GetSide,
        Service,
        Observe,
        Enter,
        Check,
        CheckSide,
    ]);
    table.add(&[
        Shift,
        ShiftSide,
        Jump,
        Call,
        Goto,
        Return,
        Unwind,
        Exit,
        Clear,
        Grow,
        CallFunction(Expect::Declared),
    ]);
    table.add(&[CallFunction(Expect::Nothing), CallFunction(Expect::Arity), CallFunction(Expect::Net)]);
    each!(source in [Slot, Imm, Acc] => {
        table.add(&[Move(source), SetGlobal(source), SetSide(source)]);
    });
    each!(by in [By::Index(Slot), By::Index(Imm), By::Index(Acc), By::Key, By::Search(Slot), By::Search(Imm)] => {
        table.add(&[Item(Slot, by), Item(Acc, by), ItemOf(Slot, by), ItemOf(Acc, by)]);
        each!(payload in [Slot, Imm, Acc] => table.add(&[SetItem(by, payload, Slot), SetItem(by, payload, Imm)]));
    });
    each!(a in [Slot, Acc] => {
        table.add(&[Length(a), Lookup(a), Switch(a)]);
        each!(opcode in [Opcode::Ne, Opcode::Ne64] => each!(b in [Slot, Imm] => {
            table.add(&[Select(opcode, a, b, Slot), Select(opcode, a, b, Imm)]);
        }));
        each!(b in [Slot, Imm, Acc] => table.add(&[MulAdd(Opcode::Add, a, b), MulAdd(Opcode::Add64, a, b)]));
        each!(opcode in [Opcode::Div, Opcode::Mod, Opcode::Div64, Opcode::Mod64] => table.add(&[ByPowerOfTwo(opcode, a)]));
    });
    each!(width in [Width::Byte, Width::Word, Width::Cell] => each!(at in [At::Absolute, At::Bytes(Slot), At::Bytes(Acc), At::Cells(Slot), At::Cells(Acc), At::Low(Slot), At::Low(Acc)] => {
        table.add(&[Load(width, at), Store(width, at, Slot), Store(width, at, Imm), Store(width, at, Acc)]);
    }));
    each!(at in [At::Low(Slot), At::Low(Acc), At::Absolute] => {
        each!(width in [Width::SignedByte, Width::Half, Width::SignedHalf] => table.add(&[Load(width, at)]));
        each!(source in [Slot, Imm, Acc] => table.add(&[Store(Width::Half, at, source)]));
    });
    each!(opcode in Opcode::ALL => match opcode.kind() {
        Kind::Unary => table.add(&[Unary(opcode, Slot), Unary(opcode, Acc)]),
        Kind::Binary | Kind::Division => each!((a, b) in places(opcode.commutes()) => table.add(&[Binary(opcode, a, b)])),
        Kind::Compare | Kind::Service | Kind::Special => {}
    });
    each!(opcode in BASIC => each!((a, b) in places(opcode.commutes()) => {
        table.add(&[Branch(opcode, true, a, b), Branch(opcode, false, a, b), Flag(opcode, a, b)]);
    }));
    each!(lists in RUNS => each!(first in lists[0] => each!(second in lists[1] => match lists {
        [_, _, thirds] => each!(third in thirds => table.add_work([Some(first), Some(second), Some(third)])),
        _ => table.add_work([Some(first), Some(second), None]),
    })));
    table
};

const _: () = assert!(CODES - WORK.len() < 128, "unused handlers only slow the build");
