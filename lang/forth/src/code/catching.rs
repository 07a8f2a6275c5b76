//! Lets a word that is run by `catch` give its own `throw` code as a result, with no help from the host.
//!
//! That works wherever it is known how the word has changed both stacks, as it is up to its first call.

use std::iter::repeat_n;

use lockstep_bytecode::Opcode::{Call, CallToken, Host, Jmp, Leave, Put, Swap};

use super::body::{Body, Op, THROW, op, with};

/// How many cells the data stack and the side stack have gained.
type Gains = Option<(i64, i64)>;

fn after(next: Op, (cells, side): (i64, i64)) -> Gains {
    match next {
        Op::Plain(plain) if !matches!(plain.opcode, Call | CallToken | Host) => {
            let effect = plain.effect();
            let net = |pops, pushes| pushes as i64 - pops as i64;
            Some((cells + net(effect.pops, effect.pushes), side + net(effect.side_pops, effect.side_pushes)))
        }
        Op::Push(_) => Some((cells + 1, side)),
        Op::Jump(Jmp, _) | Op::Bind(_) | Op::BeginCopy(_) | Op::EndCopy => Some((cells, side)),
        Op::Jump(..) | THROW => Some((cells - 1, side)),
        _ => None,
    }
}

/// Makes a body end by pushing zero, and turns what throws it can into returns. Says whether there were any.
pub fn return_codes(body: &mut Body) -> bool {
    let mut at_throws: Vec<Option<Gains>> = vec![None; body.ops.len()];
    let explored = body.explore(Some((0, 0)), 4, |index, next, gains: Gains| {
        let gains = gains.and_then(|gains| after(next, gains));
        if next == THROW {
            at_throws[index] =
                Some(gains.filter(|_| at_throws[index].is_none_or(|earlier| earlier == gains)));
        }
        Some(gains)
    });
    if explored.is_none() || at_throws.iter().all(|gains| gains.flatten().is_none()) {
        return false;
    }
    for ((next, location), gains) in std::mem::take(&mut body.ops).into_iter().zip(at_throws) {
        let ops = match gains.flatten() {
            Some((cells, side @ 0..)) => {
                let drops = repeat_n(with(Put, 0), cells.max(0) as usize);
                let zeros = repeat_n([Op::Push(0), op(Swap)], (-cells).max(0) as usize).flatten();
                drops.chain(zeros).chain([with(Leave, side as u32), Op::Exit]).collect()
            }
            _ => vec![next],
        };
        body.ops.extend(ops.into_iter().map(|op| (op, location)));
    }
    body.ops.extend(Body::of([Op::Push(0)]).ops);
    true
}
