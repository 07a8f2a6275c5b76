//! Finds results whose finishing touch nothing can see, so that the JIT can leave it out.
//!
//! A 32-bit result needs no sign extension while only 32-bit operations and narrow stores read it. A float result need not be the
//! canonical NaN while only float operations read it, since to them one NaN is as good as another. Such a *loose*
//! value can go round a loop: a snapshot finishes it if it is ever restored, and a use after the loop finishes it there.

use lockstep_bytecode::{Family, Opcode};
use lockstep_runtime::Width;

use crate::ssa::{Block, Function};
use crate::unit::Finish;
use crate::{Op, Operand, Step};

pub(crate) fn run(function: &mut Function) {
    let loose = loose_values(function);
    let finish_of = |operand: Operand| loose[operand.value()?];
    for (_, snapshot) in &mut function.snapshots {
        snapshot.cells.iter_mut().for_each(|cell| cell.finish = finish_of(cell.source));
    }

    for id in 0..function.blocks.len() {
        let block = &function.blocks[id];
        let parameters = block.successors.iter().flat_map(|&target| &function.blocks[target].parameters);
        let tolerated: Vec<_> = parameters.map(|&(parameter, _)| finish_of(parameter)).collect();
        let Block { steps, arguments, .. } = &mut function.blocks[id];
        for mut step in std::mem::take(steps) {
            let mut finish = |operand: &mut Operand, tolerated| {
                if let Some(finish) = finish_of(*operand).filter(|&finish| Some(finish) != tolerated) {
                    let (dst, a) = (Operand::Value(function.definitions.len() as u32), *operand);
                    let op = match finish {
                        Finish::Extend => Op::Unary { opcode: Opcode::Wrap, dst, a },
                        Finish::Canonicalise => {
                            Op::Binary { opcode: Opcode::FMul, dst, a, b: Operand::Imm(1_f64.to_bits()) }
                        }
                    };
                    function.definitions.push(op);
                    steps.push(Step::new(op, None, step.pc));
                    *operand = dst;
                }
            };
            let mut op = step.op;
            op.visit_sources(|source| {
                let tolerated = tolerates(&step.op, *source);
                finish(source, tolerated)
            });
            if let Op::Jump(_) = op {
                arguments
                    .iter_mut()
                    .zip(&tolerated)
                    .for_each(|(argument, &tolerated)| finish(argument, tolerated));
            }
            (step.op, step.loose) = (op, op.results().any(|result| finish_of(result).is_some()));
            steps.push(step);
        }
    }
}

/// For each value that can stay loose, what it lacks.
fn loose_values(function: &Function) -> Vec<Option<Finish>> {
    let mut class: Vec<_> = function.definitions.iter().map(gives).collect();
    // A parameter is offered the class of any of its arguments, and keeps it if they all have it.
    let mut bindings: Vec<_> = function.bindings().collect();
    for _ in 0..2 {
        for &(_, parameter, argument) in &bindings {
            class[parameter] = class[parameter].or(argument.value().and_then(|value| class[value]));
        }
    }
    let suits = |class: &[Option<Finish>], argument: Operand, finish: Finish| match argument {
        Operand::Imm(cell) => finish.apply(cell) == cell,
        _ => argument.value().is_some_and(|value| class[value] == Some(finish)),
    };
    settle(&mut class, &bindings, |class, &(_, parameter, argument)| {
        class[parameter].is_some_and(|finish| !suits(class, argument, finish)).then_some(parameter)
    });

    // A use that needs the finished value is no obstacle if it is in fewer loops than the definition.
    let mut depth = vec![0; class.len()];
    let mut loose = class;
    for block in function.order.iter().map(|&id| &function.blocks[id]) {
        let results = block.steps.iter().flat_map(|step| step.op.results());
        let defined = results.chain(block.parameters.iter().map(|&(parameter, _)| parameter));
        defined.filter_map(Operand::value).for_each(|value| depth[value] = block.depth);
    }
    let mut needs: Vec<usize> = Vec::new();
    for block in &function.blocks {
        for step in &block.steps {
            let sources = step.op.sources().filter_map(Operand::value);
            needs.extend(sources.filter(|&value| {
                loose[value] != tolerates(&step.op, Operand::Value(value as u32))
                    && block.depth >= depth[value]
            }));
        }
    }
    needs.into_iter().for_each(|value| loose[value] = None);
    bindings.retain(|(block, _, argument)| argument.value().is_some_and(|value| block.depth >= depth[value]));
    settle(&mut loose, &bindings, |loose, &(_, parameter, argument)| {
        argument.value().filter(|&value| loose[value].is_some() && loose[parameter].is_none())
    });
    loose
}

/// Takes its class from whichever value `objects` names for some binding, until it names none.
fn settle<B>(
    classes: &mut [Option<Finish>],
    bindings: &[B],
    objects: impl Fn(&[Option<Finish>], &B) -> Option<usize>,
) {
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for binding in bindings.iter().chain(bindings.iter().rev()) {
            if let Some(value) = objects(classes, binding) {
                (classes[value], changed) = (None, true);
            }
        }
    }
}

fn gives(op: &Op) -> Option<Finish> {
    match op.opcode()? {
        opcode if opcode.keeps_nan() => None,
        opcode if opcode.family() == Family::Int32 => Some(Finish::Extend),
        opcode => opcode.gives_float().then_some(Finish::Canonicalise),
    }
}

/// What an operation can do without in one of its operands.
fn tolerates(op: &Op, operand: Operand) -> Option<Finish> {
    if let Op::Store { width: Width::Byte | Width::Half | Width::Word, address, .. } = op {
        return (address.index != Some(operand)).then_some(Finish::Extend);
    }
    match op.opcode()? {
        opcode if opcode.keeps_nan() => None,
        opcode if opcode.family() == Family::Int32 => Some(Finish::Extend),
        opcode => opcode.reads_floats().then_some(Finish::Canonicalise),
    }
}
