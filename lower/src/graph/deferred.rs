//! The instructions that compiled code leaves to the reference.

use lockstep_bytecode::{Instruction, Opcode, Program};

/// An instruction that pushes more than this is deferred too.
const MAX_PUSHES: u64 = 64;
const MAX_ZEROS: u32 = 512;

/// Whether a valid instruction is left to the reference, after which the engine takes over again.
pub(crate) fn is_deferred(program: &Program, instruction: Instruction) -> bool {
    let many = |cells: u64| cells > MAX_PUSHES;
    match instruction.opcode {
        Opcode::Host => true,
        Opcode::Enter | Opcode::Slide => many(instruction.operand().into()),
        Opcode::Zeros => instruction.operand() > MAX_ZEROS,
        Opcode::Proc => {
            let signature = program.signatures.get(instruction.operand() as usize);
            signature.is_some_and(|signature| many(signature.parameters.len() as u64))
        }
        _ => false,
    }
}
