//! Calls and returns.

use std::mem::offset_of;

use dynasmrt::DynasmApi;
use lockstep_lower::{Callee, FunctionLink, Operand, Signature, StackId};

use super::{CallSite, Compiler};
use crate::abi::{RAX, field, near};

const _: () = assert!(size_of::<FunctionLink>() == 24, "the templates index by this");

impl Compiler<'_> {
    /// A guest call is a native one, so the processor predicts its return. Inlined calls take stack too,
    /// so that one comparison of `rsp` keeps the guest's limit exactly. A call that `catches` keeps the one before it there.
    pub(super) fn call(
        &mut self,
        callee: Callee,
        top: i32,
        site: CallSite,
        [resume, cost]: [i32; 2],
        catches: bool,
    ) {
        let (exit, padding) = (self.exit(), 8 * (site.frames as i32 - 1));
        let is_recursive = callee == Callee::Unit(self.unit.link);
        let procedure = if let Callee::Unit(link) = callee {
            Some(link).filter(|_| self.unit.is_procedure)
        } else {
            None
        };
        if !is_recursive && procedure.is_none() {
            self.find_callee(callee);
        }
        x64!(self.asm ; cmp rsp, [BYTE r15 + (field!(call_limits) + padding) as i8] ; jb =>exit);
        self.shift_pointer(StackId::Data, top);
        if padding > 0 {
            x64!(self.asm ; sub rsp, BYTE padding as i8);
        }
        if catches {
            x64!(self.asm ; mov rcx, [r15 + field!(catcher)] ; mov [rsp], rcx ; lea rcx, [rsp - 8] ; mov [r15 + field!(catcher)], rcx);
        }
        match procedure {
            _ if is_recursive => x64!(self.asm ; call =>self.labels[0]),
            Some(link) => self.call_procedure(link, top),
            None => x64!(self.asm ; call rax),
        }
        self.code.call_sites.push((self.asm.offset().0, site));
        if catches {
            x64!(self.asm ; mov rcx, [rsp] ; mov [r15 + field!(catcher)], rcx);
        }
        if padding > 0 {
            x64!(self.asm ; add rsp, BYTE padding as i8);
        }
        self.shift_pointer(StackId::Data, -resume);
        if self.layout.metered {
            let dry = self.exit_to(site.returned);
            self.pay(cost, dry);
        }
    }

    /// A procedure is never dropped, so it is called directly once it has been compiled. Until then the call goes to a
    /// stub, which looks for it and otherwise takes the call back.
    fn call_procedure(&mut self, link: u32, top: i32) {
        let (stub, exit) = (self.asm.new_dynamic_label(), self.exit());
        x64!(self.asm ; call =>stub);
        self.code.links.push((self.asm.offset().0, link));
        self.out_of_line(move |asm| {
            x64!(asm
                ; =>stub ; mov rax, [BYTE r15 + near!(units)] ; mov rax, [rax + 8 * link as i32]
                ; test rax, rax ; jz BYTE >missing ; jmp rax
                ; missing: ; pop rax ; sub rbx, 8 * top ; jmp =>exit
            )
        });
    }

    /// Leaves a callee's address in `rax`.
    fn find_callee(&mut self, callee: Callee) {
        let exit = self.exit();
        let signature = match callee {
            Callee::Unit(link) => {
                x64!(self.asm ; mov rax, [r15 + field!(units)] ; mov rax, [rax + 8 * link as i32] ; test rax, rax ; jz =>exit);
                return;
            }
            Callee::Function { key, first, signature } => {
                let key = self.in_register(key, RAX);
                x64!(self.asm
                    ; lea rcx, [Rq(key) - first as i32] ; cmp rcx, [r15 + field!(function_count)] ; jae =>exit
                    ; lea rcx, [rcx + rcx * 2] ; mov rax, [r15 + field!(functions)] ; lea rcx, [rax + rcx * 8]
                    ; mov rax, [rcx + offset_of!(FunctionLink, address) as i32]
                );
                signature
            }
        };
        // A function that has not been compiled has no signature either.
        match signature {
            Signature::Any => x64!(self.asm ; test rax, rax ; jz =>exit),
            Signature::Arity(arity) => {
                x64!(self.asm ; cmp DWORD [rcx + offset_of!(FunctionLink, arity) as i32], arity ; jne =>exit)
            }
            Signature::Declared(index) => {
                x64!(self.asm ; cmp DWORD [rcx + offset_of!(FunctionLink, declared) as i32], index ; jne =>exit)
            }
            Signature::Net(net) => {
                x64!(self.asm ; cmp DWORD [rcx + offset_of!(FunctionLink, net) as i32], net ; jne =>exit)
            }
        }
    }

    pub(super) fn goto(&mut self, unit: u32, top: i32) {
        self.find_callee(Callee::Unit(unit));
        self.shift_pointer(StackId::Data, top);
        x64!(self.asm ; jmp rax);
    }

    pub(super) fn unwind(&mut self, top: i32) {
        let exit = self.exit();
        x64!(self.asm ; mov rcx, [r15 + field!(catcher)] ; test rcx, rcx ; jz =>exit);
        self.shift_pointer(StackId::Data, top);
        x64!(self.asm ; mov rsp, rcx ; ret);
    }

    /// There is no test for an empty return stack: then this returns to the gateway, which finds an exit's outcome in `rax`.
    pub(super) fn ret(&mut self, top: i32) {
        let snapshot = self.step.exit.expect("a return has a snapshot");
        self.load(RAX, Operand::Imm((top as u64) << 32 | u64::from(snapshot)));
        self.shift_pointer(StackId::Data, top);
        x64!(self.asm ; ret);
    }
}
