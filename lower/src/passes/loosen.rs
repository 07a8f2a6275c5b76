//! Finds results whose finishing touch nothing can see.
//!
//! A 32-bit result needs no sign extension if only 32-bit operations read it. A float result need not be the
//! canonical NaN if only float operations read it, since to them one NaN is as good as another.

use lockstep_bytecode::{Family, Opcode};

use crate::ssa::Function;
use crate::{Op, Operand};

/// The two kinds of result that have a finishing touch.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Class {
    Narrow,
    Float,
}

pub(crate) fn run(function: &mut Function) {
    let mut loose: Vec<_> = function.definitions.iter().map(gives).collect();
    for block in &function.blocks {
        for step in &block.steps {
            let tolerated = tolerates(&step.op);
            for value in step.op.sources().filter_map(Operand::value) {
                loose[value] = loose[value].filter(|&class| Some(class) == tolerated);
            }
            function.held(step).for_each(|value| loose[value] = None);
        }
        block.arguments.iter().filter_map(|argument| argument.value()).for_each(|value| loose[value] = None);
    }
    for step in function.blocks.iter_mut().flat_map(|block| &mut block.steps) {
        step.loose = step.op.results().filter_map(Operand::value).any(|value| loose[value].is_some());
    }
}

fn gives(op: &Op) -> Option<Class> {
    let opcode = op.opcode()?;
    if opcode.family() == Family::Int32 {
        Some(Class::Narrow)
    } else {
        opcode.gives_float().then_some(Class::Float)
    }
}

fn tolerates(op: &Op) -> Option<Class> {
    match op.opcode()? {
        // It passes a NaN's bits on.
        Opcode::FNeg => None,
        opcode if opcode.family() == Family::Int32 => Some(Class::Narrow),
        opcode => opcode.reads_floats().then_some(Class::Float),
    }
}
