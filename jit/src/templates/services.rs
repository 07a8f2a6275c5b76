//! Calls into the runtime.

use dynasmrt::DynamicLabel;
use lockstep_bytecode::{Builtin, Family, Instruction, Opcode, tag};
use lockstep_lower::Operand::{Imm, Slot};
use lockstep_lower::{Element, Op, Probe};
use lockstep_runtime::dynamic::typed;
use lockstep_runtime::heap::{LENGTH_SHIFT, LONG, SHORT_LIMIT};
use lockstep_runtime::service;

use super::Compiler;
use crate::abi::{RCX, RDX, VOLATILE, field};
use crate::callbacks;

impl Compiler<'_> {
    pub(super) fn service(&mut self, instruction: Instruction, end: i32) {
        let done = self.asm.new_dynamic_label();
        self.fast_paths(instruction.opcode, end, done);
        match instruction.opcode {
            Opcode::SetIndex => self.own_item_path(end, done),
            Opcode::VAdd => self.short_string_path(end, done),
            operator @ (Opcode::VEq | Opcode::VNe) => self.string_equality_path(operator, end, done),
            _ => {}
        }
        self.sharing_path(instruction, end, done);
        let [first, second] = instruction.operands.map(u64::from);
        let service = service(instruction) as usize as u64;
        // An operator allocates nothing but strings, and no procedure touches the heap.
        let on_heap = match instruction.opcode {
            Opcode::Host => !self.unit.is_procedure,
            Opcode::Builtin => Builtin::from_number(instruction.operand()).is_some_and(Builtin::makes_array),
            opcode => {
                opcode.family() == Family::Dynamic && opcode != Opcode::Index && typed(opcode).is_none()
            }
        };
        let serve = if on_heap {
            callbacks::serve::<true> as *const ()
        } else {
            callbacks::serve::<false> as *const ()
        };
        self.call_rust(serve, end, [service, first | second << 32]);
        if instruction.opcode == Opcode::MemGrow && self.layout.uses_memory {
            x64!(self.asm ; mov r14, [r15 + field!(memory)]);
        }
        x64!(self.asm ; =>done);
    }

    pub(super) fn observe(&mut self, probe: Probe, end: i32) {
        self.call_rust(callbacks::observe as *const (), end, [probe.to_bits(), 0]);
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
            self.expect_tags([(end - 3, tags[0]), (end - 1, tags[1])], other);
            self.operation(op);
            x64!(self.asm ; jmp =>done ; =>other);
        }
    }

    /// Writes an item that an array has and does not share.
    fn own_item_path(&mut self, end: i32, done: DynamicLabel) {
        let other = self.asm.new_dynamic_label();
        self.expect_tags([(end - 5, tag::ARRAY), (end - 3, tag::INT)], other);
        let element = Element { object: Slot(end - 6), index: Slot(end - 4), key: None };
        self.set_item(element, Slot(end - 2), Slot(end - 1), other);
        x64!(self.asm ; jmp =>done ; =>other);
    }

    /// Joins two strings as [`join_short`](lockstep_runtime::heap::join_short) does.
    fn short_string_path(&mut self, end: i32, done: DynamicLabel) {
        let (other, [a, b], shift) =
            (self.asm.new_dynamic_label(), [8 * (end - 4), 8 * (end - 2)], LENGTH_SHIFT as i8);
        self.expect_tags([(end - 3, tag::STRING), (end - 1, tag::STRING)], other);
        x64!(self.asm
            ; movzx ecx, BYTE [rbx + a + 7] ; movzx edx, BYTE [rbx + b + 7] ; add edx, ecx
            ; cmp edx, (SHORT_LIMIT >> LENGTH_SHIFT) as i32 ; jae =>other
            ; shl ecx, 3 ; mov rax, [rbx + b] ; shl rax, cl ; or rax, [rbx + a]
            ; shl rax, 64 - shift ; shrd rax, rdx, 64 - shift
            ; mov [rbx + a], rax ; jmp =>done
            ; =>other
        );
    }

    /// Compares two strings, if their payloads settle it.
    fn string_equality_path(&mut self, operator: Opcode, end: i32, done: DynamicLabel) {
        let (other, [a, b]) = (self.asm.new_dynamic_label(), [8 * (end - 4), 8 * (end - 2)]);
        let (short, unequal) = ((SHORT_LIMIT >> LENGTH_SHIFT) as i8, i32::from(operator == Opcode::VNe));
        self.expect_tags([(end - 3, tag::STRING), (end - 1, tag::STRING)], other);
        x64!(self.asm
            ; mov ecx, 1 - unequal ; mov rax, [rbx + a] ; xor rax, [rbx + b] ; jz BYTE >settled
            ; mov ecx, unequal
            ; movzx edx, BYTE [rbx + a + 7] ; cmp dl, short ; jb BYTE >settled ; cmp BYTE [rbx + b + 7], short ; jb BYTE >settled
            // Two strings in the heap differ if their fingerprints do.
            ; cmp dl, LONG as i8 ; jne =>other ; cmp dl, [rbx + b + 7] ; jne =>other ; shr rax, 32 ; jz =>other
            ; settled: ; mov [rbx + a], rcx ; jmp =>done
            ; =>other
        );
    }

    pub(super) fn expect_tags<const N: usize>(&mut self, tags: [(i32, u64); N], otherwise: DynamicLabel) {
        for (slot, tag) in tags {
            x64!(self.asm ; cmp QWORD [rbx + 8 * slot], tag as i32 ; jne =>otherwise);
        }
    }

    /// Calls `function(context, end, arguments…)`, and exits if it gives false.
    fn call_rust(&mut self, function: *const (), end: i32, arguments: [u64; 2]) {
        self.call_saving(&self.saved_registers(), function, |compiler| {
            compiler.load(RDX, Imm(arguments[0]));
            compiler.load(RCX, Imm(arguments[1]));
            x64!(compiler.asm ; lea rsi, [rbx + 8 * end]);
        });
        let exit = self.exit();
        x64!(self.asm ; test al, al ; jz =>exit);
    }

    /// The registers that this step needs and that Rust may overwrite: by hardware number, with the floats from 16.
    pub(super) fn saved_registers(&self) -> Vec<u8> {
        let is_live = |bit: u8| self.step.live >> bit & 1 == 1;
        let integers = (0..)
            .zip(&self.registers)
            .filter(|&(number, register)| is_live(number) && VOLATILE.contains(register));
        integers.map(|(_, &register)| register).chain((16..32).filter(|&bit| is_live(bit))).collect()
    }

    /// Calls a function on the thread's own stack, with the context and the further arguments that `pass` sets.
    pub(super) fn call_saving(&mut self, saved: &[u8], function: *const (), pass: impl FnOnce(&mut Self)) {
        let place = |register: u8| field!(spills) + 8 * i32::from(register);
        for &register in saved {
            match register.checked_sub(16) {
                Some(xmm) => x64!(self.asm ; movsd [r15 + place(register)], Rx(xmm)),
                None => x64!(self.asm ; mov [r15 + place(register)], Rq(register)),
            }
        }
        pass(self);
        x64!(self.asm
            ; mov rdi, r15 ; mov [r15 + place(4)], rsp ; mov rsp, [r15 + field!(host_stack)]
            ; mov rax, QWORD function.addr() as i64 ; call rax
            ; mov rsp, [r15 + place(4)]
        );
        for &register in saved {
            match register.checked_sub(16) {
                Some(xmm) => x64!(self.asm ; movsd Rx(xmm), [r15 + place(register)]),
                None => x64!(self.asm ; mov Rq(register), [r15 + place(register)]),
            }
        }
    }
}
