//! Finds how each variable is read, anywhere in the procedure.
//!
//! One whose upper half is never read is *narrow*. Its results need no sign extension, and since it has zeros above it while
//! it is in a register, it can be an address as it is. One that is only ever read as a float of
//! one precision may hold any NaN of that precision.

use lockstep_bytecode::Opcode;
use lockstep_runtime::Width;

use super::body::{Body, DOUBLE, Precisions, SINGLE, Variable};
use crate::translate::fold::gives_narrow;
use crate::{Indexing, Op, Operand, Test};

/// What a reader sees of a cell.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Demand {
    upper_half: bool,
    nan: Precisions,
}

const ALL: Demand = Demand { upper_half: true, nan: SINGLE | DOUBLE };
const LOW_HALF: Demand = Demand { upper_half: false, ..ALL };

struct Analysis<'a> {
    variables: &'a mut [Variable],
    /// For each variable, how many more of its operations are on floats than on integers.
    leaning: Vec<i32>,
    /// The copies, as destination and source. Whatever is seen of the first is seen of the second.
    copies: Vec<(usize, usize)>,
}

pub(super) fn analyse(body: &mut Body) {
    let leaning = vec![0; body.variables.len()];
    let mut analysis = Analysis { variables: &mut body.variables, leaning, copies: Vec::new() };
    for cell in (0..body.cells).filter(|_| body.is_exact) {
        analysis.read(Operand::Value(cell), ALL, 0);
    }
    body.items.iter().for_each(|item| analysis.operation(&item.step.op));
    for input in &body.inputs {
        analysis.read(input.source, if input.narrow { LOW_HALF } else { ALL }, lean(input.place));
    }
    for parameter in &body.parameters {
        // It is in its register already, and one of 64 bits has no zeros above it.
        let demand = Demand { upper_half: !parameter.narrow, nan: 0 };
        analysis.read(parameter.source, demand, lean(parameter.place) << 16);
    }
    analysis.spread();

    for item in &mut body.items {
        let Some(result) = item.result().map(|result| body.variables[result as usize]) else { continue };
        item.step.narrow = !result.is_wide;
        match item.step.op {
            Op::Unary { opcode: Opcode::Wrap | Opcode::UWrap, dst, a } if item.step.narrow => {
                item.step.op = Op::Move { dst, src: a }
            }
            op => item.step.loose = op.opcode().is_some_and(|opcode| gives(opcode) & !result.shows_nan != 0),
        }
    }
}

fn gives(opcode: Opcode) -> Precisions {
    precisions(opcode.gives_single(), opcode.gives_float())
}

fn precisions(single: bool, double: bool) -> Precisions {
    (if single { SINGLE } else { 0 }) | (if double { DOUBLE } else { 0 })
}

fn lean(place: Operand) -> i32 {
    match place {
        Operand::Float(_) => 1,
        Operand::Reg(_) => -1,
        _ => 0,
    }
}

impl Analysis<'_> {
    fn read(&mut self, operand: Operand, demand: Demand, lean: i32) {
        if let Some(index) = operand.value() {
            let variable = &mut self.variables[index];
            variable.is_wide |= demand.upper_half;
            variable.shows_nan |= demand.nan;
            self.leaning[index] = self.leaning[index].saturating_add(lean);
        }
    }

    fn copy(&mut self, dst: Operand, src: Operand) {
        self.copies.extend(dst.value().zip(src.value()));
    }

    fn operands(&mut self, opcode: Opcode, operands: &[Operand], dst: Option<Operand>) {
        let reads = precisions(opcode.reads_singles(), opcode.reads_floats());
        let nan = if opcode.keeps_nan() { ALL.nan } else { ALL.nan & !reads };
        let demand = Demand { upper_half: !opcode.reads_low_halves(), nan };
        // A `WRAP` is as often as not a copy, of a single too.
        let weight = i32::from(opcode != Opcode::Wrap);
        operands.iter().for_each(|&operand| self.read(operand, demand, if reads != 0 { 1 } else { -weight }));
        if let Some(dst) = dst {
            // Only an operation of 32 bits leaves zeros above its result for free.
            let upper_half = !gives_narrow(opcode) && !opcode.gives_single() && opcode != Opcode::UWrap;
            self.read(dst, Demand { upper_half, nan: 0 }, if gives(opcode) != 0 { 1 } else { -weight });
        }
    }

    fn test(&mut self, Test { opcode, a, b, .. }: Test) {
        self.operands(opcode, &[a, b], None);
    }

    fn operation(&mut self, op: &Op) {
        match *op {
            Op::Move { dst, src } => {
                self.read(dst, Demand::default(), lean(src));
                self.copy(dst, src);
            }
            Op::Set { src, .. } => self.read(src, ALL, 0),
            Op::Unary { opcode, dst, a } => self.operands(opcode, &[a], Some(dst)),
            Op::Binary { opcode, dst, a, b } => self.operands(opcode, &[a, b], Some(dst)),
            Op::MulAdd { wide, dst, a, b, .. } => {
                self.operands(if wide { Opcode::Add64 } else { Opcode::Add }, &[a, b], Some(dst))
            }
            Op::Select { dst, test, a, b } => {
                self.test(test);
                [a, b].into_iter().for_each(|arm| self.copy(dst, arm));
            }
            Op::Load { address, .. } | Op::Store { address, .. } => {
                let demand = if address.mode == Indexing::Low { LOW_HALF } else { ALL };
                address.index.into_iter().for_each(|index| self.read(index, demand, -1));
                match *op {
                    Op::Store { width, src, .. } => {
                        self.read(src, if width == Width::Cell { ALL } else { LOW_HALF }, 0)
                    }
                    Op::Load { width, dst, .. } => {
                        self.read(dst, Demand::default(), -i32::from(width.size() < 4))
                    }
                    _ => {}
                }
            }
            Op::Lookup { index, .. } | Op::Switch { index, .. } => self.read(index, LOW_HALF, -1),
            Op::Branch(test, _) => self.test(test),
            _ => {}
        }
    }

    /// Passes demands from each copy to its source, and gives a variable that is only copied the class of its neighbours.
    fn spread(mut self) {
        self.copies.sort_unstable();
        let mut pending: Vec<_> = self.copies.iter().map(|&(dst, _)| dst).collect();
        pending.dedup();
        while let Some(dst) = pending.pop() {
            let Variable { is_wide, shows_nan, .. } = self.variables[dst];
            let first = self.copies.partition_point(|&(other, _)| other < dst);
            for &(_, src) in self.copies[first..].iter().take_while(|&&(other, _)| other == dst) {
                let source = &mut self.variables[src];
                if is_wide && !source.is_wide || shows_nan & !source.shows_nan != 0 {
                    (source.is_wide, source.shows_nan) =
                        (source.is_wide | is_wide, source.shows_nan | shows_nan);
                    pending.push(src);
                }
            }
        }
        for &(dst, src) in &self.copies {
            match (self.leaning[dst], self.leaning[src]) {
                (0, lean) => self.leaning[dst] = lean.signum(),
                (lean, 0) => self.leaning[src] = lean.signum(),
                _ => {}
            }
        }
        self.variables.iter_mut().zip(self.leaning).for_each(|(variable, lean)| variable.is_float = lean > 0);
    }
}
