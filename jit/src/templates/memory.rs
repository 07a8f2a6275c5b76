//! Linear memory and tables.
//!
//! Unless memory can grow, its size is built into the code, and a bounds check is one comparison with a constant. If it is
//! guarded, a 32-bit address needs no check at all.

use dynasmrt::DynasmApi;
use lockstep_lower::{Address, Indexing, Op, Operand};
use lockstep_runtime::{Memory, Table, Width};

use super::operands::immediate;
use super::{Assembler, Compiler};
use crate::abi::{RAX, RCX, field, near};

/// Assembles `before [address] after`, for an address that `bounded` has given.
macro_rules! access {
    ($compiler:expr, $address:expr, [$($before:tt)*] [$($after:tt)*]) => {
        match $compiler.note_fault($address) {
            Bounded::Constant(offset) => x64!($compiler.asm ; $($before)* [r14 + offset] $($after)*),
            Bounded::Bytes(index, 0) => x64!($compiler.asm ; $($before)* [r14 + Rq(index)] $($after)*),
            Bounded::Bytes(index, offset @ -128..128) => {
                x64!($compiler.asm ; $($before)* [BYTE r14 + Rq(index) + offset as i8] $($after)*)
            }
            Bounded::Bytes(index, offset) | Bounded::Guarded(index, offset) => {
                x64!($compiler.asm ; $($before)* [r14 + Rq(index) + offset] $($after)*)
            }
            Bounded::Cells(index, offset) => x64!($compiler.asm ; $($before)* [r14 + Rq(index) * 8 + offset] $($after)*),
        }
    };
}

/// An access through a 32-bit index stays within the guard if it ends at an offset below this.
const GUARD: u64 = Memory::GUARDED - (1 << 32);
/// How far apart two accesses through one index may be to share a check, and how many steps apart.
const NEARBY_BYTES: u32 = 64;
const NEARBY_STEPS: usize = 32;

/// An address that is known to be in bounds.
#[derive(Clone, Copy)]
enum Bounded {
    Constant(i32),
    /// An index register and an offset.
    Bytes(u8, i32),
    Cells(u8, i32),
    /// Like `Bytes`, but the access itself will fault if it is not.
    Guarded(u8, i32),
}

