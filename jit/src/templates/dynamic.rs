//! Arrays, and calls into the runtime.

use std::mem::offset_of;

use dynasmrt::DynamicLabel;
use lockstep_bytecode::{Instruction, Opcode, tag};
use lockstep_lower::Operand::{self, Imm, Slot};
use lockstep_lower::{Element, Op, Probe};
use lockstep_runtime::dynamic::typed;
use lockstep_runtime::heap::{Array, Hash};
use lockstep_runtime::{Value, service};

use super::Compiler;
use super::operands::immediate;
use crate::abi::{RAX, RCX, RDX, VOLATILE, field};
use crate::engine;

const START: i8 = offset_of!(Array, start) as i8;
const LENGTH: i8 = offset_of!(Array, length) as i8;
const SHARED: i8 = offset_of!(Array, shared) as i8;
const PAYLOAD: i8 = offset_of!(Value, payload) as i8;
const TAG: i8 = offset_of!(Value, tag) as i8;
const _: () = assert!(
    size_of::<Array>() == 16 && size_of::<Value>() == 16 && size_of::<Hash>() == 24,
    "the templates scale indices by these"
);

impl Compiler<'_> {
    /// Points `rcx` at an array's record.
    fn find_array(&mut self, array: Operand, missing: DynamicLabel) {
        self.load(RCX, array);
        x64!(self.asm ; cmp rcx, [r15 + field!(array_count)] ; jae =>missing ; shl rcx, 4 ; add rcx, [r15 + field!(arrays)]);
    }

    /// Points `rax` at an element, which if it is `for_writing` must not be shared.
    fn find(&mut self, element: Element, for_writing: bool, missing: DynamicLabel) {
        match (element.key, immediate(element.index)) {
            (Some(key), Some(number)) => return self.find_entry(element.object, number, key),
            (_, Some(index)) => {
                self.find_array(element.object, missing);
                x64!(self.asm ; cmp DWORD [BYTE rcx + LENGTH], index ; jbe =>missing);
                if for_writing {
                    x64!(self.asm ; cmp DWORD [BYTE rcx + SHARED], index ; ja =>missing);
                }
                x64!(self.asm ; mov eax, [BYTE rcx + START]);
                if index != 0 {
                    x64!(self.asm ; add rax, index);
                }
            }
            _ => {
                self.find_array(element.object, missing);
                let index = self.in_register(element.index, RDX);
                x64!(self.asm ; mov eax, [BYTE rcx + LENGTH] ; cmp Rq(index), rax ; jae =>missing);
                if for_writing {
                    x64!(self.asm ; cmp Rd(index), [BYTE rcx + SHARED] ; jb =>missing);
                }
                x64!(self.asm ; mov eax, [BYTE rcx + START] ; add rax, Rq(index));
            }
        }
        x64!(self.asm ; shl rax, 4 ; add rax, [r15 + field!(items)]);
    }

    fn find_entry(&mut self, hash: Operand, number: i32, key: u64) {
        let (hash, exit) = (self.in_register(hash, RCX), self.exit());
        self.load(RDX, Imm(key));
        x64!(self.asm
            ; cmp Rq(hash), [r15 + field!(hash_count)] ; jae =>exit
            ; lea rax, [Rq(hash) + Rq(hash) * 2] ; mov rcx, [r15 + field!(hashes)]
            ; cmp DWORD [rcx + rax * 8 + offset_of!(Hash, length) as i32], number ; jbe =>exit
            ; mov eax, [rcx + rax * 8 + offset_of!(Hash, start) as i32]
            ; mov ecx, number ; lea rax, [rax + rcx * 2 + 1] ; shl rax, 4 ; add rax, [r15 + field!(items)]
            ; cmp rdx, [BYTE rax + PAYLOAD - 16] ; jne =>exit
            ; cmp QWORD [BYTE rax + TAG - 16], tag::STRING as i32 ; jne =>exit
        );
    }

    pub(super) fn length(&mut self, dst: Operand, array: Operand) {
        let (missing, found, target) =
            (self.asm.new_dynamic_label(), self.asm.new_dynamic_label(), self.target(dst));
        self.find_array(array, missing);
        x64!(self.asm ; mov Rd(target), [BYTE rcx + LENGTH] ; =>found);
        self.out_of_line(move |asm| x64!(asm ; =>missing ; xor Rd(target), Rd(target) ; jmp =>found));
        self.store(dst, target);
    }

    pub(super) fn item(&mut self, dst: Operand, tag: Operand, element: Element) {
        static NULL: Value = Value::NULL;
        let (missing, found) = (self.asm.new_dynamic_label(), self.asm.new_dynamic_label());
        self.find(element, false, missing);
        x64!(self.asm ; =>found);
        self.out_of_line(move |asm| x64!(asm ; =>missing ; mov rax, QWORD (&raw const NULL).expose_provenance() as i64 ; jmp =>found));
        self.read(tag, RCX, RAX, TAG.into());
        self.read(dst, RCX, RAX, PAYLOAD.into());
    }

    pub(super) fn item_of(&mut self, dst: Operand, element: Element, tag: u32) {
        let exit = self.exit();
        self.find(element, false, exit);
        x64!(self.asm ; cmp QWORD [BYTE rax + TAG], tag as i32 ; jne =>exit);
        self.read(dst, RCX, RAX, PAYLOAD.into());
    }

    pub(super) fn set_item(&mut self, element: Element, payload: Operand, tag: Operand) {
        let exit = self.exit();
        self.find(element, true, exit);
        self.write(RAX, PAYLOAD.into(), payload);
        self.write(RAX, TAG.into(), tag);
    }

    pub(super) fn service(&mut self, instruction: Instruction, end: i32) {
        let done = self.asm.new_dynamic_label();
        self.fast_paths(instruction.opcode, end, done);
        let [first, second] = instruction.operands.map(u64::from);
        let service = service(instruction) as usize as u64;
        self.call_rust(engine::serve as *const (), end, [service, first | second << 32]);
        x64!(self.asm ; =>done);
    }

    pub(super) fn observe(&mut self, probe: Probe, end: i32) {
        self.call_rust(engine::observe as *const (), end, [probe.to_bits(), 0]);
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
                vec![(
                    [tag::ARRAY, tag::INT],
                    Op::Item { dst: a, tag: a_tag, element: Element { object: a, index: b, key: None } },
                )]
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
