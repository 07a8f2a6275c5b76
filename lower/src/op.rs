//! The lowered operations.
//!
//! They address the data stack at fixed offsets from a pointer that moves only at calls and where heights
//! differ. Nothing here checks a stack's bounds but [`Op::Enter`] and [`Op::Check`], which cover many operations.

use std::ops::Range;

use lockstep_bytecode::{Family, Instruction, Opcode};
use lockstep_runtime::Width;

use crate::{Probe, Seal};

/// Names a [`Snapshot`]. It is all that a backend reports when it exits.
pub type SnapshotId = u32;

/// The integers for which float arithmetic gives the exact sum, difference and product, and the right whole quotient.
pub const EXACT: Range<i32> = -(1 << 26)..1 << 26;

/// Where an operation finds a cell, or puts one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    /// A constant.
    Imm(u64),
    /// A cell at this offset from the stack pointer. Those above the top of the stack are temporaries.
    Slot(i32),
    /// An integer register, for a backend that has them.
    Reg(u8),
    /// A float register, likewise.
    Float(u8),
    /// An SSA value. Allocation replaces them all, so no backend meets one.
    Value(u32),
}

impl Operand {
    /// The constant that it is.
    pub fn constant(self) -> Option<u64> {
        if let Operand::Imm(cell) = self { Some(cell) } else { None }
    }

    pub(crate) fn value(self) -> Option<usize> {
        if let Operand::Value(id) = self { Some(id as usize) } else { None }
    }
}

/// One of the two stacks of cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum StackId {
    /// The data stack.
    Data,
    /// The side stack.
    Side,
}

/// A cell of the machine's state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Home {
    /// At this offset from the stack pointer.
    Slot(i32),
    /// At this offset from the side stack's pointer.
    Side(i32),
    /// A global cell that exists.
    Global(u32),
}

/// A comparison that steers control.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Test {
    /// An opcode of kind `Compare`.
    pub opcode: Opcode,
    /// The left operand.
    pub a: Operand,
    /// The right operand. At most one of the two is a constant.
    pub b: Operand,
    /// The outcome for which the test passes.
    pub when: bool,
}

impl std::ops::Not for Test {
    type Output = Test;

    fn not(self) -> Test {
        Test { when: !self.when, ..self }
    }
}

/// An address in linear memory: an index plus an offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    /// Never a constant. Without one, the access is known to be in bounds.
    pub index: Option<Operand>,
    /// What is made of the index.
    pub mode: Indexing,
    /// In bytes.
    pub offset: i32,
}

/// How an index and an offset make an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Indexing {
    /// Their sum, wrapping.
    Bytes,
    /// The same, with the index times 8.
    Cells,
    /// The sum of the low 32 bits of each, without a sign.
    Low,
}

impl Address {
    /// What an instruction reaches through this index. The first `memory` bytes never go away, so a constant address among
    /// them needs no check. Any other constant is given to `materialise`.
    pub(crate) fn of(
        access: Instruction,
        index: Operand,
        memory: usize,
        materialise: impl FnOnce(Operand) -> Operand,
    ) -> Address {
        let (is_low, offset) = (access.opcode.family() == Family::Paged, access.operand());
        let constant = index
            .constant()
            .map(|cell| if is_low { u64::from(cell as u32) + u64::from(offset) } else { cell });
        let last = (memory as u64).checked_sub(Width::of(access.opcode).size().into());
        match constant.filter(|&address| Some(address) <= last) {
            Some(address) => Address { index: None, mode: Indexing::Bytes, offset: address as i32 },
            None if is_low => Address::low(materialise(index), offset),
            None => Address { index: Some(materialise(index)), mode: Indexing::Bytes, offset: 0 },
        }
    }

    /// What `READ` and `WRITE` reach.
    pub(crate) fn low(index: Operand, offset: u32) -> Address {
        Address { index: Some(index), mode: Indexing::Low, offset: offset as i32 }
    }
}

/// Where a value is on the heap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Element {
    /// The handle of an array, or with a `key` of a hash. It is never a constant.
    pub object: Operand,
    /// The number of an item, which if it is a constant fits 31 bits, or else what the `key` says.
    pub index: Operand,
    /// How a hash's entry is found.
    pub key: Option<Key>,
}

