//! Runs on the reference, one instruction at a time, to see what a program does.

use lockstep_bytecode::{Opcode, Program};
use lockstep_guest::Guest;
use lockstep_runtime::{Engine, Machine, Stop, reference};

/// Calls back after each instruction, with its offset. One that traps counts only if that is its purpose.
pub struct Watcher<F>(pub F);

impl<F: FnMut(&Program, u32, &Machine) + Send> Engine for Watcher<F> {
    fn run(&mut self, program: &Program, machine: &mut Machine) -> Stop {
        machine.follow(program);
        loop {
            let offset = machine.pc;
            let step = reference::step(program, machine);
            let ran = match &step {
                Err(Stop::Trapped(_)) => program
                    .instruction(offset)
                    .is_some_and(|it| matches!(it.opcode, Opcode::Undefined | Opcode::Trap)),
                Err(Stop::OutOfFuel) => false,
                _ => offset != program.end(),
            };
            if ran {
                self.0(program, offset, machine);
            }
            if let Err(stop) = step {
                return stop;
            }
        }
    }
}

/// For each opcode's number, whether the guest executes it.
pub fn opcodes(mut guest: Guest) -> [bool; 256] {
    let mut ran = [false; 256];
    guest.run(&mut Watcher(|program: &Program, offset: u32, _: &Machine| {
        ran[usize::from(program.code()[offset as usize])] = true;
    }));
    ran
}
