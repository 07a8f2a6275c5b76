//! Linear memory. Its size is built into the code, so a bounds check is one comparison with a constant.

use lockstep_lower::{Address, Op, Operand};
use lockstep_runtime::Width;

use super::operands::immediate;
use super::{Assembler, Compiler};
use crate::abi::{RAX, RCX};

/// Assembles `before [address] after`, for an address that `bounded` has given.
macro_rules! access {
    ($asm:expr, $address:expr, [$($before:tt)*] [$($after:tt)*]) => {
        match $address {
            Bounded::Constant(offset) => x64!($asm ; $($before)* [r14 + offset] $($after)*),
            Bounded::Bytes(index, offset) => x64!($asm ; $($before)* [r14 + Rq(index) + offset] $($after)*),
            Bounded::Cells(index, offset) => x64!($asm ; $($before)* [r14 + Rq(index) * 8 + offset] $($after)*),
        }
    };
}

/// How far apart two accesses through one index may be to share a check, and how many steps apart.
const NEARBY_BYTES: u32 = 64;
const NEARBY_STEPS: usize = 8;

/// An address that is known to be in bounds.
enum Bounded {
    Constant(i32),
    /// An index register and an offset.
    Bytes(u8, i32),
    Cells(u8, i32),
}

impl Compiler<'_> {
    pub(super) fn load_memory(&mut self, width: Width, dst: Operand, address: Address) {
        let (address, target) = (self.bounded(width, address), self.target(dst));
        match (width, dst) {
            (Width::Byte, _) => access!(self.asm, address, [movzx Rd(target), BYTE] []),
            (Width::Word, _) => access!(self.asm, address, [movsxd Rq(target), DWORD] []),
            (Width::Cell, Operand::Float(xmm)) => {
                return access!(self.asm, address, [movsd Rx(xmm), QWORD] []);
            }
            _ => access!(self.asm, address, [mov Rq(target), QWORD] []),
        }
        self.store(dst, target);
    }

    pub(super) fn store_memory(&mut self, width: Width, address: Address, src: Operand) {
        let address = self.bounded(width, address);
        if let Some(n) = immediate(src) {
            return match width {
                Width::Byte => access!(self.asm, address, [mov BYTE] [, n as i8]),
                Width::Word => access!(self.asm, address, [mov DWORD] [, n]),
                _ => access!(self.asm, address, [mov QWORD] [, n]),
            };
        }
        let source = self.in_register(src, RCX);
        match width {
            Width::Byte => access!(self.asm, address, [mov BYTE] [, Rb(source)]),
            Width::Word => access!(self.asm, address, [mov DWORD] [, Rd(source)]),
            _ => access!(self.asm, address, [mov QWORD] [, Rq(source)]),
        }
    }

    fn bounded(&mut self, width: Width, address: Address) -> Bounded {
        let Some(index) = address.index else { return Bounded::Constant(address.offset) };
        let index = self.in_register(index, RAX);
        if self.step.exit.is_some() && !self.checked[self.at] {
            let (low, high) = self.cover_neighbours(width, address);
            self.check_bounds(index, address.scaled, low, high);
        }
        if address.scaled {
            Bounded::Cells(index, address.offset)
        } else {
            Bounded::Bytes(index, address.offset)
        }
    }

    /// The offsets that this access reaches, together with those that follow it closely through the same index.
    /// At the very edge of memory that may exit for an access that would not have run, which costs only time.
    fn cover_neighbours(&mut self, width: Width, first: Address) -> (i32, i64) {
        let end = |address: Address, width: Width| i64::from(address.offset) + i64::from(width.size());
        let (mut low, mut high) = (first.offset, end(first, width));
        let steps = &self.unit.steps;
        for at in (self.at + 1..steps.len()).take(NEARBY_STEPS) {
            let (previous, step) = (steps[at - 1].op, &steps[at]);
            let writes_slots = matches!(
                previous,
                Op::Move2 { .. } | Op::Rotate { .. } | Op::Service { .. } | Op::Shift { .. }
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
                && (address.index, address.scaled) == (first.index, first.scaled)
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
        let exactly = move |asm: &mut Assembler| {
            if scaled {
                x64!(asm ; lea rdx, [Rq(index) * 8 + low])
            } else {
                x64!(asm ; lea rdx, [Rq(index) + low])
            }
            x64!(asm ; cmp rdx, limit ; jae =>exit);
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