impl Element {
    pub(crate) fn is_sought(self) -> bool {
        matches!(self.key, Some(Key::Sought(_) | Key::Hinted))
    }
}

/// The ways to find an entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Key {
    /// The index is its number, a constant. The operation exits unless its key is the string with this payload.
    Named(u64),
    /// The index is the payload of its key, which has this tag.
    Sought(u32),
    /// The same for a string that is likely to be where this step last found it. Only a backend with registers gets it.
    Hinted,
}

/// A cell of the heap, `index + offset` cells past a host address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    /// The result of an [`Op::Items`] or an [`Op::Allocate`].
    pub base: Operand,
    /// Never a constant.
    pub index: Option<Operand>,
    /// In cells.
    pub offset: i32,
}

/// What a record counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Counted {
    /// An array's items.
    Length,
    /// Those of them that are shared.
    Shared,
    /// The first entries of a hash that have strings as keys.
    Named,
}

/// Where a jump goes, and what it costs.
///
/// Fuel is paid in advance for all the instructions up to the next unconditional transfer. So falling through
/// costs nothing, and a jump pays for the run that it enters, less what is left of the run that it leaves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Edge {
    /// The index of a step of the same unit.
    pub target: u32,
    /// The fuel to pay, or if negative to get back.
    pub cost: i32,
}

/// What an indirect call takes for granted about its callee. If it does not hold, the call exits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Signature {
    /// Nothing.
    Any,
    /// Its [`FunctionLink::arity`](crate::FunctionLink::arity) is this.
    Arity(i32),
    /// Its [`FunctionLink::net`](crate::FunctionLink::net) is this.
    Net(i32),
    /// Its [`FunctionLink::declared`](crate::FunctionLink::declared) is this.
    Declared(i32),
}

/// What a call calls. It exits if that has not been compiled yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Callee {
    /// An index into [`Links::units`](crate::Links::units).
    Unit(u32),
    /// Entry `key - first` of [`Links::functions`](crate::Links::functions), if there is one.
    #[allow(missing_docs)]
    Function { key: Operand, first: u32, signature: Signature },
}

/// A lowered operation. To *exit* is to stop, having changed nothing, and report the step's snapshot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "each variant's text explains its fields")]
pub enum Op {
    /// Does nothing.
    Nop,
    /// Copies a cell.
    Move { dst: Operand, src: Operand },
    /// Reads both sources, then writes both slots. The sources are two slots or two constants, the second small.
    Move2 { dst: [i32; 2], src: [Operand; 2] },
    /// `ROT` on the three slots from this one up.
    Rotate { slot: i32 },
    /// Writes zeros to `count` slots from this one up.
    Clear { slot: i32, count: i32 },
    /// Reads a side or global cell.
    Get { dst: Operand, home: Home },
    /// Writes a side or global cell.
    Set { home: Home, src: Operand },

    /// `a` is not a constant.
    Unary { opcode: Opcode, dst: Operand, a: Operand },
    /// At most one operand is a constant. A division exits where it would trap; a constant divisor is not 0, 1 or -1.
    Binary { opcode: Opcode, dst: Operand, a: Operand, b: Operand },
    /// `a * factor + b`, in 64 bits if `wide` and otherwise in 32. `a` is not a constant.
    MulAdd { wide: bool, dst: Operand, a: Operand, factor: i32, b: Operand },
    /// `a` if the test passes, and otherwise `b`. For a backend with no registers, the test is that a slot is not zero,
    /// and a constant fits 32 bits.
    Select { dst: Operand, test: Test, a: Operand, b: Operand },

    /// Reads linear memory, or exits. If the step has no snapshot, the address is known to be in bounds.
    Load { width: Width, dst: Operand, address: Address },
    /// Writes linear memory, likewise.
    Store { width: Width, address: Address, src: Operand },
    /// Reads a cell of a table, or exits. The index is no constant.
    Lookup { dst: Operand, table: u32, index: Operand },

