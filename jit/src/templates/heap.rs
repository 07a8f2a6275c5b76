//! The steps of an opened access to the heap.

use std::mem::offset_of;

use dynasmrt::DynamicLabel;
use lockstep_lower::{Counted, Operand, Place, Seal};
use lockstep_runtime::Value;
use lockstep_runtime::heap::{Array, Hash};

use super::Compiler;
use super::operands::immediate;
use crate::abi::{RAX, RCX, RDX, near};

pub(super) const START: i8 = offset_of!(Array, start) as i8;
pub(super) const LENGTH: i8 = offset_of!(Array, length) as i8;
pub(super) const SHARED: i8 = offset_of!(Array, shared) as i8;
pub(super) const NAMED: i8 = offset_of!(Hash, named) as i8;
const _: () = {
    assert!(size_of::<Value>() == 16, "indices are scaled by this");
    assert!(
        offset_of!(Hash, start) == START as usize && offset_of!(Hash, length) == LENGTH as usize,
        "records start alike"
    );
    assert!(
        offset_of!(Hash, in_use) == NAMED as usize + 1 && offset_of!(Hash, seal) == NAMED as usize + 2,
        "these make one word"
    );
};

/// The word at `NAMED` in the record of a hash that is in use.
pub(super) fn naming(named: usize, seal: Option<&Seal>) -> i32 {
    named as i32 | 1 << 8 | i32::from(seal.map_or(0, |seal| seal.number)) << 16
}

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
        self.check_handle(handle, hash, exit);
        // Programs chase handles, and two additions are quicker than a multiplication.
        const { assert!(size_of::<Hash>() == 3 * 8 && size_of::<Array>() == 5 * 4) };
        let (table, times, scale) = if hash { (near!(hashes), 3, 8) } else { (near!(arrays), 5, 4) };
        x64!(self.asm ; mov rcx, [BYTE r15 + table]);
        self.add_scaled(true, RAX, handle, handle, times - 1);
        self.add_scaled(true, target, RCX, RAX, scale);
        self.store(dst, target);
    }

    /// Points one register at the record of the array or hash whose handle is in another.
    pub(super) fn follow_handle(&mut self, target: u8, handle: u8, hash: bool, forged: DynamicLabel) {
        self.check_handle(handle, hash, forged);
        self.point_at_record(target, handle, hash);
    }

    fn check_handle(&mut self, handle: u8, hash: bool, forged: DynamicLabel) {
        let count = if hash { near!(hash_count) } else { near!(array_count) };
        x64!(self.asm ; cmp Rq(handle), [BYTE r15 + count] ; jae =>forged);
    }

    /// What [`follow_handle`](Self::follow_handle) does with one that is known to be in range.
    pub(super) fn point_at_record(&mut self, target: u8, handle: u8, hash: bool) {
        let (table, size) =
            if hash { (near!(hashes), size_of::<Hash>()) } else { (near!(arrays), size_of::<Array>()) };
        x64!(self.asm ; imul Rq(target), Rq(handle), BYTE size as i8 ; add Rq(target), [BYTE r15 + table]);
    }

    pub(super) fn count(&mut self, dst: Operand, record: Operand, of: Counted) {
        let (record, target) = (self.in_register(record, RAX), self.target(dst));
        match of {
            Counted::Length => x64!(self.asm ; mov Rd(target), [BYTE Rq(record) + LENGTH]),
            Counted::Shared => x64!(self.asm ; mov Rd(target), [BYTE Rq(record) + SHARED]),
            Counted::Named => x64!(self.asm ; movzx Rd(target), BYTE [BYTE Rq(record) + NAMED]),
        }
        self.store(dst, target);
    }

    /// A hash that lacks the seal has its keys compared, and then gets it.
    pub(super) fn check_seal(&mut self, record: Operand, seal: &'static Seal) {
        let (record, exit, word) =
            (self.in_register(record, RDX), self.exit(), naming(seal.keys.len(), Some(seal)));
        let [unsealed, sealed] = [(); 2].map(|()| self.asm.new_dynamic_label());
        x64!(self.asm ; cmp DWORD [BYTE Rq(record) + NAMED], word ; jne =>unsealed ; =>sealed);
        self.out_of_line(move |asm| {
            x64!(asm
                ; =>unsealed ; cmp BYTE [BYTE Rq(record) + NAMED], seal.keys.len() as i8 ; jne =>exit
                ; mov eax, [BYTE Rq(record) + START] ; shl rax, 4 ; add rax, [BYTE r15 + near!(items)]
            );
            for (offset, &key) in (0..).step_by(2 * size_of::<Value>()).zip(&seal.keys) {
                x64!(asm ; mov rcx, QWORD key as i64 ; cmp [rax + offset], rcx ; jne =>exit);
            }
            x64!(asm ; mov DWORD [BYTE Rq(record) + NAMED], word ; jmp =>sealed);
        });
    }

    pub(super) fn items(&mut self, dst: Operand, record: Operand) {
        let (record, target) = (self.in_register(record, RAX), self.target(dst));
        x64!(self.asm ; mov Rd(target), [BYTE Rq(record) + START] ; shl Rq(target), 4 ; add Rq(target), [BYTE r15 + near!(items)]);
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
        if let Ok(n) = i8::try_from(cell) {
            access!(self, place, [cmp QWORD] [, BYTE n.into()]);
        } else if let Some(n) = immediate(Operand::Imm(cell)) {
            access!(self, place, [cmp QWORD] [, n]);
        } else {
            self.load(RCX, Operand::Imm(cell));
            access!(self, place, [cmp QWORD] [, rcx]);
        }
        let exit = self.exit();
        x64!(self.asm ; jne =>exit);
    }
}
