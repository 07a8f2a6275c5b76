//! Whole accesses to arrays and hashes, for where lowering has not opened them.

use std::mem::offset_of;

use dynasmrt::DynamicLabel;
use lockstep_lower::Operand::{self, Imm};
use lockstep_lower::{Element, Key};
use lockstep_runtime::Value;

use super::Compiler;
use super::heap::{LENGTH, NAMED, SHARED, START};
use super::operands::immediate;
use crate::abi::{RAX, RCX, RDX, near};

const PAYLOAD: i8 = offset_of!(Value, payload) as i8;
const TAG: i8 = offset_of!(Value, tag) as i8;

impl Compiler<'_> {
    /// Points `rcx` at an array's record.
    pub(super) fn find_array(&mut self, array: Operand, missing: DynamicLabel) {
        let handle = self.in_register(array, RCX);
        self.follow_handle(RCX, handle, false, missing);
    }

    /// Points `rax` at an element, which if it is `for_writing` must not be shared. It goes to `missing` if there is none,
    /// for an array with `rcx` at the record, and to `forged` if there is no such object.
    fn find(&mut self, element: Element, for_writing: bool, [forged, missing]: [DynamicLabel; 2]) {
        match (element.key, immediate(element.index)) {
            (Some(Key::Named(key)), Some(number)) => return self.find_entry(element.object, number, key),
            (Some(Key::Sought(tag)), _) => return self.search(element, tag, [forged, missing]),
            (Some(Key::Hinted), _) => return self.search_by_hint(element, [forged, missing]),
            (_, Some(index)) => {
                self.find_array(element.object, forged);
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
                self.find_array(element.object, forged);
                let index = self.in_register(element.index, RDX);
                x64!(self.asm ; mov eax, [BYTE rcx + LENGTH] ; cmp Rq(index), rax ; jae =>missing);
                if for_writing {
                    x64!(self.asm ; cmp Rd(index), [BYTE rcx + SHARED] ; jb =>missing);
                }
                x64!(self.asm ; mov eax, [BYTE rcx + START] ; add rax, Rq(index));
            }
        }
        x64!(self.asm ; shl rax, 4 ; add rax, [BYTE r15 + near!(items)]);
    }

    fn find_entry(&mut self, hash: Operand, number: i32, key: u64) {
        let (hash, exit) = (self.in_register(hash, RCX), self.exit());
        self.load(RDX, Imm(key));
        self.follow_handle(RAX, hash, true, exit);
        x64!(self.asm
            ; cmp BYTE [BYTE rax + NAMED], number as i8 ; jbe =>exit
            ; mov eax, [BYTE rax + START]
            ; mov ecx, number ; lea rax, [rax + rcx * 2 + 1] ; shl rax, 4 ; add rax, [BYTE r15 + near!(items)]
            ; cmp rdx, [BYTE rax + PAYLOAD - 16] ; jne =>exit
        );
    }

    pub(super) fn length(&mut self, dst: Operand, array: Operand) {
        let (exit, target) = (self.exit(), self.target(dst));
        self.find_array(array, exit);
        x64!(self.asm ; mov eax, [BYTE rcx + LENGTH] ; cmp eax, [BYTE rcx + SHARED] ; jb =>exit ; mov Rd(target), eax);
        self.store(dst, target);
    }

    pub(super) fn item(&mut self, dst: Operand, tag: Operand, element: Element) {
        static NULL: Value = Value::NULL;
        let (missing, found, exit) =
            (self.asm.new_dynamic_label(), self.asm.new_dynamic_label(), self.exit());
        self.find(element, false, [exit, missing]);
        x64!(self.asm ; =>found);
        self.out_of_line(move |asm| {
            x64!(asm ; =>missing);
            if element.key.is_none() {
                // A stale array only seems to be empty.
                x64!(asm ; mov eax, [BYTE rcx + LENGTH] ; cmp eax, [BYTE rcx + SHARED] ; jb =>exit);
            }
            x64!(asm ; mov rax, QWORD (&raw const NULL).expose_provenance() as i64 ; jmp =>found);
        });
        self.read(tag, RCX, RAX, TAG.into());
        self.read(dst, RCX, RAX, PAYLOAD.into());
    }

    pub(super) fn item_of(&mut self, dst: Operand, element: Element, tag: u32) {
        let exit = self.exit();
        self.find(element, false, [exit; 2]);
        x64!(self.asm ; cmp QWORD [BYTE rax + TAG], tag as i32 ; jne =>exit);
        self.read(dst, RCX, RAX, PAYLOAD.into());
    }

    pub(super) fn set_item(
        &mut self,
        element: Element,
        payload: Operand,
        tag: Operand,
        otherwise: DynamicLabel,
    ) {
        self.find(element, true, [otherwise; 2]);
        self.write(RAX, PAYLOAD.into(), payload);
        self.write(RAX, TAG.into(), tag);
    }
}