impl Compiler<'_> {
    pub(super) fn load_memory(&mut self, width: Width, dst: Operand, address: Address) {
        let (address, target) = (self.bounded(width, address), self.target(dst));
        match (width, dst, self.step.narrow) {
            (Width::Cell, Operand::Float(xmm), _) => return access!(self, address, [movsd Rx(xmm), QWORD] []),
            (Width::Word, Operand::Float(xmm), true) => {
                return access!(self, address, [movss Rx(xmm), DWORD] []);
            }
            (Width::Byte, ..) => access!(self, address, [movzx Rd(target), BYTE] []),
            (Width::Half, ..) => access!(self, address, [movzx Rd(target), WORD] []),
            (Width::SignedByte, _, true) => access!(self, address, [movsx Rd(target), BYTE] []),
            (Width::SignedByte, _, false) => access!(self, address, [movsx Rq(target), BYTE] []),
            (Width::SignedHalf, _, true) => access!(self, address, [movsx Rd(target), WORD] []),
            (Width::SignedHalf, _, false) => access!(self, address, [movsx Rq(target), WORD] []),
            (Width::Word, _, true) => access!(self, address, [mov Rd(target), DWORD] []),
            (Width::Word, _, false) => access!(self, address, [movsxd Rq(target), DWORD] []),
            (Width::Cell, ..) => {
                access!(self, address, [mov Rq(target), QWORD] []);
                return self.give_whole(dst, target);
            }
        }
        self.store(dst, target);
    }

    pub(super) fn store_memory(&mut self, width: Width, address: Address, src: Operand) {
        let address = self.bounded(width, address);
        let constant =
            if width == Width::Cell { immediate(src) } else { src.constant().map(|cell| cell as i32) };
        match (width.size(), constant, src) {
            (1, Some(n), _) => access!(self, address, [mov BYTE] [, n as i8]),
            (2, Some(n), _) => access!(self, address, [mov WORD] [, n as i16]),
            (4, Some(n), _) => access!(self, address, [mov DWORD] [, n]),
            (_, Some(n), _) => access!(self, address, [mov QWORD] [, n]),
            (4, _, Operand::Float(xmm)) => access!(self, address, [movss DWORD] [, Rx(xmm)]),
            (8, _, Operand::Float(xmm)) => access!(self, address, [movsd QWORD] [, Rx(xmm)]),
            (size, ..) => match (size, self.in_register(src, RCX)) {
                (1, source) => access!(self, address, [mov BYTE] [, Rb(source)]),
                (2, source) => access!(self, address, [mov WORD] [, Rw(source)]),
                (4, source) => access!(self, address, [mov DWORD] [, Rd(source)]),
                (_, source) => access!(self, address, [mov QWORD] [, Rq(source)]),
            },
        }
    }

    pub(super) fn lookup(&mut self, dst: Operand, table: u32, index: Operand) {
        let (index, exit, target) = (self.low_half(index), self.exit(), self.target(dst));
        let extent = (table as usize * size_of::<Table>() + Table::EXTENT) as i32;
        x64!(self.asm
            ; mov rcx, [r15 + field!(tables)] ; cmp Rq(index), [rcx + extent + 8] ; jae =>exit
            ; mov rcx, [rcx + extent] ; mov Rq(target), [rcx + Rq(index) * 8]
        );
        self.give_whole(dst, target);
    }

    /// Records that the next instruction may fault, if it has been left to.
    fn note_fault(&mut self, address: Bounded) -> Bounded {
        let (Bounded::Guarded(index, offset), Some(exit)) = (address, self.step.exit) else { return address };
        self.code.fault_sites.push((self.asm.offset().0, exit));
        Bounded::Bytes(index, offset)
    }

    fn bounded(&mut self, width: Width, address: Address) -> Bounded {
        let Some(index) = address.index else { return Bounded::Constant(address.offset) };
        if address.mode == Indexing::Low {
            return self.bounded_low(width, index, address.offset as u32);
        }
        let (index, scaled) = (self.in_register(index, RAX), address.mode == Indexing::Cells);
        if self.step.exit.is_some() && !self.checked[self.at] {
            let (low, high) = self.cover_neighbours(width, address);
            self.check_bounds(index, scaled, low, high);
        }
        if scaled { Bounded::Cells(index, address.offset) } else { Bounded::Bytes(index, address.offset) }
    }

    fn bounded_low(&mut self, width: Width, index: Operand, offset: u32) -> Bounded {
        let (mut index, mut offset) = (self.low_half(index), offset as i32);
        if u64::from(offset as u32) + u64::from(width.size()) >= GUARD {
            x64!(self.asm ; mov edx, offset ; lea rax, [rdx + Rq(index)]);
            (index, offset) = (RAX, 0);
        } else if self.layout.guarded {
            return Bounded::Guarded(index, offset);
        }
        let exit = self.exit();
        self.add_constant(RCX, index, offset + width.size() as i32);
        x64!(self.asm ; cmp rcx, [BYTE r15 + near!(memory_size)] ; ja =>exit);
        Bounded::Bytes(index, offset)
    }

    /// The offsets that this access reaches, together with those that follow it closely through the same index.
    /// At the very edge of memory that may exit for an access that would not have run, which costs only time.
    /// In a procedure such an exit is a trap, so there each access is checked by itself.
    fn cover_neighbours(&mut self, width: Width, first: Address) -> (i32, i64) {
        let end = |address: Address, width: Width| i64::from(address.offset) + i64::from(width.size());
        let (mut low, mut high) = (first.offset, end(first, width));
        let steps = &self.unit.steps;
        for at in (self.at + 1..steps.len()).take(if self.unit.is_procedure { 0 } else { NEARBY_STEPS }) {
            let (previous, step) = (steps[at - 1].op, &steps[at]);
            let writes_slots = matches!(
                previous,
                Op::Move2 { .. }
                    | Op::Rotate { .. }
                    | Op::Clear { .. }
                    | Op::Service { .. }
                    | Op::Shift { .. }
            );
            // A small offset is added to a pointer, and a branch may be there to keep the access from running.
            let may_be_guarded = matches!(previous, Op::Branch(..)) && first.offset < NEARBY_BYTES as i32;
            if step.label
                || may_be_guarded
                || writes_slots
                || previous.results().any(|result| Some(result) == first.index)
            {
                break;
            }
            if let Op::Load { width, address, .. } | Op::Store { width, address, .. } = step.op
                && (address.index, address.mode) == (first.index, first.mode)
                && address.offset.abs_diff(first.offset) <= NEARBY_BYTES
            {
                (low, high, self.checked[at]) =
                    (low.min(address.offset), high.max(end(address, width)), true);
            }
        }
        (low, high)
    }

    /// Exits unless the bytes from `low` up to `high` past an index are in memory.
    fn check_bounds(&mut self, index: u8, scaled: bool, low: i32, high: i64) {
        let (exit, size) = (self.exit(), self.layout.memory as i64);
        let limit = (size + 1 - (high - i64::from(low))).max(0) as i32;
        let (grows, length) = (self.layout.grows, (high - i64::from(low)) as i32);
        let exactly = move |asm: &mut Assembler| {
            if scaled {
                x64!(asm ; lea rdx, [Rq(index) * 8 + low])
            } else {
                x64!(asm ; lea rdx, [Rq(index) + low])
            }
            if grows {
                x64!(asm ; add rdx, length ; jc =>exit ; cmp rdx, [r15 + field!(memory_size)] ; ja =>exit)
            } else {
                x64!(asm ; cmp rdx, limit ; jae =>exit)
            }
        };
        // An index is seldom negative, so where the offsets lie in memory it can be compared as it is.
        if low < 0 || high > size {
            return exactly(&mut self.asm);
        }
        let (unusual, fine) = (self.asm.new_dynamic_label(), self.asm.new_dynamic_label());
        x64!(self.asm ; cmp Rq(index), ((size - high) >> if scaled { 3 } else { 0 }) as i32 ; ja =>unusual ; =>fine);
        self.out_of_line(move |asm| {
            x64!(asm ; =>unusual);
            exactly(asm);
            x64!(asm ; jmp =>fine);
        });
    }
}
