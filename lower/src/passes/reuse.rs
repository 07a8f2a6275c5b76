//! Value numbering: an operation that a dominating block has already done is not done again.
//!
//! That covers arithmetic, guards, and loads with no write in between. A store makes its value available
//! to a load from the same place.

use crate::ssa::BlockId;
use crate::translate::Translator;
use crate::{Map, Op, Operand, Pass};

/// An operation without its results, with the era that it ran in, and for a load the version of memory.
type Key = (Op, u32, u32);

/// The operations done so far, each with its block and its first result.
pub(crate) type Available = Map<Key, (BlockId, Operand)>;

impl Translator<'_, '_> {
    /// The first result of an operation, which is emitted only if it is not available.
    pub(crate) fn compute(&mut self, op: Op, fallible: bool) -> Operand {
        let (block, ..) = self.moment();
        match self.available.get(&self.key(op)) {
            Some(&(earlier, result)) if self.function.common_dominator(earlier, block) == earlier => result,
            _ => {
                let result = self.define(op, fallible);
                self.remember(op, result);
                result
            }
        }
    }

    /// Records what an operation would give from here on.
    pub(crate) fn remember(&mut self, op: Op, result: Operand) {
        if self.lowering.options.runs(Pass::Reuse) {
            let (block, ..) = self.moment();
            self.available.insert(self.key(op), (block, result));
        }
    }

    fn key(&self, mut op: Op) -> Key {
        let (_, era, version) = self.moment();
        op.results_mut().for_each(|result| *result = Operand::Imm(0));
        let loads = matches!(op, Op::Load { .. } | Op::Length { .. } | Op::Item { .. } | Op::ItemOf { .. });
        (op, era, if loads { version } else { 0 })
    }
}
