//! Intervals of signed integers, and what arithmetic and comparisons do to them.

use lockstep_bytecode::Opcode::{self, *};
use lockstep_bytecode::{Family, Kind};

/// The cells from `low` through `high`, read as signed. The bounds are wider than a cell, so that
/// working them out cannot overflow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Interval {
    pub low: i128,
    pub high: i128,
}

impl Interval {
    pub const ALL: Interval = Interval::new(i64::MIN as i128, i64::MAX as i128);
    pub const NARROW: Interval = Interval::new(i32::MIN as i128, i32::MAX as i128);

    pub const fn new(low: i128, high: i128) -> Self {
        Interval { low, high }
    }

    pub fn exactly(n: i64) -> Self {
        Interval::new(n.into(), n.into())
    }

    pub fn lies_in(self, other: Interval) -> bool {
        other.low <= self.low && self.high <= other.high
    }

    pub fn join(self, other: Interval) -> Self {
        Interval::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// What is left of it in an operand or a result of this opcode. If some of it wraps, anything may be.
    pub fn wrapped(self, opcode: Opcode) -> Self {
        let all = if opcode.family() == Family::Int32 { Self::NARROW } else { Self::ALL };
        if self.lies_in(all) { self } else { all }
    }

    /// The results of a binary opcode.
    pub fn of(opcode: Opcode, a: Interval, b: Interval) -> Self {
        let (a, b) = (a.wrapped(opcode), b.wrapped(opcode));
        let corners = |operation: fn(i128, i128) -> i128| {
            let results = [(a.low, b.high), (a.high, b.low), (a.high, b.high), (a.low, b.low)].into_iter();
            results
                .map(|(a, b)| operation(a, b))
                .map(|n| Interval::new(n, n))
                .reduce(Interval::join)
                .unwrap_or(Self::ALL)
        };
        let natural = a.low >= 0;
        let is_count = b.lies_in(Interval::new(0, if opcode.family() == Family::Int32 { 31 } else { 63 }));
        let exact = match opcode {
            Add | Add64 => corners(|a, b| a + b),
            Sub | Sub64 => corners(|a, b| a - b),
            Mul | Mul64 => corners(|a, b| a * b),
            Min64 => corners(i128::min),
            Max64 => corners(i128::max),
            Shl | Shl64 if is_count => corners(|a, b| a << b),
            Sar | Sar64 if is_count => corners(|a, b| a >> b),
            Shr | Shr64 if is_count && natural => corners(|a, b| a >> b),
            Shr64 if is_count => Interval::new(0, (u64::MAX >> b.low).into()),
            Div | Div64 if b.low > 0 => corners(|a, b| a / b),
            FloorDiv64 if b.low > 0 => corners(i128::div_euclid),
            FloorMod64 if b.low > 0 => Interval::new(0, b.high - 1),
            Mod | Mod64 if b.low > 0 => Interval::new(if natural { 0 } else { 1 - b.high }, b.high - 1),
            And | And64 if natural && b.low >= 0 => Interval::new(0, a.high.min(b.high)),
            And | And64 if natural || b.low >= 0 => Interval::new(0, if natural { a.high } else { b.high }),
            Or | Or64 | Xor | Xor64 if natural && b.low >= 0 => {
                Interval::new(0, (a.high.max(b.high) as u64 + 1).next_power_of_two() as i128 - 1)
            }
            _ if opcode.kind() == Kind::Compare => Interval::new(0, 1),
            _ => Self::ALL,
        };
        exact.wrapped(opcode)
    }

    /// The part of it that can stand in this relation to some of `other`, if any can.
    pub fn given(self, relation: Relation, other: Interval) -> Option<Self> {
        let Interval { low, high } = self;
        let is_other = |n| i128::from(other == Interval::new(n, n));
        let (low, high) = match relation {
            Relation::Equal => (low.max(other.low), high.min(other.high)),
            Relation::Unequal => (low + is_other(low), high - is_other(high)),
            Relation::Less => (low, high.min(other.high - 1)),
            Relation::AtMost => (low, high.min(other.high)),
            Relation::Greater => (low.max(other.low + 1), high),
            Relation::AtLeast => (low.max(other.low), high),
        };
        (low <= high).then_some(Interval { low, high })
    }
}

/// How one signed integer compares with another.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Relation {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Relation {
    /// What a comparison's outcome says of its first operand, and of its second.
    pub fn of(opcode: Opcode, outcome: bool) -> Option<[Relation; 2]> {
        use Relation::*;
        Some(match (opcode, outcome) {
            (Eq | Eq64, true) | (Ne | Ne64, false) => [Equal, Equal],
            (Eq | Eq64, false) | (Ne | Ne64, true) => [Unequal, Unequal],
            (Cmp | Lt64, true) | (Ge | Ge64, false) => [Less, Greater],
            (Cmp | Lt64, false) | (Ge | Ge64, true) => [AtLeast, AtMost],
            (Gt | Gt64, true) | (Le | Le64, false) => [Greater, Less],
            (Gt | Gt64, false) | (Le | Le64, true) => [AtMost, AtLeast],
            _ => return None,
        })
    }
}

#[cfg(test)]
mod tests {
    use lockstep_runtime::arithmetic::{binary, trap};

    use super::*;

    /// A wrong interval could take a bounds check away, so every opcode is tried on the edges of many.
    #[test]
    fn an_interval_holds_every_result() {
        let edges = [
            i64::MIN,
            -(1 << 31) - 1,
            -(1 << 31),
            -7,
            -1,
            0,
            1,
            5,
            31,
            32,
            63,
            64,
            (1 << 31) - 1,
            1 << 31,
            i64::MAX,
        ];
        let spans: Vec<_> = (0..edges.len())
            .flat_map(|end| (end.saturating_sub(3)..=end).map(move |start| start..=end))
            .collect();
        let interval =
            |cells: &[i64]| Interval::exactly(cells[0]).join(Interval::exactly(cells[cells.len() - 1]));
        let is_binary =
            |opcode: &&Opcode| matches!(opcode.kind(), Kind::Binary | Kind::Division | Kind::Compare);
        for &opcode in Opcode::ALL.iter().filter(is_binary) {
            for (a, b) in
                spans.iter().flat_map(|a| spans.iter().map(|b| (&edges[a.clone()], &edges[b.clone()])))
            {
                let results = Interval::of(opcode, interval(a), interval(b));
                for (a, b) in a.iter().flat_map(|&a| b.iter().map(move |&b| (a as u64, b as u64))) {
                    let is_held = || Interval::exactly(binary(opcode, a, b) as i64).lies_in(results);
                    assert!(
                        trap(opcode, a, b).is_some() || is_held(),
                        "{opcode:?} {a} {b} is not in {results:?}"
                    );
                }
            }
        }
    }
}
