//! Value numbering: an operation that a dominating block has already done is not done again.
//!
//! That covers arithmetic, guards, branches, and loads with no write in between that could have changed them. A store makes
//! its value available to a load from the same place.

use super::fold::Condition;
use crate::region::Regions;
use crate::ssa::BlockId;
use crate::translate::Translator;
use crate::{Element, Map, Op, Operand, Pass};

/// Something that was done, with the era that it was done in and the version of all that it read.
type Key<T> = (T, u32, u32);

/// What is known so far, each thing with the block that found it out.
#[derive(Default)]
pub(crate) struct Available {
    /// The first result of each operation. The results in a key are blank.
    results: Map<Key<Op>, (BlockId, Operand)>,
    /// The payload and tag of each element that is known to exist.
    elements: Map<Key<Element>, (BlockId, [Operand; 2])>,
}

impl Translator<'_, '_> {
    /// The first result of an operation, which is emitted only if it is not available.
    pub(crate) fn compute(&mut self, op: Op, fallible: bool) -> Operand {
        self.recall(op).unwrap_or_else(|| {
            let result = self.define(op, fallible);
            self.remember(op, result);
            result
        })
    }

    /// A condition, as known if a guard or a branch on the way here has settled it.
    pub(crate) fn decided(&self, condition: Condition) -> Condition {
        let Condition::Test(test) = condition else { return condition };
        let has_passed = |test| self.recall(Op::Guard(test)).is_some();
        [true, false]
            .into_iter()
            .find(|&holds| has_passed(if holds { test } else { !test }))
            .map_or(condition, Condition::Known)
    }

    fn recall(&self, op: Op) -> Option<Operand> {
        self.if_dominant(self.available.results.get(&self.op_key(op)))
    }

    /// Records what an operation would give from here on.
    pub(crate) fn remember(&mut self, op: Op, result: Operand) {
        if self.lowering.options.runs(Pass::Reuse) {
            self.available.results.insert(self.op_key(op), (self.block, result));
        }
    }

    pub(crate) fn recall_element(&self, element: Element) -> Option<[Operand; 2]> {
        self.if_dominant(self.available.elements.get(&self.key(element, Regions::of(element))))
    }

    pub(crate) fn remember_element(&mut self, element: Element, value: [Operand; 2]) {
        if self.lowering.options.runs(Pass::Reuse) {
            self.available.elements.insert(self.key(element, Regions::of(element)), (self.block, value));
        }
    }

    fn if_dominant<T: Copy>(&self, found: Option<&(BlockId, T)>) -> Option<T> {
        let &(earlier, known) = found?;
        (self.function.common_dominator(earlier, self.block) == earlier).then_some(known)
    }

    fn op_key(&self, mut op: Op) -> Key<Op> {
        op.results_mut().for_each(|result| *result = Operand::Imm(0));
        self.key(op, Regions::read_by(op))
    }

    fn key<T>(&self, thing: T, reads: Regions) -> Key<T> {
        let (era, versions) = self.moment();
        (thing, era, versions.latest(reads))
    }
}
