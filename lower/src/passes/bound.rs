//! Range analysis: finds an interval for each value, and drops the work that it shows to be needless.
//!
//! An access that must lie within memory loses its check, and what cannot be negative needs no rounding or sign extension.
//! Intervals grow until they hold. A loop's counter would grow one step at a time, so it leaps to the limits
//! that it is compared with.

use lockstep_bytecode::Opcode::{self, *};
use lockstep_bytecode::{Family, Kind};
use lockstep_runtime::Width;

use crate::interval::{Interval, Relation};
use crate::ssa::{BlockId, Dominance, Function};
use crate::{Address, Indexing, Layout, Op, Operand, Step};

/// The pass gives up on a unit whose intervals still grow after this many rounds.
const MAX_ROUNDS: usize = 16;
/// How often a parameter may leap to a limit before it takes in all that lies beyond.
const MAX_LEAPS: u8 = 3;
/// The most comparisons that are kept for one value.
const MAX_FACTS: usize = 12;

pub(crate) fn run(function: &mut Function, layout: &Layout) {
    let could_gain = |step: &Step| match step.op {
        Op::Load { .. } | Op::Store { .. } => step.exit.is_some(),
        op => constant_division(op).is_some(),
    };
    // Code outside loops does not repay the analysis.
    if !function.blocks.iter().any(|block| block.depth > 0 && block.steps.iter().any(could_gain)) {
        return;
    }
    let mut analysis = Analysis::new(function);
    if (0..MAX_ROUNDS).all(|_| analysis.grow(function)) {
        return;
    }
    for (id, block) in function.blocks.iter_mut().enumerate() {
        for step in &mut block.steps {
            let interval = |operand| analysis.at(id, operand).unwrap_or(Interval::ALL);
            if let Op::Load { width, address, .. } | Op::Store { width, address, .. } = step.op
                && let Address {
                    index: Some(index),
                    mode: mode @ (Indexing::Bytes | Indexing::Cells),
                    offset,
                } = address
            {
                let Interval { low, high } = interval(index);
                let [low, high] = [low, high]
                    .map(|index| index * if mode == Indexing::Cells { 8 } else { 1 } + i128::from(offset));
                step.exit = step.exit.filter(|_| low < 0 || high >= layout.address_limit(width).into());
            } else if let Some((opcode, a)) = constant_division(step.op) {
                step.natural = interval(a).wrapped(opcode).low >= 0;
                step.op = without_rounding(step.op).filter(|_| step.natural).unwrap_or(step.op);
            } else if let Op::Binary { opcode: And | Or | Xor | Shl | Shr | Sar, dst, .. } = step.op {
                step.natural = interval(dst).low >= 0;
            }
        }
    }
}

/// The opcode and the dividend of a division by a positive constant.
fn constant_division(op: Op) -> Option<(Opcode, Operand)> {
    let Op::Binary { opcode, a, b: Operand::Imm(divisor), .. } = op else { return None };
    let is_positive = Interval::exactly(divisor as i64).wrapped(opcode).low > 0;
    (opcode.kind() == Kind::Division && is_positive).then_some((opcode, a))
}

/// What a division by a power of two comes to if its dividend is not negative.
fn without_rounding(op: Op) -> Option<Op> {
    let Op::Binary { opcode, dst, a, b: Operand::Imm(divisor) } = op else { return None };
    let (shift, mask) = (divisor.trailing_zeros().into(), divisor - 1);
    let (opcode, b) = match opcode {
        _ if !divisor.is_power_of_two() => return None,
        Div => (Shr, shift),
        Mod => (And, mask),
        Div64 => (Shr64, shift),
        Mod64 => (And64, mask),
        _ => return None,
    };
    Some(Op::Binary { opcode, dst, a, b: Operand::Imm(b) })
}

/// What a branch has shown about a value, in the blocks that `block` dominates.
#[derive(Clone, Copy)]
struct Fact {
    block: BlockId,
    relation: Relation,
    other: Operand,
    /// Whether it compared only the low 32 bits.
    narrow: bool,
}

struct Analysis {
    dominance: Dominance,
    facts: Vec<Vec<Fact>>,
    /// Nothing for a value that no path has been found to reach.
    intervals: Vec<Option<Interval>>,
    leaps: Vec<u8>,
}

