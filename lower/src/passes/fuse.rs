//! Fusion: arithmetic joins the operation that uses it, so that there are fewer to dispatch.
//!
//! Constant offsets and scaling by a cell go into addresses, a multiplication by a constant goes into the
//! addition after it, and constants that are added one after another are added once.

use lockstep_bytecode::Opcode::{self, *};
use lockstep_runtime::arithmetic;

use crate::Operand::{self, Imm};
use crate::ssa::Function;
use crate::{Address, Indexing, Op};

pub(crate) fn run(function: &mut Function) {
    let uses = function.use_counts();
    // Only work of the same block is fused, so none moves into a loop.
    let mut block_of = vec![usize::MAX; uses.len()];
    for (id, block) in function.blocks.iter_mut().enumerate() {
        for step in &mut block.steps {
            let local = |operand: Operand, only_use: bool| {
                let value = operand
                    .value()
                    .filter(|&value| block_of[value] == id && (!only_use || uses[value] == 1))?;
                Some(function.definitions[value])
            };
            match &mut step.op {
                Op::Load { address, .. } | Op::Store { address, .. } => {
                    while let Some(simpler) =
                        address.index.and_then(|index| absorb(*address, local(index, false)?))
                    {
                        *address = simpler;
                    }
                }
                &mut Op::Binary { opcode: opcode @ (Add | Add64), dst, a, b } => {
                    let mut sums = [(a, b), (b, a)].into_iter();
                    step.op = sums
                        .find_map(|(term, other)| add(opcode, dst, local(term, true)?, other))
                        .unwrap_or(step.op);
                }
                _ => {}
            }
            for value in step.op.results().filter_map(Operand::value) {
                (block_of[value], function.definitions[value]) = (id, step.op);
            }
        }
    }
}

/// The address with the operation that computes its index taken in.
fn absorb(address: Address, index: Op) -> Option<Address> {
    let plus = |constant: u64| {
        let bytes = (constant as i64).checked_mul(if address.mode == Indexing::Cells { 8 } else { 1 })?;
        i32::try_from(bytes.checked_add(address.offset.into())?).ok()
    };
    match index {
        _ if address.mode == Indexing::Low => None,
        Op::Binary { opcode: Add64, a, b: Imm(n), .. } => {
            Some(Address { index: Some(a), offset: plus(n)?, ..address })
        }
        Op::Binary { opcode: Shl64, a, b: Imm(3), .. } if address.mode == Indexing::Bytes => {
            Some(Address { index: Some(a), mode: Indexing::Cells, ..address })
        }
        Op::MulAdd { wide: true, a, factor: 8, b: Imm(n), .. } if address.mode == Indexing::Bytes => {
            Some(Address { index: Some(a), mode: Indexing::Cells, offset: plus(n)? })
        }
        _ => None,
    }
}

/// One operation that adds `other` to what `term` computes.
pub(crate) fn add(opcode: Opcode, dst: Operand, term: Op, other: Operand) -> Option<Op> {
    let wide = opcode == Add64;
    let Op::Binary { opcode: inner, a, b: Imm(n), .. } = term else { return None };
    let factor = match (inner, other) {
        (_, Imm(m)) if inner == opcode => {
            return Some(Op::Binary { opcode, dst, a, b: Imm(arithmetic::binary(opcode, n, m)) });
        }
        (Mul, _) if !wide => n as i32,
        (Mul64, _) if wide => i32::try_from(n as i64).ok()?,
        (Shl, _) if !wide && n < 31 => 1 << n,
        (Shl64, _) if wide && n < 31 => 1 << n,
        _ => return None,
    };
    Some(Op::MulAdd { wide, dst, a, factor, b: other })
}
