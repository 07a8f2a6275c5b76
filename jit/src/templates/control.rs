//! Checks, jumps and calls. Code that is not metered has no trace of fuel in it.

use std::mem::offset_of;

use dynasmrt::DynasmApi;
use lockstep_lower::{Callee, Edge, FunctionLink, Operand, Signature, StackId, Test};

use super::{CallSite, Compiler};
use crate::abi::{RAX, SIDE, SP, field};

const _: () = assert!(field!(side_bottom) < 128 && field!(stack_bottom) < 128, "checks use short offsets");
const _: () = assert!(size_of::<FunctionLink>() == 16, "the templates index by shifting");

impl Compiler<'_> {
    pub(super) fn enter(&mut self, cost: i32, low: i32, high: i32) {
        if self.layout.metered {
            let exit = self.exit();
            self.pay(cost, exit);
        }
        if low != high {
            self.check(StackId::Data, low, high);
        }
    }

    pub(super) fn check(&mut self, stack: StackId, low: i32, high: i32) {
        let (pointer, bottom) =
            if stack == StackId::Data { (SP, field!(stack_bottom)) } else { (SIDE, field!(side_bottom)) };
        let exit = self.exit();
        self.add_constant(RAX, pointer, 8 * low);
        x64!(self.asm
            ; sub rax, [BYTE r15 + bottom as i8]
            ; cmp rax, self.layout.span(stack, low, high) as i32 ; jae =>exit
        );
    }

    pub(super) fn shift_pointer(&mut self, stack: StackId, by: i32) {
        let pointer = if stack == StackId::Data { SP } else { SIDE };
        self.add_constant(pointer, pointer, 8 * by);
    }

    pub(super) fn jump(&mut self, edge: Edge) {
        if self.layout.metered && edge.cost != 0 {
            self.metered_jump(edge);
        } else {
            x64!(self.asm ; jmp =>self.labels[edge.target as usize]);
        }
    }

    pub(super) fn branch(&mut self, test: Test, edge: Edge) {
        if self.layout.metered && edge.cost != 0 {
            self.metered_branch(test, edge);
        } else {
            self.jump_if(test, self.labels[edge.target as usize]);
        }
    }

    /// A guest call is a native one, so the processor predicts its return. Inlined calls take stack too,
    /// so that one comparison of `rsp` keeps the guest's limit exactly.
    pub(super) fn call(&mut self, callee: Callee, top: i32, site: CallSite, resume: i32, cost: i32) {
        let (exit, padding) = (self.exit(), 8 * (site.frames as i32 - 1));
        let is_recursive = callee == Callee::Unit(self.unit.link);
        if !is_recursive {
            self.find_callee(callee);
        }
        x64!(self.asm ; cmp rsp, [r15 + field!(call_limits) + padding] ; jb =>exit);
        self.shift_pointer(StackId::Data, top);
        if padding > 0 {
            x64!(self.asm ; sub rsp, BYTE padding as i8);
        }
        if is_recursive {
            x64!(self.asm ; call =>self.labels[0])
        } else {
            x64!(self.asm ; call rax)
        }
        self.call_sites.push((self.asm.offset().0, site));
        if padding > 0 {
            x64!(self.asm ; add rsp, BYTE padding as i8);
        }
        self.shift_pointer(StackId::Data, -resume);
        if self.layout.metered {
            let dry = self.exit_to(site.returned);
            self.pay(cost, dry);
        }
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
                    ; shl rcx, 4 ; add rcx, [r15 + field!(functions)]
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

    /// There is no test for an empty return stack: then this returns to the gateway, which finds an exit's outcome in `rax`.
    pub(super) fn ret(&mut self, top: i32) {
        let snapshot = self.step.exit.expect("a return has a snapshot");
        self.load(RAX, Operand::Imm((top as u64) << 32 | u64::from(snapshot)));
        self.shift_pointer(StackId::Data, top);
        x64!(self.asm ; ret);
    }
}
