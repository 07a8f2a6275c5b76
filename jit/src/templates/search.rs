//! Looking a key up. A small hash is searched in line, and a large one by the runtime.

use dynasmrt::DynamicLabel;
use lockstep_bytecode::tag;
use lockstep_lower::Element;
use lockstep_runtime::heap::{FIRST_LITERAL, SHORT_LIMIT, SMALL_HASH, is_unique};

use super::Compiler;
use super::heap::{LENGTH, START};
use crate::abi::{RAX, RCX, RDX, near};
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
        x64!(self.asm ; cmp Rq(handle), [BYTE r15 + near!(hash_count)] ; jae =>forged);
        self.point_at_record(RAX, handle, true);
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
}
