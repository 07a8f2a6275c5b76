//! What the opcodes on dynamic values mean.
//!
//! Bytecode can forge any pair of cells, so nothing here trusts a payload.

mod builtins;
mod operators;
mod render;
mod system;

use lockstep_bytecode::{Constant, Instruction, Opcode, Program, tag};

pub(crate) use builtins::call_builtin;
pub(crate) use operators::{arithmetic, compare, index, negate, new_hash, set_index};
pub use operators::{callee, typed};
pub use render::{format_float, render};
pub(crate) use system::ask;

use crate::Value;
use crate::heap::payloads;

/// What an `INT`, `LITERAL` or `NULL` instruction with a valid operand pushes.
#[inline]
pub fn literal(program: &Program, instruction: Instruction) -> Value {
    let operand = instruction.operand();
    match instruction.opcode {
        Opcode::Int => Value::int((operand as i32).into()),
        Opcode::Literal => match &program.constants()[operand as usize] {
            &Constant::Int(n) => Value::int(n),
            &Constant::Float(bits) => Value { payload: bits, tag: tag::FLOAT },
            Constant::String(text) => {
                Value::string(payloads::literal(text.as_bytes(), program.original(operand)))
            }
        },
        _ => Value::NULL,
    }
}
