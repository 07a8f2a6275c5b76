//! Arrays, and calls into the runtime.

use std::mem::offset_of;

use dynasmrt::DynamicLabel;
use lockstep_bytecode::{Instruction, Opcode, tag};
use lockstep_lower::Operand::{self, Imm, Slot};
use lockstep_lower::{Op, Probe};
use lockstep_runtime::dynamic::typed;
use lockstep_runtime::heap::Array;
use lockstep_runtime::{Value, service};

use super::Compiler;
use crate::abi::{RAX, RCX, RDX, VOLATILE, field};
use crate::engine;

const START: i32 = offset_of!(Array, start) as i32;
const LENGTH: i32 = offset_of!(Array, length) as i32;
const SHARED: i32 = offset_of!(Array, shared) as i32;
const PAYLOAD: i32 = offset_of!(Value, payload) as i32;
const TAG: i32 = offset_of!(Value, tag) as i32;
const _: () =
    assert!(size_of::<Array>() == 16 && size_of::<Value>() == 16, "the templates index by shifting");

impl Compiler<'_> {
    /// Points `rcx` at an array's record.
    fn find_array(&mut self, array: Operand, missing: DynamicLabel) {
        self.load(RCX, array);
        x64!(self.asm ; cmp rcx, [r15 + field!(array_count)] ; jae =>missing ; shl rcx, 4 ; add rcx, [r15 + field!(arrays)]);
    }

    /// Points `rax` at an item, which if it is `for_writing` must not be shared.
    fn find_item(&mut self, array: Operand, index: Operand, for_writing: bool, missing: DynamicLabel) {
        self.find_array(array, missing);
        let index = self.in_register(index, RDX);
        x64!(self.asm ; mov eax, [rcx + LENGTH] ; cmp Rq(index), rax ; jae =>missing);
        if for_writing {
            x64!(self.asm ; cmp Rd(index), [rcx + SHARED] ; jb =>missing);
        }
        x64!(self.asm ; mov eax, [rcx + START] ; add rax, Rq(index) ; shl rax, 4 ; add rax, [r15 + field!(items)]);
    }

    pub(super) fn length(&mut self, dst: Operand, array: Operand) {
        let (missing, found, target) =
            (self.asm.new_dynamic_label(), self.asm.new_dynamic_label(), self.target(dst));
        self.find_array(array, missing);
        x64!(self.asm ; mov Rd(target), [rcx + LENGTH] ; =>found);
        self.out_of_line(move |asm| x64!(asm ; =>missing ; xor Rd(target), Rd(target) ; jmp =>found));
        self.store(dst, target);
    }

    pub(super) fn item(&mut self, dst: Operand, tag: Operand, array: Operand, index: Operand) {
        static NULL: Value = Value::NULL;
        let (missing, found) = (self.asm.new_dynamic_label(), self.asm.new_dynamic_label());
        self.find_item(array, index, false, missing);
        x64!(self.asm ; =>found);
        self.out_of_line(move |asm| x64!(asm ; =>missing ; mov rax, QWORD (&raw const NULL).expose_provenance() as i64 ; jmp =>found));
        self.read(tag, RCX, RAX, TAG);
        self.read(dst, RCX, RAX, PAYLOAD);
    }

    pub(super) fn item_of(&mut self, dst: Operand, array: Operand, index: Operand, tag: u32) {
        let exit = self.exit();
        self.find_item(array, index, false, exit);
        x64!(self.asm ; cmp QWORD [rax + TAG], tag as i32 ; jne =>exit);
        self.read(dst, RCX, RAX, PAYLOAD);
    }

    pub(super) fn set_item(&mut self, array: Operand, index: Operand, payload: Operand, tag: Operand) {
        let exit = self.exit();
        self.find_item(array, index, true, exit);
        self.write(RAX, PAYLOAD, payload);
        self.write(RAX, TAG, tag);
    }

    pub(super) fn service(&mut self, instruction: Instruction, end: i32) {
        let done = self.asm.new_dynamic_label();
        self.fast_paths(instruction.opcode, end, done);
        let [first, second] = instruction.operands.map(u64::from);
        let service = service(instruction.opcode) as usize as u64;
        self.call_rust(engine::serve as *const (), end, [service, first | second << 32]);
        x64!(self.asm ; =>done);
    }

    pub(super) fn observe(&mut self, Probe { pc, depths: [first, second, result] }: Probe, end: i32) {
        self.call_rust(
            engine::observe as *const (),
            end,
            [pc.into(), u32::from_le_bytes([first, second, result, 0]).into()],
        );
    }

    /// Where lowering knew no types, the commonest ones are still handled inline, by the templates for typed operations.
    fn fast_paths(&mut self, opcode: Opcode, end: i32, done: DynamicLabel) {
        let (a, a_tag, b) = (Slot(end - 4), Slot(end - 3), Slot(end - 2));
        let paths = match typed(opcode) {
            Some((on_ints, on_floats)) => {
                let typed = [(tag::INT, Some(on_ints)), (tag::FLOAT, on_floats)].into_iter();
                typed
                    .filter_map(|(tag, opcode)| {
                        Some(([tag, tag], Op::Binary { opcode: opcode?, dst: a, a, b }))
                    })
                    .collect()
            }
            None if opcode == Opcode::Index => {
                vec![([tag::ARRAY, tag::INT], Op::Item { dst: a, tag: a_tag, array: a, index: b })]
            }
            None => Vec::new(),
        };
        for (tags, op) in paths {
            let other = self.asm.new_dynamic_label();
            for (slot, tag) in [end - 3, end - 1].into_iter().zip(tags) {
                x64!(self.asm ; cmp QWORD [rbx + 8 * slot], tag as i32 ; jne =>other);
            }
            self.operation(op);
            x64!(self.asm ; jmp =>done ; =>other);
        }
    }

    /// Calls `function(context, end, arguments…)`, and exits if it gives false.
    fn call_rust(&mut self, function: *const (), end: i32, arguments: [u64; 2]) {
        let is_live = |bit: u8| self.step.live >> bit & 1 == 1;
        let integers = (0..)
            .zip(&self.registers)
            .filter(|&(number, register)| is_live(number) && VOLATILE.contains(register));
        let integers: Vec<_> = integers.map(|(_, &register)| register).collect();
        let floats: Vec<_> = (0..16).filter(|&xmm| is_live(16 + xmm)).collect();
        let place = |register: u8| field!(registers) + 8 * i32::from(register);

        integers.iter().for_each(|&register| x64!(self.asm ; mov [r15 + place(register)], Rq(register)));
        floats.iter().for_each(|&xmm| x64!(self.asm ; movsd [r15 + place(16 + xmm)], Rx(xmm)));
        self.load(RDX, Imm(arguments[0]));
        self.load(RCX, Imm(arguments[1]));
        // Guest calls push single words, so the stack may be at any alignment.
        x64!(self.asm
            ; mov rdi, r15 ; lea rsi, [rbx + 8 * end]
            ; mov [r15 + place(4)], rsp ; and rsp, -16
            ; mov rax, QWORD function.addr() as i64 ; call rax
            ; mov rsp, [r15 + place(4)]
        );
        integers.iter().for_each(|&register| x64!(self.asm ; mov Rq(register), [r15 + place(register)]));
        floats.iter().for_each(|&xmm| x64!(self.asm ; movsd Rx(xmm), [r15 + place(16 + xmm)]));
        let exit = self.exit();
        x64!(self.asm ; test al, al ; jz =>exit);
    }
}
