//! Numbers the handlers: one for each shape, and one for each run.

use lockstep_bytecode::{Kind, Opcode};
use lockstep_runtime::Width;

use super::runs::FAMILIES;
use super::shape::{At, By, Expect, Fate, In, LONGEST_RUN, Shape, Work};
use crate::comparison::BASIC;

/// The handler numbers that an engine provides for. Those past the end of [`WORK`] are never used.
pub(crate) const CODES: usize = 3800;

/// Repeats the `#( … )*` part of its tokens with each handler number in place of the name.
macro_rules! for_each_code {
    ($code:ident => $($tokens:tt)*) => { seq_macro::seq!($code in 0..3800 { $($tokens)* }) };
}
pub(crate) use for_each_code;

/// The work of each handler, by its number.
pub(crate) const WORK: &[Work] = TABLE.work.split_at(TABLE.length).0;

/// The position among the families of each run's, in the order of their numbers.
pub(super) fn families() -> impl Iterator<Item = u8> {
    let size = |rows: &[&[&[Shape]]]| {
        rows.iter().map(|row| row.iter().map(|list| list.len()).product::<usize>()).sum()
    };
    (0..).zip(FAMILIES).flat_map(move |(family, (_, rows))| std::iter::repeat_n(family, size(rows)))
}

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

/// What becomes of the result of that shape.
pub(crate) const fn fate(code: usize, position: usize) -> Fate {
    match if position + 1 < LONGEST_RUN { shape(code, position + 1) } else { Shape::Nop } {
        next if !next.takes_passed() => Fate::Stored,
        Shape::Binary(Opcode::FAdd | Opcode::FSub | Opcode::FMul | Opcode::FDiv, ..) => Fate::PassedLoose,
        _ => Fate::Passed,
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
        self.add_runs([None; LONGEST_RUN], 0, &[shapes]);
    }

    /// Adds every way to go on from the first `length` shapes of `work`, with one from each list.
    const fn add_runs(&mut self, mut work: Work, length: usize, lists: &[&[Shape]]) {
        let [shapes, rest @ ..] = lists else {
            self.work[self.length] = work;
            self.length += 1;
            return;
        };
        each!(shape in *shapes => {
            work[length] = Some(shape);
            self.add_runs(work, length + 1, rest);
        });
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
    let mut table = Table { work: [[Some(Exit), None, None, None]; CODES], length: 0 };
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
    each!((_, rows) in FAMILIES => each!(lists in rows => table.add_runs([None; LONGEST_RUN], 0, lists)));
    table
};

const _: () = assert!(CODES - WORK.len() < 128, "unused handlers only slow the build");
