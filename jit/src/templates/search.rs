//! Looking a key up. A small hash is searched in line, and a large one by the runtime. Where each key keeps to its place,
//! a table of hints spares both.

use dynasmrt::DynamicLabel;
use lockstep_bytecode::tag;
use lockstep_lower::Element;
use lockstep_runtime::heap::{FIRST_LITERAL, SHORT_LIMIT, SMALL_HASH, is_unique};

use super::Compiler;
use super::heap::{LENGTH, NAMED, START};
use crate::abi::{HINTS, RAX, RCX, RDX, field, near};
use crate::callbacks;

impl Compiler<'_> {
    /// Points `rax` at the value whose key has this tag, and the element's index as its payload.
    pub(super) fn search(&mut self, element: Element, tag: u32, [forged, missing]: [DynamicLabel; 2]) {
        let [absent, distant, found] = [(); 3].map(|()| self.asm.new_dynamic_label());
        let interned = self.layout.interned;
        let may_have_twins = u64::from(tag) == tag::STRING
            && !element.index.constant().is_some_and(|payload| is_unique(payload, interned));
        let handle = self.in_register(element.object, RCX);
        self.load(RDX, element.index);
        self.follow_handle(RAX, handle, true, forged);
        x64!(self.asm
            ; mov ecx, [BYTE rax + LENGTH] ; cmp ecx, BYTE (SMALL_HASH as i8).into() ; ja =>distant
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

    /// The same for a string. It looks only at the entry that a hint names, and if that is wrong the runtime mends it.
    pub(super) fn search_by_hint(&mut self, element: Element, [forged, missing]: [DynamicLabel; 2]) {
        let [wrong, found] = [(); 2].map(|()| self.asm.new_dynamic_label());
        // Each instruction scatters the keys over the hints in a way of its own.
        let multiplier = 0x9E37_79B9_7F4A_7C15_u64.wrapping_mul(2 * u64::from(self.step.pc) + 1) as i64;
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
        x64!(self.asm
            ; movzx ecx, BYTE [rcx] ; cmp cl, [BYTE rax + NAMED] ; jae =>wrong
            ; mov eax, [BYTE rax + START] ; lea rax, [BYTE rax + rcx * 2 + 1] ; shl rax, 4 ; add rax, [BYTE r15 + near!(items)]
            ; cmp rdx, [BYTE rax - 16] ; jne =>wrong
            ; =>found
        );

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
