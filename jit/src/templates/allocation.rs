//! Allocation in line. Each template does just what the runtime does when nothing has to grow or be copied,
//! so that all engines' heaps stay equal.

use std::mem::offset_of;

use dynasmrt::DynamicLabel;
use lockstep_bytecode::{Builtin, Instruction, Opcode, tag};
use lockstep_lower::Operand::{self, Slot};
use lockstep_lower::Seal;
use lockstep_runtime::World;
use lockstep_runtime::heap::{Array, Hash, Heap, UNIT, UNKNOWN};

use super::Compiler;
use super::heap::{LENGTH, NAMED, SHARED, START, naming};
use crate::abi::{RAX, RCX, RDX, field, near};

const SPARE: i8 = offset_of!(Array, spare) as i8;
const OLDER: i8 = offset_of!(Array, older) as i8;
const CAPACITY: i8 = offset_of!(Hash, capacity) as i8;

/// The offset in the [`World`] of one of the heap's counters.
macro_rules! counter {
    ($name:ident) => {
        (offset_of!(World, heap) + Heap::COUNTERS.$name) as i32
    };
}

impl Compiler<'_> {
    pub(super) fn allocate(
        &mut self,
        dst: Operand,
        items: Operand,
        length: u32,
        hash: bool,
        seal: Option<&Seal>,
    ) {
        let capacity = Heap::first_capacity(length as usize);
        let (count, bytes) = match hash {
            true => (2 * capacity as i32, Heap::hash_size(capacity)),
            false => (length as i32, Heap::array_size(length as usize)),
        };
        let (exit, filled) = (self.exit(), counter!(items));
        x64!(self.asm
            ; mov rcx, [r15 + field!(world)]
            ; mov rdx, [rcx + filled] ; add rdx, count ; cmp rdx, [r15 + field!(item_count)] ; ja =>exit
        );
        self.take_handle(bytes, hash, exit);
        x64!(self.asm ; mov [rcx + filled], rdx ; sub rdx, count);
        // The rest of a free record is zero already.
        self.point_at_record(RCX, RAX, hash);
        if hash {
            x64!(self.asm
                ; mov DWORD [BYTE rcx + CAPACITY], capacity as i32
                ; mov DWORD [BYTE rcx + NAMED], naming(length as usize, seal)
            );
        }
        x64!(self.asm
            ; mov [BYTE rcx + START], edx ; mov DWORD [BYTE rcx + LENGTH], length as i32
            ; shl rdx, 4 ; add rdx, [BYTE r15 + near!(items)]
        );
        self.store(dst, RAX);
        self.store(items, RDX);
    }

    /// Accounts for `bytes` and leaves a new handle in `rax`, or else changes nothing. `rcx` points to the world.
    fn take_handle(&mut self, bytes: usize, hash: bool, full: DynamicLabel) {
        let [fresh, free, slots, free_list] = match hash {
            true => [counter!(hashes), counter!(free_hashes), field!(hash_count), field!(free_hashes)],
            false => [counter!(arrays), counter!(free_arrays), field!(array_count), field!(free_arrays)],
        };
        let (used, bytes) = (counter!(used), bytes as i32);
        x64!(self.asm
            ; mov rax, [rcx + used] ; add rax, bytes ; cmp rax, [rcx + counter!(threshold)] ; ja =>full
            // The handle is the last of the free ones, or else the first that has never been used.
            ; mov rax, [rcx + free] ; sub rax, 1 ; jae >reuse
            ; mov rax, [rcx + fresh] ; cmp rax, [r15 + slots] ; jae =>full
            ; add QWORD [rcx + fresh], 1
            ; jmp >found
            ; reuse:
            ; mov [rcx + free], rax ; shl rax, 2 ; add rax, [r15 + free_list] ; mov eax, [rax]
            ; found:
            ; add QWORD [rcx + used], bytes
        );
    }

    /// `push` and `rest`, where the new array can share the old one's items. Anything else is left to the service.
    pub(super) fn sharing_path(&mut self, instruction: Instruction, end: i32, done: DynamicLabel) {
        let builtin =
            Builtin::from_number(instruction.operand()).filter(|_| instruction.opcode == Opcode::Builtin);
        let (template, array): (fn(&mut Self, i32, DynamicLabel), _) =
            match (builtin, instruction.operands[1]) {
                (Some(Builtin::Push), 2) => (Self::push_item, end - 4),
                (Some(Builtin::Rest), 1) => (Self::drop_first_item, end - 2),
                _ => return,
            };
        let other = self.asm.new_dynamic_label();
        self.expect_tags([(array + 1, tag::ARRAY)], other);
        self.find_array(Slot(array), other);
        template(self, array, other);
        x64!(self.asm ; jmp =>done ; =>other);
    }

    /// `rcx` points to the array's record.
    fn push_item(&mut self, array: i32, other: DynamicLabel) {
        x64!(self.asm ; cmp DWORD [BYTE rcx + SPARE], 0 ; je =>other);
        self.share(array, other);
        x64!(self.asm
            ; sub DWORD [BYTE rcx + SPARE], 1
            ; mov [BYTE rcx + SHARED], eax ; add eax, 1 ; mov [BYTE rcx + LENGTH], eax
            ; mov edx, [BYTE rdx + START] ; mov [BYTE rcx + START], edx
            ; add rax, rdx ; shl rax, 4 ; add rax, [BYTE r15 + near!(items)]
            ; mov rcx, [rbx + 8 * (array + 2)] ; mov [rax - 16], rcx
            ; mov rcx, [rbx + 8 * (array + 3)] ; mov [rax - 8], rcx
        );
    }

    /// `rcx` points to the array's record.
    fn drop_first_item(&mut self, array: i32, other: DynamicLabel) {
        x64!(self.asm ; cmp DWORD [BYTE rcx + LENGTH], 0 ; je =>other);
        self.share(array, other);
        x64!(self.asm
            ; mov DWORD [BYTE rcx + OLDER], UNKNOWN as i32 ; mov DWORD [BYTE rdx + OLDER], UNKNOWN as i32
            ; sub eax, 1 ; mov [BYTE rcx + LENGTH], eax ; mov [BYTE rcx + SHARED], eax
            ; mov eax, [BYTE rdx + START] ; add eax, 1 ; mov [BYTE rcx + START], eax
        );
    }

    /// Marks the array in a slot as shared, and puts a new one in its place, which knows it and has its spare places.
    /// It leaves `rdx` pointing to the old record and `rcx` to the new, and the old length in `rax`.
    fn share(&mut self, array: i32, full: DynamicLabel) {
        x64!(self.asm ; mov rdx, rcx ; mov rcx, [r15 + field!(world)]);
        self.take_handle(UNIT, false, full);
        self.point_at_record(RCX, RAX, false);
        x64!(self.asm
            ; push QWORD [rbx + 8 * array] ; mov [rbx + 8 * array], rax ; pop rax
            ; add eax, 1 ; mov [BYTE rcx + OLDER], eax
            ; mov eax, [BYTE rdx + SPARE] ; mov [BYTE rcx + SPARE], eax ; mov DWORD [BYTE rdx + SPARE], 0
            ; mov eax, [BYTE rdx + LENGTH] ; mov [BYTE rdx + SHARED], eax
        );
    }
}
