//! Chooses a handler for each instruction, joining runs of them wherever that saves dispatches.

use std::collections::HashMap;
use std::sync::LazyLock;

use foldhash::fast::FixedState;
use lockstep_lower::{Layout, Unit};

use super::Fields;
use super::select::{Selected, select};
use super::shape::{In, LONGEST_RUN, Shape};
use super::table::{WORK, families};
use crate::code::Room;

/// What a dispatch costs, if reading a result from its slot costs one, and so does storing it there.
const DISPATCH: u32 = 3;

/// A unit's instructions, each with the number of its handler, for an engine to lay out in its own way.
pub(crate) fn encode<I>(unit: &Unit, layout: &Layout) -> (Vec<(u16, Fields)>, Room<I>) {
    let (selected, room) = select(unit, layout);
    let index = &*INDEX;
    let choices: Vec<_> = selected.iter().map(|instruction| index.choices(instruction)).collect();
    // From the end back: the handler at each position, and the cost from there to the end of its loop.
    // The later instructions of a run stay in place, for their fields and for any jump to them.
    let mut costs = vec![0; selected.len() + 1];
    let mut instructions = Vec::with_capacity(selected.len());
    for at in (0..selected.len()).rev() {
        let mut best = (u32::MAX, 0);
        let ahead = &choices[at..selected.len().min(at + if unit.fuses { LONGEST_RUN } else { 1 })];
        index.each_run(Run::default(), ahead, &mut |run, found| {
            let end = at + run.length;
            let rest = if leaves(&selected[end - 1], room.address(end)) { 0 } else { costs[end] };
            if found.families & !u32::from(unit.unfused) != 0 {
                best = best.min((DISPATCH + run.cost + rest, found.code));
            }
        });
        costs[at] = best.0;
        instructions.push((best.1, selected[at].fields));
    }
    instructions.reverse();
    (instructions, room)
}

/// Whether the next instruction is seldom or never the one to run next.
fn leaves(Selected { shape, fields, .. }: &Selected, next: usize) -> bool {
    match shape {
        Shape::Branch(..) => fields.target() < next,
        _ => matches!(
            shape,
            Shape::Jump | Shape::Switch(_) | Shape::Call | Shape::CallFunction(_) | Shape::Return
        ),
    }
}

/// Finds handlers by their work.
#[derive(Default)]
struct Index {
    /// A number for each shape that some handler has. Numbers are quicker to hash than shapes.
    numbers: HashMap<Shape, u16, FixedState>,
    /// By the numbers of their shapes. What only starts longer runs is here too, in no family.
    handlers: HashMap<u64, Found, FixedState>,
}

#[derive(Clone, Copy, Default)]
struct Found {
    code: u16,
    /// A bit for each family that it is in.
    families: u32,
}

/// The shapes that an instruction can have, by their cost: with an operand passed, in an accumulator, or in a slot.
type Choices = [Option<u16>; 3];

/// One shape for each of some instructions in a row.
#[derive(Clone, Copy, Default)]
struct Run {
    key: u64,
    length: usize,
    cost: u32,
}

impl Run {
    fn with(self, number: u16, cost: u32) -> Run {
        Run { key: self.key << 16 | u64::from(number), length: self.length + 1, cost: self.cost + cost }
    }
}

static INDEX: LazyLock<Index> = LazyLock::new(|| {
    let (mut index, mut families) = (Index::default(), families());
    for (work, code) in WORK.iter().zip(0..) {
        let mut run = Run::default();
        for &shape in work.iter().flatten() {
            let fresh = index.numbers.len() as u16 + 1;
            run = run.with(*index.numbers.entry(shape).or_insert(fresh), 0);
            index.handlers.entry(run.key).or_default();
        }
        let found = index.handlers.entry(run.key).or_default();
        found.code = code;
        found.families |= if run.length == 1 { !0 } else { 1 << families.next().expect("each run has one") };
    }
    index
});

impl Index {
    fn choices(&self, &Selected { shape, passing, .. }: &Selected) -> Choices {
        let plain = shape.rerouted(In::Acc, In::Slot);
        [passing, (shape != plain).then_some(shape), Some(plain)]
            .map(|shape| self.numbers.get(&shape?).copied())
    }

    /// Visits each way for `run` to go on that a handler has, or starts with.
    fn each_run(&self, run: Run, ahead: &[Choices], visit: &mut impl FnMut(Run, Found)) {
        let [choices, later @ ..] = ahead else { return };
        for longer in (0..).zip(choices).filter_map(|(cost, &number)| Some(run.with(number?, cost))) {
            if let Some(&found) = self.handlers.get(&longer.key) {
                visit(longer, found);
                self.each_run(longer, later, visit);
            }
        }
    }
}