    /// The length of an array, whose handle is no constant. It exits if the array is stale.
    Length { dst: Operand, array: Operand },
    /// An element's payload and tag. For an item or a sought key that is missing, they are null's, and for a stale
    /// array it exits.
    Item { dst: Operand, tag: Operand, element: Element },
    /// An element's payload. It exits unless there is such an element, with this tag.
    ItemOf { dst: Operand, element: Element, tag: u32 },
    /// Overwrites an element. It exits unless that exists, and no other array shares it.
    /// A constant `tag` fits 31 bits, and with a key the `payload` is no constant.
    SetItem { element: Element, payload: Operand, tag: Operand },

    /// The host address of the record of an array or a hash. It exits if the handle is out of range.
    /// Only a backend with registers meets this operation and the next nine.
    Find { dst: Operand, handle: Operand, hash: bool },
    /// One of the numbers in a record.
    Count { dst: Operand, record: Operand, of: Counted },
    /// Exits unless the named keys of a hash's record are those of the seal.
    Sealed { record: Operand, seal: &'static Seal },
    /// The host address of a record's first item.
    Items { dst: Operand, record: Operand },
    /// Reads a cell that guards have shown to exist.
    Read { dst: Operand, place: Place },
    /// Writes one.
    Write { place: Place, src: Operand },
    /// Exits unless one holds this constant.
    Expect { place: Place, cell: u64 },
    /// The handle of a new array or hash, and the host address of its items, which the next steps must fill.
    /// It exits if the heap would have to grow or be collected.
    Allocate { dst: Operand, items: Operand, length: u32, hash: bool, seal: Option<&'static Seal> },
    /// A float, or an integer that is [`EXACT`] as a float. It exits for any other value.
    AsFloat { dst: Operand, payload: Operand, tag: Operand },
    /// The float itself if that is the tag, and otherwise its whole part as an integer. It exits if that has none.
    AsNumber { dst: Operand, float: Operand, tag: Operand },

    /// Calls the runtime's service on the stack below slot `end`, and exits if it fails. A `HOST` has the number of
    /// cells that it works on as a second operand.
    Service { instruction: Instruction, end: i32 },
    /// Shows the profile the stack below slot `end`, and exits if it is time to compile again.
    Observe { probe: Probe, end: i32 },

    /// The first step of every unit. It pays `cost`, then checks the data stack like `Check`.
    Enter { cost: i32, low: i32, high: i32 },
    /// Exits unless the cells from offset `low` up to offset `high` lie within the stack's limits.
    Check { stack: StackId, low: i32, high: i32 },
    /// Moves a stack's pointer.
    Shift { stack: StackId, by: i32 },
    /// Exits unless the test passes.
    Guard(Test),

    /// Its snapshot is the state at the target, for when the fuel runs out.
    Jump(Edge),
    /// Jumps if the test passes.
    Branch(Test, Edge),
    /// Takes one of the `last + 1` steps that follow, which are all jumps, as `SWITCH` does. The index is no constant.
    Switch { index: Operand, last: u32 },
    /// Adds `top` to the stack pointer and calls, taking the room of `frames` return addresses.
    /// The return subtracts `resume` and pays `cost`. `returned` is the state after that. One that `catches` is a `TRY`.
    Call {
        callee: Callee,
        top: i32,
        frames: u32,
        resume: i32,
        cost: i32,
        returned: SnapshotId,
        catches: bool,
    },
    /// Adds `top` to the stack pointer and goes on in another unit, or exits if that has not been compiled.
    Goto { unit: u32, top: i32 },
    /// Adds `top` to the stack pointer and returns. It exits if the call was made before the engine was entered.
    Return { top: i32 },
    /// Drops the calls since the latest that catches, and then does the same.
    Unwind { top: i32 },
    /// Leaves the next instruction to the reference interpreter.
    Exit,
}

impl Op {
    /// Visits the operands that it reads.
    #[inline]
    pub fn visit_sources(&mut self, mut visit: impl FnMut(&mut Operand)) {
        match self {
            Op::Move { src: a, .. }
            | Op::Set { src: a, .. }
            | Op::Unary { a, .. }
            | Op::Lookup { index: a, .. }
            | Op::Switch { index: a, .. }
            | Op::Length { array: a, .. }
            | Op::Find { handle: a, .. }
            | Op::Count { record: a, .. }
            | Op::Sealed { record: a, .. }
            | Op::Items { record: a, .. }
            | Op::Call { callee: Callee::Function { key: a, .. }, .. } => visit(a),
            Op::Move2 { src: [a, b], .. }
            | Op::Binary { a, b, .. }
            | Op::MulAdd { a, b, .. }
            | Op::AsFloat { payload: a, tag: b, .. }
            | Op::AsNumber { float: a, tag: b, .. }
            | Op::Item { element: Element { object: a, index: b, .. }, .. }
            | Op::ItemOf { element: Element { object: a, index: b, .. }, .. }
            | Op::Guard(Test { a, b, .. })
            | Op::Branch(Test { a, b, .. }, _) => [a, b].into_iter().for_each(visit),
            Op::Load { address, .. } => address.index.iter_mut().for_each(visit),
            Op::Store { address, src, .. } => address.index.iter_mut().chain([src]).for_each(visit),
            Op::Read { place, .. } | Op::Expect { place, .. } => {
                place.index.iter_mut().chain([&mut place.base]).for_each(visit)
            }
            Op::Write { place, src } => place.index.iter_mut().chain([&mut place.base, src]).for_each(visit),
            Op::Select { test, a, b, .. } => [&mut test.a, &mut test.b, a, b].into_iter().for_each(visit),
            Op::SetItem { element: Element { object, index, .. }, payload, tag } => {
                [object, index, payload, tag].into_iter().for_each(visit)
            }
            _ => {}
        }
    }

    /// The operands that it reads.
    #[inline]
    pub fn sources(mut self) -> impl Iterator<Item = Operand> {
        let (mut sources, mut count) = ([Operand::Imm(0); 4], 0);
        self.visit_sources(|source| {
            sources[count] = *source;
            count += 1;
        });
        sources.into_iter().take(count)
    }

    /// The operands that it writes: `dst` comes first.
    #[inline]
    pub(crate) fn results_mut(&mut self) -> impl Iterator<Item = &mut Operand> {
        let results = match self {
            Op::Item { dst, tag: second, .. } | Op::Allocate { dst, items: second, .. } => {
                [Some(dst), Some(second)]
            }
            Op::Move { dst, .. }
            | Op::Get { dst, .. }
            | Op::Unary { dst, .. }
            | Op::Binary { dst, .. }
            | Op::MulAdd { dst, .. }
            | Op::Select { dst, .. }
            | Op::Load { dst, .. }
            | Op::Lookup { dst, .. }
            | Op::Length { dst, .. }
            | Op::Find { dst, .. }
            | Op::Count { dst, .. }
            | Op::Items { dst, .. }
            | Op::Read { dst, .. }
            | Op::AsFloat { dst, .. }
            | Op::AsNumber { dst, .. }
            | Op::ItemOf { dst, .. } => [Some(dst), None],
            _ => [None, None],
        };
        results.into_iter().flatten()
    }

    /// The operands that it writes.
    pub fn results(mut self) -> impl Iterator<Item = Operand> {
        let mut results = self.results_mut().map(|result| *result);
        [results.next(), results.next()].into_iter().flatten()
    }

    /// Whether machine code may have to call the runtime for it.
    pub(crate) fn calls_runtime(&self) -> bool {
        match self {
            Op::Item { element, .. } | Op::ItemOf { element, .. } | Op::SetItem { element, .. } => {
                element.is_sought()
            }
            _ => matches!(self, Op::Service { .. } | Op::Observe { .. }),
        }
    }

    /// The arithmetic or comparison that it does.
    pub(crate) fn opcode(&self) -> Option<Opcode> {
        match *self {
            Op::Unary { opcode, .. } | Op::Binary { opcode, .. } => Some(opcode),
            Op::Guard(test) | Op::Branch(test, _) => Some(test.opcode),
            Op::MulAdd { wide, .. } => Some(if wide { Opcode::Add64 } else { Opcode::Add }),
            _ => None,
        }
    }
}
