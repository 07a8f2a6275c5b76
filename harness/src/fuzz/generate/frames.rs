//! Code that treats the stack as a frame of variables, in ways that no compiler would.

use lockstep_bytecode::Instruction;
use lockstep_bytecode::Opcode::*;

use super::{Generator, Home, Sort, Variable};

impl Variable {
    /// Whether it is a cell of the stack that can take any bits without harm.
    fn is_free(&self) -> bool {
        self.home == Home::Stack && self.sort.cells() == 1 && self.counts_to.is_none()
    }
}

impl Generator {
    /// An expression of one cell that ends in `SELECT`, `TEE` or `SLIDE`.
    pub(super) fn framed(&mut self, sort: Sort) {
        self.choose(&[
            (3, &|g| {
                g.expression(sort);
                g.expression(sort);
                g.condition();
                g.emit(Select);
            }),
            (3, &|g| {
                g.expression(sort);
                if let Some(variable) = g.variable(Variable::is_free) {
                    g.emit_with(Tee, g.heights.stack - variable.position - 2);
                }
            }),
            (1, &|g| {
                let (height, variables) = (g.heights.stack, g.variables.len());
                let count = g.rng.u32(..4);
                g.zeros(count);
                g.statement();
                g.expression(sort);
                g.variables.truncate(variables);
                g.slide(1, height);
            }),
        ]);
    }

    /// Declares variables that start as zero.
    pub(super) fn zeros(&mut self, count: u32) {
        for position in self.heights.stack..self.heights.stack + count {
            let sort = self.cell_sort();
            self.variables.push(Variable { sort, home: Home::Stack, position, counts_to: None });
        }
        self.emit_with(Zeros, count);
    }

    /// Moves the top `cells` down to `height`.
    pub(super) fn slide(&mut self, cells: u32, height: u32) {
        self.emit(Instruction { opcode: Slide, operands: [cells, self.heights.stack - height - cells] });
    }

    /// Shuffles variables where they lie.
    pub(super) fn stir(&mut self) {
        for _ in 0..self.rng.u32(1..4) {
            let height = self.heights.stack;
            let is_free = |cell| self.variables.iter().any(|found| found.is_free() && found.position == cell);
            let on_top = (0..height).rev().take(3).take_while(|&cell| is_free(cell)).count();
            let pairs: Vec<_> =
                (1..height).rev().take(40).filter(|&cell| is_free(cell - 1) && is_free(cell)).collect();
            match (self.rng.u8(..4), on_top) {
                (0, 2..) => self.emit(Swap),
                (1, 3) => self.emit(Rot),
                // The top variable's cell is gone for a while.
                (2, 2..) => {
                    self.emit(Over);
                    self.combine(Sort::Int, height);
                    self.slide(1, height - 2);
                    self.constant(Sort::Int);
                }
                _ if !pairs.is_empty() => {
                    let [from, to] = [(); 2].map(|()| height - 1 - self.pick(&pairs));
                    self.emit_with(Pick2, from);
                    if self.one_in(2) {
                        self.emit(Swap);
                    }
                    self.emit_with(Put2, to);
                }
                _ => {}
            }
        }
    }

    /// Passes values round a ring of variables, by way of the stack.
    pub(super) fn rotate(&mut self) {
        let ring: Vec<_> = (0..self.rng.u32(2..7)).filter_map(|_| self.variable(Variable::is_free)).collect();
        ring.iter().for_each(|&variable| self.load(variable));
        if self.one_in(4) {
            self.statement();
        }
        ring.iter().for_each(|&variable| self.store(variable));
    }
}
