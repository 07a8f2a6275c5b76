//! Spares a float its trip to the side stack, where it can as well wait on the data stack.
//!
//! The register form would see through the trip anyway. The other ways of running code would not, and it counts
//! against the size up to which an engine inlines.

use lockstep_bytecode::Opcode::*;
use lockstep_bytecode::{Family, Location};

use super::body::{Op, op, with};

/// How many operations a float can wait for.
const MAX_WAIT: usize = 24;

type Ops = Vec<(Op, Location)>;

/// Adds an operation to others, or else changes those to the same effect.
pub fn add(ops: &mut Ops, next: Op, location: Location) {
    let last =
        ops.iter().rev().take(MAX_WAIT).position(|(op, _)| !matches!(op, Op::BeginCopy(_) | Op::EndCopy));
    let swap = last.map(|back| ops.len() - 1 - back).filter(|&last| ops[last].0 == op(Swap));
    match (next, swap) {
        (Op::Plain(plain), _)
            if plain.opcode == FromSide
                && let Some((start, gain)) = departure(ops) =>
        {
            ops.remove(start);
            for (waited, _) in &mut ops[start..] {
                if let Op::Plain(plain) = *waited
                    && plain.opcode.family() == Family::Side
                {
                    *waited = with(plain.opcode, plain.operand() - 1);
                }
            }
            [None, Some(Swap), Some(Rot)][gain].into_iter().for_each(|raise| add(ops, op(raise), location));
        }
        (Op::Plain(plain), Some(swap)) if plain.opcode == Swap || plain.opcode.commutes() => {
            ops.remove(swap);
            ops.extend((plain.opcode != Swap).then_some((next, location)));
        }
        _ => ops.push((next, location)),
    }
}

/// Where the top side cell left the data stack, and how many cells that has gained since. There is no answer if it has
/// gained more than two, or if anything since has used that cell or those that were under it.
fn departure(ops: &Ops) -> Option<(usize, usize)> {
    let start = ops.len() - 1 - ops.iter().rev().take(MAX_WAIT).position(|&(next, _)| next == op(ToSide))?;
    let gain = ops[start + 1..].iter().try_fold(0, |gain: u64, &(next, _)| match next {
        Op::Push(_) => Some(gain + 1),
        Op::BeginCopy(_) | Op::EndCopy => Some(gain),
        Op::Plain(plain) => {
            let harmless = match plain.opcode.family() {
                Family::Side => matches!(plain.opcode, GetLocal | SetLocal) && plain.operand() > 0,
                family => family != Family::Control && !matches!(plain.opcode, Depth | Nth | Roll),
            };
            Some(gain.checked_sub(plain.effect().pops).filter(|_| harmless)? + plain.effect().pushes)
        }
        _ => None,
    })?;
    (gain <= 2).then_some((start, gain as usize))
}
