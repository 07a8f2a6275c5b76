//! What a call calls, as far as the code and the profile tell.

use lockstep_bytecode::{Builtin, Instruction, Opcode, TOKEN_BASE, tag};

use super::{Node, Tail};
use crate::lowering::Lowering;
use crate::summary::{direct_callee, trusted_effect};

/// What a call instruction is lowered as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CallTarget {
    /// The code at `offset`. An indirect call must bring the tag or token `guess`.
    Known { offset: u32, guess: Option<u64> },
    /// A built-in, which is all that this `CALLVALUE` has called.
    Builtin(Builtin),
    /// Whatever is on the stack.
    Indirect,
}

impl CallTarget {
    /// The tag or token that selects it.
    pub(super) fn guess(self) -> Option<u64> {
        match self {
            CallTarget::Known { guess, .. } => guess,
            CallTarget::Builtin(builtin) => Some(builtin.tag()),
            CallTarget::Indirect => None,
        }
    }
}

pub(super) fn call_target(lowering: &mut Lowering<'_>, pc: u32, instruction: Instruction) -> CallTarget {
    if instruction.opcode == Opcode::CallToken {
        lowering.rely_on(pc);
    }
    let guess = lowering.profile.guess(pc).and_then(|guess| guess.cells[0]);
    if let Some(offset) = direct_callee(lowering.program, lowering.profile, pc, instruction) {
        return CallTarget::Known { offset, guess };
    }
    let Some(tag) = guess.filter(|_| instruction.opcode == Opcode::CallValue) else {
        return CallTarget::Indirect;
    };
    target_for(lowering, pc, tag).unwrap_or(CallTarget::Indirect)
}

/// What the indirect call at `pc` calls with this tag or token, if that has the effect which the call is trusted to have.
fn target_for(lowering: &mut Lowering<'_>, pc: u32, key: u64) -> Option<CallTarget> {
    let program = lowering.program;
    let call = program.instruction(pc)?;
    if let Some(builtin) = Builtin::from_tag(key).filter(|_| call.opcode == Opcode::CallValue) {
        return Some(CallTarget::Builtin(builtin));
    }
    let function = match call.opcode {
        Opcode::CallValue => program
            .function(key.wrapping_sub(tag::FUNCTIONS))
            .filter(|function| function.arity == call.operand()),
        _ => program.function(key.wrapping_sub(TOKEN_BASE)),
    }?;
    let expected = trusted_effect(program, lowering.profile, pc, call)?;
    let fits = lowering.summary(function.offset)?.is_within(expected) && program.is_target(function.offset);
    fits.then_some(CallTarget::Known { offset: function.offset, guess: Some(key) })
}

/// All that a node's call is expected to call.
pub(super) fn candidates(lowering: &mut Lowering<'_>, node: &Node, pc: u32) -> Vec<CallTarget> {
    if let Tail::Call(known @ CallTarget::Known { .. }) = node.tail {
        return vec![known];
    }
    let keys = lowering.profile.few_callees(pc).iter();
    keys.map(|&key| target_for(lowering, pc, key)).collect::<Option<_>>().unwrap_or_default()
}
