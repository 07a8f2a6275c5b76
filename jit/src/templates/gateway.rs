//! The way into machine code and out of it.

use dynasmrt::DynasmApi;
use lockstep_lower::Layout;

use super::Assembler;
use crate::abi::{FLOAT_REGISTERS, FUEL, GLOBALS, MEMORY, SIDE, SP, field, integer_registers};

/// Code for `extern "sysv64" fn(context, address) -> outcome`, and two offsets in it: that of the same function for when
/// no float register matters, and the one that exits jump to.
///
/// The outcome is `rax` at the exit: the snapshot, and above it what a `Return` has added to the stack pointer.
pub(crate) fn gateway(layout: &Layout) -> (Vec<u8>, [usize; 2]) {
    let mut asm = Assembler::new(0);
    // Each register that may have a role, with its field, whether it has that role, and whether it changes.
    let roles = [
        (SP, field!(sp), true, true),
        (SIDE, field!(side), layout.uses_side, true),
        (FUEL, field!(fuel), layout.metered, true),
        (GLOBALS, field!(globals), layout.uses_globals, false),
        (MEMORY, field!(memory), layout.uses_memory, false),
    ];
    let integers = || (0..).step_by(8).zip(integer_registers(layout));
    let floats = || (16 * 8..).step_by(8).zip(0..FLOAT_REGISTERS);

    x64!(asm ; mov rcx, [rdi + field!(registers)]);
    floats().for_each(|(place, register)| x64!(asm ; movsd Rx(register), [rcx + place]));
    let without_floats = asm.offset().0;
    x64!(asm ; push rbx ; push rbp ; push r12 ; push r13 ; push r14 ; push r15 ; mov r15, rdi);
    x64!(asm ; mov rax, rsi ; mov rcx, [r15 + field!(registers)]);
    for (register, place, ..) in roles.into_iter().filter(|&(.., has_role, _)| has_role) {
        x64!(asm ; mov Rq(register), [r15 + place]);
    }
    integers().for_each(|(place, register)| x64!(asm ; mov Rq(register), [rcx + place]));
    x64!(asm ; push rax ; mov [r15 + field!(host_stack)], rsp ; mov rsp, [r15 + field!(call_stack)]);
    // A `Return` with no guest call in progress comes back here, and so is an exit with a result at most in registers.
    x64!(asm ; call rax ; push rax ; mov rcx, [r15 + field!(registers)] ; save:);
    integers().take(1).for_each(|(place, register)| x64!(asm ; mov [rcx + place], Rq(register)));
    floats().take(1).for_each(|(place, register)| x64!(asm ; movsd [rcx + place], Rx(register)));
    for (register, place, ..) in roles.into_iter().filter(|&(.., has_role, changes)| has_role && changes) {
        x64!(asm ; mov [r15 + place], Rq(register));
    }
    x64!(asm
        ; mov [r15 + field!(call_stack)], rsp
        ; mov rsp, [r15 + field!(host_stack)]
        ; add rsp, 8
        ; pop r15 ; pop r14 ; pop r13 ; pop r12 ; pop rbp ; pop rbx
        ; ret
    );

    let leave = asm.offset().0;
    x64!(asm ; mov rcx, [r15 + field!(registers)]);
    integers().skip(1).for_each(|(place, register)| x64!(asm ; mov [rcx + place], Rq(register)));
    floats().skip(1).for_each(|(place, register)| x64!(asm ; movsd [rcx + place], Rx(register)));
    x64!(asm ; jmp <save);
    (asm.finalize().expect("every label is bound"), [without_floats, leave])
}
