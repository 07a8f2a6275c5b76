//! Orders moves that are meant to happen all at once.

use crate::{Op, Operand};

/// Single moves with the effect of these `(destination, source)` pairs. A cycle is broken through slot `spare`.
pub(crate) fn sequence(mut pending: Vec<(Operand, Operand)>, spare: i32) -> Vec<Op> {
    pending.retain(|(dst, src)| dst != src);
    let mut moves = Vec::new();
    while let Some(&(first, _)) = pending.first() {
        let is_read = |place| pending.iter().any(|&(_, src)| src == place);
        match pending.iter().position(|&(dst, _)| !is_read(dst)) {
            Some(ready) => {
                let (dst, src) = pending.remove(ready);
                moves.push(Op::Move { dst, src });
            }
            None => {
                moves.push(Op::Move { dst: Operand::Slot(spare), src: first });
                pending
                    .iter_mut()
                    .filter(|(_, src)| *src == first)
                    .for_each(|(_, src)| *src = Operand::Slot(spare));
            }
        }
    }
    moves
}
