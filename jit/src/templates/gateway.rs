//! The way into machine code and out of it.

use dynasmrt::DynasmApi;

use super::Assembler;
use crate::abi::{FLOAT_REGISTERS, field};

/// Code for `extern "sysv64" fn(context, address) -> outcome`, and the offset in it that exits jump to.
///
/// The outcome is `rax` at the exit: the snapshot, and above it what a `Return` has added to the stack pointer.
pub(crate) fn gateway() -> (Vec<u8>, usize) {
    let mut asm = Assembler::new(0);
    let saved = |register: u8| field!(registers) + 8 * i32::from(register);
    let kept = || (3..15).filter(|&register| register != 4);
    x64!(asm ; push rbx ; push rbp ; push r12 ; push r13 ; push r14 ; push r15 ; mov r15, rdi);
    x64!(asm ; mov rax, rsi);
    for register in kept() {
        x64!(asm ; mov Rq(register), [r15 + saved(register)]);
    }
    for register in 0..FLOAT_REGISTERS {
        x64!(asm ; movsd Rx(register), [r15 + saved(16 + register)]);
    }
    x64!(asm ; push rax ; mov [r15 + field!(host_stack)], rsp ; mov rsp, [r15 + field!(call_stack)]);
    // A `Return` with no guest call in progress comes back here, and so is an exit like any other.
    x64!(asm ; call rax ; push rax);

    let leave = asm.offset().0;
    for register in kept() {
        x64!(asm ; mov [r15 + saved(register)], Rq(register));
    }
    for register in 0..FLOAT_REGISTERS {
        x64!(asm ; movsd [r15 + saved(16 + register)], Rx(register));
    }
    x64!(asm
        ; mov [r15 + field!(call_stack)], rsp
        ; mov rsp, [r15 + field!(host_stack)]
        ; add rsp, 8
        ; pop r15 ; pop r14 ; pop r13 ; pop r12 ; pop rbp ; pop rbx
        ; ret
    );
    (asm.finalize().expect("every label is bound"), leave)
}
