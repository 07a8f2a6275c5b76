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
    // For each value: its block, and how many loops that lies in.
    let mut origins = vec![(usize::MAX, u32::MAX); uses.len()];
    for (id, block) in function.blocks.iter_mut().enumerate() {
        for step in &mut block.steps {
            // Work that moves into a loop is done again and again. Only in an address is it free.
            let term = |operand: Operand| {
                let value = operand.value().filter(|&value| origins[value].0 == id && uses[value] == 1)?;
                Some(function.definitions[value])
            };
            let index = |address: &Address| {
                let value = address.index?.value()?;
                let (origin, depth) = origins[value];
                (origin == id || depth < block.depth).then(|| function.definitions[value])
            };
            match &mut step.op {
                Op::Load { address, .. } | Op::Store { address, .. } => {
                    while let Some(simpler) = index(address).and_then(|index| absorb(*address, index)) {
                        *address = simpler;
                    }
                }
                &mut Op::Binary { opcode: opcode @ (Add | Add64), dst, a, b } => {
                    let mut sums = [(a, b), (b, a)].into_iter();
                    step.op =
                        sums.find_map(|(one, other)| add(opcode, dst, term(one)?, other)).unwrap_or(step.op);
                }
                _ => {}
            }
            for value in step.op.results().filter_map(Operand::value) {
                (origins[value], function.definitions[value]) = ((id, block.depth), step.op);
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
