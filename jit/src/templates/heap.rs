//! The steps of an opened access to the heap.

use std::mem::offset_of;

use lockstep_lower::{Counted, Operand, Place};
use lockstep_runtime::Value;
use lockstep_runtime::heap::{Array, Hash};

use super::Compiler;
use super::operands::immediate;
use crate::abi::{RAX, RCX, RDX, field};

pub(super) const START: i8 = offset_of!(Array, start) as i8;
pub(super) const LENGTH: i8 = offset_of!(Array, length) as i8;
pub(super) const SHARED: i8 = offset_of!(Array, shared) as i8;
pub(super) const NAMED: i8 = offset_of!(Hash, named) as i8;
const _: () = {
    assert!(
        size_of::<Array>() == 20 && size_of::<Value>() == 16 && size_of::<Hash>() == 24,
        "indices are scaled by these"
    );
    assert!(
        offset_of!(Hash, start) == START as usize && offset_of!(Hash, length) == LENGTH as usize,
        "records start alike"
    );
};

/// Assembles `before [place] after`. It may take `rax` and `rdx`.
macro_rules! access {
    ($compiler:expr, $place:expr, [$($before:tt)*] [$($after:tt)*]) => {{
        let (base, offset) = ($compiler.in_register($place.base, RAX), 8 * $place.offset);
        match ($place.index.map(|index| $compiler.in_register(index, RDX)), i8::try_from(offset)) {
            (None, Ok(offset)) => x64!($compiler.asm ; $($before)* [BYTE Rq(base) + offset] $($after)*),
            (None, Err(_)) => x64!($compiler.asm ; $($before)* [Rq(base) + offset] $($after)*),
            (Some(index), Ok(offset)) => x64!($compiler.asm ; $($before)* [BYTE Rq(base) + Rq(index) * 8 + offset] $($after)*),
            (Some(index), Err(_)) => x64!($compiler.asm ; $($before)* [Rq(base) + Rq(index) * 8 + offset] $($after)*),
        }
    }};
}

impl Compiler<'_> {
    pub(super) fn find_record(&mut self, dst: Operand, handle: Operand, hash: bool) {
        let (handle, target, exit) = (self.in_register(handle, RAX), self.target(dst), self.exit());
        let (table, count) =
            if hash { (field!(hashes), field!(hash_count)) } else { (field!(arrays), field!(array_count)) };
        x64!(self.asm ; cmp Rq(handle), [r15 + count] ; jae =>exit ; mov rcx, [r15 + table]);
        if hash {
            x64!(self.asm ; lea rax, [Rq(handle) + Rq(handle) * 2] ; lea Rq(target), [rcx + rax * 8])
        } else {
            x64!(self.asm ; lea rax, [Rq(handle) + Rq(handle) * 4] ; lea Rq(target), [rcx + rax * 4])
        }
        self.store(dst, target);
    }

    pub(super) fn count(&mut self, dst: Operand, record: Operand, of: Counted) {
        let (record, target) = (self.in_register(record, RAX), self.target(dst));
        match of {
            Counted::Length => x64!(self.asm ; mov Rd(target), [BYTE Rq(record) + LENGTH]),
            Counted::Shared => x64!(self.asm ; mov Rd(target), [BYTE Rq(record) + SHARED]),
            Counted::Named => x64!(self.asm ; movzx Rd(target), WORD [BYTE Rq(record) + NAMED]),
        }
        self.store(dst, target);
    }

    pub(super) fn items(&mut self, dst: Operand, record: Operand) {
        let (record, target) = (self.in_register(record, RAX), self.target(dst));
        x64!(self.asm ; mov Rd(target), [BYTE Rq(record) + START] ; shl Rq(target), 4 ; add Rq(target), [r15 + field!(items)]);
        self.store(dst, target);
    }

    pub(super) fn read_place(&mut self, dst: Operand, place: Place) {
        if let Operand::Float(xmm) = dst {
            return access!(self, place, [movsd Rx(xmm), QWORD] []);
        }
        let target = self.target(dst);
        access!(self, place, [mov Rq(target), QWORD] []);
        self.store(dst, target);
    }

    pub(super) fn write_place(&mut self, place: Place, src: Operand) {
        match (src, immediate(src)) {
            (_, Some(n)) => access!(self, place, [mov QWORD] [, n]),
            (Operand::Float(xmm), _) => access!(self, place, [movsd QWORD] [, Rx(xmm)]),
            _ => {
                let source = self.in_register(src, RCX);
                access!(self, place, [mov QWORD] [, Rq(source)]);
            }
        }
    }

    pub(super) fn expect(&mut self, place: Place, cell: u64) {
        if let Some(n) = immediate(Operand::Imm(cell)) {
            access!(self, place, [cmp QWORD] [, n]);
        } else {
            self.load(RCX, Operand::Imm(cell));
            access!(self, place, [cmp QWORD] [, rcx]);
        }
        let exit = self.exit();
        x64!(self.asm ; jne =>exit);
    }
}
