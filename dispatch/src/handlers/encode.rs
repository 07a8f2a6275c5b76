//! Chooses a handler for each instruction, joining runs of them wherever that saves dispatches.

use lockstep_lower::{Layout, Unit};

use super::shape::{Shape, code};
use super::{Fields, select};
use crate::code::Room;

/// A unit's instructions, each with the number of its handler, for an engine to lay out in its own way.
pub(crate) fn encode<I>(unit: &Unit, layout: &Layout) -> (Vec<(u16, Fields)>, Room<I>) {
    let (shapes, room) = select(unit, layout);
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
        let lengths = (1..=if unit.fuses { 3.min(shapes.len() - at) } else { 1 }).rev();
        let runs = lengths.filter_map(|length| Some((handler(&shapes[at..at + length])?, rest(length))));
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

/// The handler for a run of instructions, if there is one.
fn handler(run: &[(Shape, Fields)]) -> Option<u16> {
    let exact = std::array::from_fn(|position| run.get(position).map(|&(shape, _)| shape));
    let [first, second, third] = exact;
    let plain = |shape: Option<Shape>| shape.map(Shape::without_accumulator);
    code(exact).or_else(|| code([plain(first), second, third])).or_else(|| code(exact.map(plain)))
}
