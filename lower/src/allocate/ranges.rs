//! Liveness: the stretches of the laid-out code in which each value is needed.
//!
//! Step `i` reads its operands and may exit at position `2i`, and writes its results at `2i + 1`.
//! So a result can take the place of an operand that is not needed again.

use std::ops::Range;

use crate::ssa::{BlockId, Function};
use crate::{Few, Operand};

/// A set of positions, as sorted ranges that do not overlap.
#[derive(Clone, Debug, Default)]
pub(super) struct Ranges(Few<Range<u32>>);

impl Ranges {
    pub fn iter(&self) -> impl Iterator<Item = &Range<u32>> {
        self.0.iter()
    }

    pub fn touches(&self, range: &Range<u32>) -> bool {
        let after = self.0.partition_point(|own| own.end <= range.start);
        self.0.get(after).is_some_and(|own| own.start < range.end)
    }

    pub fn overlaps(&self, other: &Ranges) -> bool {
        let (few, many) = if self.0.len() < other.0.len() { (self, other) } else { (other, self) };
        few.iter().any(|range| many.touches(range))
    }

    /// Adds a range that does not overlap the set.
    pub fn insert(&mut self, range: Range<u32>) {
        let at = self.0.partition_point(|own| own.start < range.start);
        match self.0.get_mut(at) {
            Some(next) if next.start == range.end => next.start = range.start,
            _ => self.0.insert(at, range),
        }
    }

    pub fn extend(&mut self, other: &Ranges) {
        other.0.iter().rev().for_each(|range| self.insert(range.clone()));
    }
}

/// The positions of each block. A block has one step more than it holds, at its start, for its parameters.
pub(super) fn number_blocks(function: &Function) -> Vec<Range<u32>> {
    let mut spans = vec![0..0; function.blocks.len()];
    let mut next = 0;
    for &block in &function.order {
        spans[block] = next..next + 2 * (function.blocks[block].steps.len() as u32 + 1);
        next = spans[block].end;
    }
    spans
}

/// The position at which each step of a block reads.
pub(super) fn step_positions(
    span: &Range<u32>,
) -> impl DoubleEndedIterator<Item = u32> + ExactSizeIterator + use<> {
    (span.start + 2..span.end).step_by(2)
}

/// Where each value is live.
pub(super) fn live_ranges(function: &Function, spans: &[Range<u32>]) -> Vec<Ranges> {
    let count = function.definitions.len();
    let mut predecessors = vec![Few::new(); function.blocks.len()];
    let mut defined = vec![(0, 0); count];
    let mut uses: Vec<Few<(BlockId, u32)>> = vec![Few::new(); count];
    let mut ranges = vec![Ranges::default(); count];
    let mut values = Vec::new();
    for (id, block) in function.blocks.iter().enumerate() {
        block.successors.iter().for_each(|&successor| predecessors[successor].push(id));
        let mut define = |operand: Operand, position| {
            if let Some(value) = operand.value() {
                defined[value] = (id, position);
                values.push(value);
            }
        };
        block.parameters.iter().for_each(|&(parameter, _)| define(parameter, spans[id].start));
        for (step, position) in block.steps.iter().zip(step_positions(&spans[id])) {
            step.op.results().for_each(|result| define(result, position + 1));
            function.uses(step).for_each(|value| uses[value].push((id, position + 1)));
        }
        block
            .arguments
            .iter()
            .filter_map(|argument| argument.value())
            .for_each(|value| uses[value].push((id, spans[id].end)));
    }

    // From each use, walk up to the definition. `reach` is how far into each block the value is needed.
    let mut reach = vec![0; function.blocks.len()];
    let (mut visited, mut pending) = (Vec::new(), Vec::new());
    for value in values {
        let (home, birth) = defined[value];
        pending.extend_from_slice(&uses[value]);
        pending.push((home, birth + 1));
        while let Some((block, end)) = pending.pop() {
            if reach[block] == 0 {
                visited.push(block);
                pending.extend(
                    predecessors[block].iter().filter(|_| block != home).map(|&from| (from, spans[from].end)),
                );
            }
            reach[block] = reach[block].max(end);
        }
        crate::sort_by(&mut visited, |&block| spans[block].start.into());
        while let Some(block) = visited.pop() {
            let start = if block == home { birth } else { spans[block].start };
            ranges[value].insert(start..std::mem::take(&mut reach[block]));
        }
    }
    ranges
}