impl Analysis {
    fn new(function: &Function) -> Self {
        let count = function.definitions.len();
        let mut facts = vec![Vec::new(); count];
        for source in &function.blocks {
            let Some(Op::Branch(test, _)) = source.steps.last().map(|step| step.op) else { continue };
            // Each edge of a branch has a block of its own.
            for (&block, outcome) in source.successors.iter().zip([test.when, !test.when]) {
                let relations = Relation::of(test.opcode, outcome).into_iter().flatten();
                for (relation, (operand, other)) in relations.zip([(test.a, test.b), (test.b, test.a)]) {
                    if let Some(value) = operand.value().filter(|&value| facts[value].len() < MAX_FACTS) {
                        facts[value].push(Fact {
                            block,
                            relation,
                            other,
                            narrow: test.opcode.family() == Family::Int32,
                        });
                    }
                }
            }
        }
        Analysis {
            dominance: function.dominance(),
            facts,
            intervals: vec![None; count],
            leaps: vec![0; count],
        }
    }

    fn anywhere(&self, operand: Operand) -> Option<Interval> {
        match operand {
            Operand::Imm(cell) => Some(Interval::exactly(cell as i64)),
            Operand::Value(value) => self.intervals[value as usize],
            _ => Some(Interval::ALL),
        }
    }

    fn facts_at(&self, block: BlockId, operand: Operand) -> impl Iterator<Item = &Fact> {
        let all = operand.value().into_iter().flat_map(|value| &self.facts[value]);
        all.filter(move |fact| self.dominance.holds(fact.block, block))
    }

    fn at(&self, block: BlockId, operand: Operand) -> Option<Interval> {
        self.facts_at(block, operand).try_fold(self.anywhere(operand)?, |interval, fact| {
            let other = self.anywhere(fact.other)?;
            let applies = !fact.narrow || interval.join(other).lies_in(Interval::NARROW);
            if applies { interval.given(fact.relation, other) } else { Some(interval) }
        })
    }

    /// Goes through the unit once, and says whether a loop has turned out to need another round.
    fn grow(&mut self, function: &Function) -> bool {
        let mut grew = false;
        for &id in &function.order {
            let block = &function.blocks[id];
            for step in &block.steps {
                for value in step.op.results().filter_map(Operand::value) {
                    self.intervals[value] = self.result(id, step.op);
                }
            }
            let Some(&target) = block.successors.first() else { continue };
            for (&(parameter, _), &argument) in
                function.blocks[target].parameters.iter().zip(&block.arguments)
            {
                let (Some(value), Some(given)) = (parameter.value(), self.at(id, argument)) else { continue };
                let old = self.intervals[value];
                let mut new = old.map_or(given, |old| old.join(given));
                if old != Some(new) && self.dominance.holds(target, id) {
                    new = self.leap(id, [parameter, argument], old.unwrap_or(new), new);
                    (self.leaps[value], grew) = (self.leaps[value].saturating_add(1), true);
                }
                self.intervals[value] = Some(new);
            }
        }
        grew
    }

    /// Takes each bound that has moved on to the next limit that the parameter or its argument is compared with.
    fn leap(&self, block: BlockId, operands: [Operand; 2], old: Interval, new: Interval) -> Interval {
        let may_leap = operands[0].value().is_some_and(|value| self.leaps[value] < MAX_LEAPS);
        let facts =
            operands.into_iter().flat_map(|operand| self.facts_at(block, operand)).filter(|_| may_leap);
        let limits: Vec<_> = facts.filter_map(|fact| self.anywhere(fact.other)).collect();
        let below = limits.iter().flat_map(|limit| [limit.low + 1, limit.low]).filter(|&low| low <= new.low);
        let above =
            limits.iter().flat_map(|limit| [limit.high - 1, limit.high]).filter(|&high| high >= new.high);
        Interval::new(
            if new.low < old.low { below.max().unwrap_or(Interval::ALL.low) } else { new.low },
            if new.high > old.high { above.min().unwrap_or(Interval::ALL.high) } else { new.high },
        )
    }

    fn result(&self, block: BlockId, op: Op) -> Option<Interval> {
        let at = |operand| self.at(block, operand);
        Some(match op {
            Op::Move { src, .. } => at(src)?,
            Op::Unary { opcode: Wrap, a, .. } => at(a)?.wrapped(Wrap),
            Op::Unary { opcode: Neg64, a, .. } => Interval::of(Sub64, Interval::exactly(0), at(a)?),
            Op::Unary { opcode, .. } => Interval::ALL.wrapped(opcode),
            Op::Binary { opcode, a, b, .. } => Interval::of(opcode, at(a)?, at(b)?),
            Op::MulAdd { wide, a, factor, b, .. } => {
                let (multiply, add) = if wide { (Mul64, Add64) } else { (Mul, Add) };
                Interval::of(add, Interval::of(multiply, at(a)?, Interval::exactly(factor.into())), at(b)?)
            }
            Op::Load { width: Width::Byte, .. } => Interval::new(0, u8::MAX.into()),
            Op::Load { width: Width::Word, .. } => Interval::NARROW,
            Op::Length { .. } | Op::Count { .. } => Interval::new(0, u32::MAX.into()),
            _ => Interval::ALL,
        })
    }
}
