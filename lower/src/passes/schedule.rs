//! Scheduling: within a block, each computation moves down to just before its first use.
//!
//! Expressions then come out in tree order, each result feeding the next operation, which is what an
//! accumulator and a closure tree want. And a loop's counter is updated after the last snapshot that holds its
//! old value, so that old and new can share a place.

use crate::ssa::Function;
use crate::{Few, Op, Operand, Step};

/// The most steps that wait at once. It bounds the searches below, and the recursion of `place`.
const MAX_WAITING: usize = 32;

pub(crate) fn run(function: &mut Function) {
    let uses = function.use_counts();
    for block in 0..function.blocks.len() {
        let steps = std::mem::take(&mut function.blocks[block].steps);
        let mut scheduler =
            Scheduler { function, uses: &uses, waiting: Vec::new(), placed: Vec::with_capacity(steps.len()) };
        for step in steps {
            if !step.is_removable() {
                if let Op::Store { .. } | Op::SetItem { .. } | Op::Write { .. } | Op::Allocate { .. } =
                    step.op
                {
                    scheduler.release_loads(&step);
                } else if is_barrier(&step) {
                    scheduler.release(Some(&step));
                }
                scheduler.place(step);
                continue;
            }
            if scheduler.waiting.len() == MAX_WAITING {
                scheduler.release(None);
            }
            scheduler.waiting.push(step);
        }
        function.blocks[block].steps = scheduler.placed;
    }
}

/// Whether a step writes something that a waiting one might read, or ends the block.
fn is_barrier(step: &Step) -> bool {
    let only_reads =
        matches!(step.op, Op::Guard(_) | Op::Expect { .. } | Op::Sealed { .. } | Op::Check { .. })
            || step.op.results().any(|result| result.value().is_some());
    !only_reads
}

struct Scheduler<'a> {
    function: &'a Function,
    uses: &'a [u32],
    waiting: Vec<Step>,
    placed: Vec<Step>,
}

impl Scheduler<'_> {
    /// Places a step, after whichever waiting steps it needs.
    fn place(&mut self, step: Step) {
        let function = self.function;
        for value in function.held(&step).chain(step.op.sources().filter_map(Operand::value)) {
            if let Some(at) = self.waiting.iter().position(|waiting| defines(waiting, value)) {
                let needed = self.waiting.remove(at);
                self.place(needed);
            }
        }
        self.placed.push(step);
    }

    /// Places the waiting steps that a write to memory could change, but for those that placing the write will bring along.
    fn release_loads(&mut self, write: &Step) {
        let mut needed: Few<usize> = write.op.sources().filter_map(Operand::value).collect();
        let is_among = |step: &Step, values: &[usize]| values.iter().any(|&value| defines(step, value));
        for step in self.waiting.iter().rev() {
            if is_among(step, &needed) {
                needed.extend(step.op.sources().filter_map(Operand::value));
            }
        }
        let is_due = |step: &Step| !step.is_arithmetic() && !is_among(step, &needed);
        while let Some(at) = self.waiting.iter().rposition(is_due) {
            let load = self.waiting.remove(at);
            self.place(load);
        }
    }

    /// Places all waiting steps, but for those that only `next` will use.
    fn release(&mut self, next: Option<&Step>) {
        let is_root = |scheduler: &Self, step: &Step| {
            let mut results = step.op.results();
            let (Some(result), None) = (results.next(), results.next()) else { return true };
            let mut readers = scheduler.waiting.iter().chain(next);
            let read_once = result.value().is_some_and(|value| scheduler.uses[value] == 1);
            !(read_once && readers.any(|reader| reader.op.sources().any(|source| source == result)))
        };
        while let Some(at) = self.waiting.iter().position(|step| is_root(self, step)) {
            let root = self.waiting.remove(at);
            self.place(root);
        }
    }
}

fn defines(step: &Step, value: usize) -> bool {
    step.op.results().any(|result| result.value() == Some(value))
}
