//! Looking a key up. A small hash is searched in line. In a large one, a key that is not at home in the index is left to the
//! runtime. Where each key keeps to its place, a table of hints spares both.

use std::mem::offset_of;

use dynasmrt::DynamicLabel;
use lockstep_bytecode::tag;
use lockstep_lower::{Element, Operand};
use lockstep_runtime::heap::{FIRST_LITERAL, GOLDEN, Hash, Index, SHORT_LIMIT, is_unique};

use super::Compiler;
use super::heap::{LENGTH, NAMED, START};
use crate::abi::{HINTS, RAX, RCX, RDX, field, near};
use crate::callbacks;

const INDEX: i8 = offset_of!(Hash, index) as i8;
const SLOTS: i8 = offset_of!(Index, address) as i8;
const MASK: i8 = offset_of!(Index, mask) as i8;
const BITS: i8 = offset_of!(Index, bits) as i8;

impl Compiler<'_> {
    /// Points `rax` at the value whose key has this tag, and the element's index as its payload.
    pub(super) fn search(&mut self, element: Element, tag: u32, [forged, missing]: [DynamicLabel; 2]) {
        let [large, absent, distant, found] = [(); 4].map(|()| self.asm.new_dynamic_label());
        let interned = self.layout.interned;
        let may_have_twins = u64::from(tag) == tag::STRING
            && !element.index.constant().is_some_and(|payload| is_unique(payload, interned));
        let handle = self.in_register(element.object, RCX);
        self.load(RDX, element.index);
        self.follow_handle(RAX, handle, true, forged);
        x64!(self.asm
            ; cmp QWORD [BYTE rax + INDEX], BYTE 0 ; jne =>large
            ; mov ecx, [BYTE rax + LENGTH]
            ; mov eax, [BYTE rax + START] ; shl rax, 4 ; add rax, [BYTE r15 + near!(items)] ; sub rax, 16
            // Each round steps on to a value, and looks back at its key.
            ; next:
            ; sub ecx, 1 ; jb =>if may_have_twins { absent } else { missing }
            ; add rax, 32 ; cmp rdx, [rax - 16] ; jne BYTE <next
            ; cmp QWORD [rax - 8], BYTE (tag as i8).into() ; jne BYTE <next
            ; =>found
        );

        let (saved, object) = (self.saved_registers(), element.object);
        self.deferred.push(Box::new(move |compiler| {
            x64!(compiler.asm ; =>large);
            if may_have_twins {
                x64!(compiler.asm ; mov rcx, QWORD SHORT_LIMIT as i64 ; cmp rdx, rcx ; jae =>distant);
            }
            compiler.look_at_home(element.index, tag, [found, missing, distant]);
            if may_have_twins {
                x64!(compiler.asm
                    ; =>absent ; mov rax, QWORD SHORT_LIMIT as i64 ; cmp rdx, rax ; jb =>missing
                    ; mov rax, QWORD FIRST_LITERAL.wrapping_neg() as i64 ; add rax, rdx
                    ; cmp rax, interned.min(i32::MAX as u64) as i32 ; jb =>missing
                );
            }
            x64!(compiler.asm ; =>distant);
            compiler.call_saving(&saved, callbacks::search as *const (), |compiler| {
                compiler.load(RCX, object);
                x64!(compiler.asm ; mov rsi, rcx ; mov ecx, tag as i32);
            });
            x64!(compiler.asm ; test rax, rax ; jnz =>found ; jmp =>missing);
        }));
    }

    /// Does the first step of a search of the [`Index`], with `rax` at the hash's record, and leaves the key in `rdx`.
    fn look_at_home(&mut self, key: Operand, tag: u32, [found, missing, elsewhere]: [DynamicLabel; 3]) {
        let multiplier = self.constant(GOLDEN);
        x64!(self.asm
            ; push rax ; mov rax, [BYTE rax + INDEX] ; mov ecx, [BYTE rax + BITS]
            ; shr rdx, cl ; imul rdx, [=>multiplier] ; rol rdx, cl
        );
        self.load(RCX, key);
        x64!(self.asm
            ; add ecx, edx ; and ecx, [BYTE rax + MASK] ; or edx, [BYTE rax + MASK]
            ; mov rax, [BYTE rax + SLOTS] ; mov ecx, [rax + rcx * 4] ; pop rax
            ; test ecx, ecx ; jz =>missing ; xor ecx, edx
        );
        self.load(RDX, key);
        // The slot of a key with another mark gives a number that is too high.
        x64!(self.asm ; cmp ecx, [BYTE rax + LENGTH] ; jae =>elsewhere);
        self.point_at_value();
        x64!(self.asm
            ; cmp rdx, [BYTE rax - 16] ; jne =>elsewhere
            ; cmp QWORD [BYTE rax - 8], BYTE (tag as i8).into() ; je =>found ; jmp =>elsewhere
        );
    }

    /// Moves `rax` from a hash's record to the value of entry `rcx`.
    fn point_at_value(&mut self) {
        x64!(self.asm
            ; mov eax, [BYTE rax + START] ; lea rax, [BYTE rax + rcx * 2 + 1] ; shl rax, 4 ; add rax, [BYTE r15 + near!(items)]
        );
    }

    /// Finds a string's value. It looks only at the entry that a hint names, and if that is wrong the runtime mends it.
    pub(super) fn search_by_hint(&mut self, element: Element, [forged, missing]: [DynamicLabel; 2]) {
        let [wrong, found] = [(); 2].map(|()| self.asm.new_dynamic_label());
        // Each instruction scatters the keys over the hints in a way of its own.
        let multiplier = GOLDEN.wrapping_mul(2 * u64::from(self.step.pc) + 1) as i64;
        let point_at_hint = move |compiler: &mut Compiler<'_>| {
            x64!(compiler.asm
                ; mov rcx, QWORD multiplier ; imul rcx, rdx ; shr rcx, 64 - HINTS.ilog2() as i8
                ; add rcx, [r15 + field!(hints)]
            )
        };
        let handle = self.in_register(element.object, RCX);
        self.load(RDX, element.index);
        self.follow_handle(RAX, handle, true, forged);
        point_at_hint(self);
        x64!(self.asm ; movzx ecx, BYTE [rcx] ; cmp cl, [BYTE rax + NAMED] ; jae =>wrong);
        self.point_at_value();
        x64!(self.asm ; cmp rdx, [BYTE rax - 16] ; jne =>wrong ; =>found);

        let saved = self.saved_registers();
        self.deferred.push(Box::new(move |compiler| {
            x64!(compiler.asm ; =>wrong);
            compiler.call_saving(&saved, callbacks::mend_hint as *const (), |compiler| {
                compiler.load(RCX, element.object);
                x64!(compiler.asm ; mov rsi, rcx);
                point_at_hint(compiler);
            });
            x64!(compiler.asm ; test rax, rax ; jnz =>found ; jmp =>missing);
        }));
    }
}
