//! A model of the frame, in which shuffles cost nothing.
//!
//! Near the top, an entry need not be in its cell: it may be a temporary with that home, a constant, or an *alias* of an
//! entry beneath it. All are settled into their cells when a block ends.

use super::body::{Item, Variable, VariableId};
use super::build::Builder;
use crate::Op;
use crate::Operand::{self, Imm, Value};

/// The most entries that are unsettled, which bounds each search for aliases.
const MAX_UNSETTLED: usize = 48;

impl Builder<'_, '_> {
    pub fn height(&self) -> i32 {
        self.settled + self.unsettled.len() as i32
    }

    pub fn entry(&self, slot: i32) -> Operand {
        usize::try_from(slot - self.settled).map_or(Value(slot as VariableId), |at| self.unsettled[at])
    }

    /// Changes an entry, which if it is settled must be to its own cell.
    fn replace(&mut self, slot: i32, entry: Operand) {
        usize::try_from(slot - self.settled).into_iter().for_each(|at| self.unsettled[at] = entry);
    }

    /// The slot that a variable lives in.
    pub fn home(&self, operand: Operand) -> Option<i32> {
        operand.value().map(|variable| self.body.variables[variable].home)
    }

    pub fn temporary(&mut self, home: i32) -> Operand {
        self.body.variables.push(Variable { home, ..Variable::default() });
        Value(self.body.variables.len() as VariableId - 1)
    }

    pub fn push(&mut self, entry: Operand) {
        self.unsettled.push(entry);
    }

    pub fn pop(&mut self) -> Operand {
        self.unsettled.pop().unwrap_or_else(|| {
            self.settled -= 1;
            Value(self.settled as VariableId)
        })
    }

    pub fn truncate(&mut self, height: i32) {
        self.settled = self.settled.min(height);
        self.unsettled.truncate((height - self.settled) as usize);
    }

    /// Makes the frame this many cells, all in their places.
    pub fn reset(&mut self, height: i32) {
        self.settled = height;
        self.unsettled.clear();
    }

    /// Pushes the result of an operation, given where it is to go.
    pub fn compute(&mut self, op: impl FnOnce(Operand) -> Op) {
        let dst = self.temporary(self.height());
        self.emit(op(dst));
        self.push(dst);
    }

    /// An operand that has been popped from this slot, as a variable.
    pub fn materialise(&mut self, operand: Operand, slot: i32) -> Operand {
        let Imm(_) = operand else { return operand };
        let dst = self.temporary(slot);
        self.emit(Op::Move { dst, src: operand });
        dst
    }

    /// The last item, if it computed this operand, which has been popped and so has no other reader.
    pub fn producer(&mut self, operand: Operand) -> Option<&mut Item> {
        let is_popped = self.home(operand)? >= self.height() && operand.value()? >= self.body.cells as usize;
        let last = self.body.items[self.first_item..].last_mut()?;
        (is_popped && last.result().map(Value) == Some(operand)).then_some(last)
    }

    pub fn pick(&mut self, depth: u32) {
        self.push(self.entry(self.height() - 1 - depth as i32));
    }

    /// Pops, and overwrites the cell at this depth.
    pub fn put(&mut self, depth: u32) {
        let src = self.pop();
        self.assign(self.height() - 1 - depth as i32, src);
    }

    /// Overwrites a cell with an operand that has been popped. If that has just been computed, it goes straight there.
    fn assign(&mut self, cell: i32, src: Operand) {
        let (old, dst) = (self.entry(cell), Value(cell as VariableId));
        if src == old {
            return;
        }
        let producer = self.producer(src).is_some().then(|| self.body.items.pop()).flatten();
        if self.home(old) == Some(cell) {
            // The aliases of the old value need copies of their own.
            for slot in self.settled.max(cell + 1)..self.height() {
                if self.entry(slot) == old {
                    self.copy_to_temporary(slot);
                }
            }
        }
        match producer {
            Some(mut item) => {
                item.step.op.results_mut().for_each(|result| *result = dst);
                self.body.items.push(item);
            }
            None => self.emit(Op::Move { dst, src }),
        }
        self.replace(cell, dst);
    }

    /// Keeps the top `kept` entries, and removes the `dropped` beneath them.
    pub fn slide(&mut self, kept: u32, dropped: u32) {
        let base = self.height() - (kept + dropped) as i32;
        if kept == 1 && dropped > 0 {
            // This is how a procedure returns, so it must not count as a write to the first parameter.
            let src = self.pop();
            let is_fresh = self.producer(src).is_some();
            self.truncate(base);
            match src {
                Value(temporary) if is_fresh => self.body.variables[temporary as usize].home = base,
                _ if self.home(src) >= Some(base) => return self.compute(|dst| Op::Move { dst, src }),
                _ => {}
            }
            return self.push(src);
        }
        if kept > 0 && dropped > 0 {
            self.settle();
            for cell in base as VariableId..base as VariableId + kept {
                self.emit(Op::Move { dst: Value(cell), src: Value(cell + dropped) });
            }
        }
        self.truncate(base + kept as i32);
    }

    /// Keeps the model small. It runs between instructions.
    pub fn limit_unsettled(&mut self) {
        if self.unsettled.len() > MAX_UNSETTLED {
            self.settle();
        }
    }

    /// Moves every entry into its cell. Aliases go first, so that each temporary is last read as it becomes its cell.
    pub fn settle(&mut self) {
        let height = self.height();
        while let Some(src) = self.unsettled.pop() {
            let dst = Value(self.height() as VariableId);
            if src != dst {
                self.emit(Op::Move { dst, src });
            }
        }
        self.settled = height;
    }

    /// An operand that was popped before the frame was settled. If it was an alias of a temporary, that is now its cell.
    pub fn after_settling(&self, operand: Operand) -> Operand {
        self.home(operand)
            .filter(|&home| home < self.height())
            .map_or(operand, |home| Value(home as VariableId))
    }

    /// Gives each entry beneath `top` a variable with its own home, so that the frame can be put in memory.
    pub fn separate(&mut self, top: i32) {
        for slot in self.settled..top {
            if self.home(self.entry(slot)) != Some(slot) {
                self.copy_to_temporary(slot);
            }
        }
    }

    fn copy_to_temporary(&mut self, slot: i32) {
        let (dst, src) = (self.temporary(slot), self.entry(slot));
        self.replace(slot, dst);
        self.emit(Op::Move { dst, src });
    }
}
