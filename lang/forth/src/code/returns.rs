//! What a body does to the return stack, and the token that stands for its return address.
//!
//! The return stack is the side stack, which holds no return addresses. Most words only use cells that they have put
//! there, and cannot tell. Any other word pushes a token as it starts, and looks for it as it ends. If the token is
//! gone, and the word could have dropped it, the host takes the caller's return address away too.

use lockstep_bytecode::Opcode::{Eq64, GetLocal, Jmp, Jnz, Leave, ToSide};

use super::body::{Body, Op, Reach, Routine, THROW, op, with};
use crate::data::throw::code;

/// If more than this many depths meet at one place, the depth is taken to depend on the data.
const MAX_WAYS: usize = 8;

/// A point on some path through a body. Both numbers count from the top of the return stack as it started.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Depth {
    now: i64,
    lowest: i64,
}

pub struct Survey {
    /// What it does to the cells that it found on the return stack.
    pub reach: Reach,
    /// How many cells of its own it has at each operation, if that is the same on all paths.
    pub depths: Option<Vec<u32>>,
    /// Whether some path ends with cells of its own still there.
    litters: bool,
    /// Whether it starts by taking a cell that is not its own.
    digs_at_once: bool,
}

fn reach_of(op: Op) -> Reach {
    match op {
        Op::Plain(instruction) => {
            let effect = instruction.effect();
            let net = effect.side_pushes as i16 - effect.side_pops as i16;
            Reach { need: effect.side_pops as u16, net, ..Reach::default() }
        }
        Op::Reach(reach) => reach,
        _ => Reach::default(),
    }
}

impl Survey {
    /// With `has_token`, the first cell under its own is its return address, and it may drop that to leave its caller.
    pub fn of(body: &Body, has_token: bool) -> Survey {
        let mut depths = vec![None; body.ops.len() + 1];
        let (mut need, mut steady, mut varies, mut leaves) = (0, true, false, false);
        let exits =
            body.explore(Depth { now: 0, lowest: 0 }, MAX_WAYS, |index, op, Depth { now, lowest }| {
                steady &= *depths[index].get_or_insert(now) == now;
                let reach = reach_of(op);
                need = need.max(i64::from(reach.need) - now);
                varies |= reach.varies;
                leaves |= reach.leaves && (!has_token || i64::from(reach.need) - now > 1);
                let now = now + i64::from(reach.net);
                Some(Depth { now, lowest: lowest.min(now) })
            });
        varies |= exits.is_none();

        let (mut net, mut litters) = (None, false);
        for Depth { now, lowest } in exits.unwrap_or_default() {
            if has_token && now < 0 && now == lowest {
                // It has put nothing back, so it returns to the address that it has uncovered.
                (need, leaves) = (need.max(1 - now), true);
            } else if has_token && now > 0 && lowest == 0 {
                litters = true;
            } else {
                varies |= *net.get_or_insert(now) != now;
            }
        }
        let reach = match (need.try_into(), net.unwrap_or(0).try_into()) {
            (Ok(need), Ok(net)) if !varies => Reach { need, net, varies, leaves },
            _ => Reach { varies: true, ..Reach::default() },
        };
        let depths =
            (steady && !reach.varies).then(|| depths.iter().map(|depth| depth.unwrap_or(0) as u32).collect());
        let first = body.ops.iter().map(|&(op, _)| reach_of(op)).find(|&reach| reach != Reach::default());
        Survey { reach, depths, litters, digs_at_once: first.is_some_and(|first| first.need > 0) }
    }

    /// Whether anything but its own cells might be on top of the return stack when it looks, or when it ends.
    pub fn needs_token(&self) -> bool {
        self.reach != Reach::default() || self.litters
    }

    /// What a call does once the word has its token. One that only piles up cells of its own is taken to tidy them,
    /// which the token then checks.
    pub fn beyond_token(&self) -> Reach {
        let varies = self.reach.varies && self.digs_at_once;
        Reach { need: self.reach.need.saturating_sub(1), varies, ..self.reach }
    }
}

/// Makes a body push `token` as it starts and take it as it ends. If it is not there then, the body `leaves` its caller
/// or else throws.
pub fn guard(body: &mut Body, token: u64, leaves: bool) {
    let (found, end) = (body.label(), body.label());
    let test = [with(GetLocal, 0), Op::Push(token), op(Eq64), Op::Jump(Jnz, found)];
    let missing = match leaves {
        true => [Op::Routine(Routine::LeaveCaller), Op::Jump(Jmp, end)],
        false => [Op::Push(code::RETURN_IMBALANCE as u64), THROW],
    };
    let epilogue = [&test[..], &missing, &[Op::Bind(found), with(Leave, 1), Op::Bind(end)]].concat();
    body.surround(&[Op::Push(token), op(ToSide)], &epilogue);
}
