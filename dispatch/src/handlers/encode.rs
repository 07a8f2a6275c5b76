//! Chooses a handler for each instruction, joining runs of them wherever that saves dispatches.

use std::collections::HashMap;
use std::sync::LazyLock;

use foldhash::fast::FixedState;
use lockstep_lower::{Layout, Unit};

use super::shape::{LONGEST_RUN, Shape};
use super::table::{WORK, families};
use super::{Fields, select};
use crate::code::Room;

/// A unit's instructions, each with the number of its handler, for an engine to lay out in its own way.
pub(crate) fn encode<I>(unit: &Unit, layout: &Layout) -> (Vec<(u16, Fields)>, Room<I>) {
    let (shapes, room) = select(unit, layout);
    let index = &*INDEX;
    let numbers: Vec<_> = shapes.iter().map(|&(shape, _)| index.numbers(shape)).collect();
    // From the end back: the handler at each position, and the dispatches from there to the end of its loop.
    // The later instructions of a run stay in place, for their fields and for any jump to them.
    let mut dispatches = vec![0; shapes.len() + 1];
    let mut instructions = Vec::with_capacity(shapes.len());
    for at in (0..shapes.len()).rev() {
        let rest = |length: usize| {
            if leaves(&shapes[at + length - 1], room.address(at + length)) {
                0
            } else {
                dispatches[at + length]
            }
        };
        let lengths = (1..=if unit.fuses { LONGEST_RUN.min(shapes.len() - at) } else { 1 }).rev();
        let runs = lengths.filter_map(|length| {
            Some((index.handler(&numbers[at..at + length], unit.unfused)?, rest(length)))
        });
        let (code, rest) = runs.min_by_key(|&(_, rest)| rest).expect("every shape has a handler");
        dispatches[at] = rest + 1;
        instructions.push((code, shapes[at].1));
    }
    instructions.reverse();
    (instructions, room)
}

/// Whether the next instruction is seldom or never the one to run next.
fn leaves((shape, fields): &(Shape, Fields), next: usize) -> bool {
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
    shapes: HashMap<Shape, u16, FixedState>,
    /// By the numbers of their shapes' own handlers, which are quicker to hash than the shapes. Each has a bit for
    /// every family that it is in.
    runs: HashMap<u64, (u16, u16), FixedState>,
}

/// The handlers of a shape as it is, and without the accumulator.
#[derive(Clone, Copy)]
struct Numbers {
    exact: u16,
    plain: u16,
}

static INDEX: LazyLock<Index> = LazyLock::new(|| {
    let mut index = Index::default();
    let mut families = families();
    // The single shapes come first.
    for (work, code) in WORK.iter().zip(0..) {
        match *work {
            [Some(shape), None, ..] => _ = index.shapes.insert(shape, code),
            _ => {
                let key = key(work.iter().flatten().map(|shape| index.shapes[shape]));
                index.runs.entry(key).or_insert((code, 0)).1 |=
                    1 << families.next().expect("each run has one");
            }
        }
    }
    index
});

fn key(numbers: impl Iterator<Item = u16>) -> u64 {
    numbers.fold(0, |key, number| key << 16 | u64::from(number + 1))
}

impl Index {
    fn numbers(&self, shape: Shape) -> Numbers {
        let plain = self.shapes[&shape.without_accumulator()];
        Numbers { exact: self.shapes.get(&shape).copied().unwrap_or(plain), plain }
    }

    /// The handler for a run of instructions, if there is one. It may do without the accumulator at first, or throughout.
    fn handler(&self, run: &[Numbers], unfused: u16) -> Option<u16> {
        if let [single] = run {
            return Some(single.exact);
        }
        [0, 1, run.len()].into_iter().find_map(|plain| {
            let numbers = run.iter().enumerate().map(|(at, it)| if at < plain { it.plain } else { it.exact });
            self.runs
                .get(&key(numbers))
                .filter(|(_, families)| families & !unfused != 0)
                .map(|&(code, _)| code)
        })
    }
}
