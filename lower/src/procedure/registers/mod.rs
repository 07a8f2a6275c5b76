//! Register allocation in one walk through the blocks, after Braun and Hack.
//!
//! The registers are a cache of the variables' homes. A variable is loaded when it is about to be read more than once,
//! and stored when its register is wanted or a call is made. So its life is split wherever that helps, and code far
//! from a hot loop has no say in what that loop keeps in registers.

mod cache;
mod merge;
mod outlook;
mod walk;

use super::body::{Body, VariableId};
use super::liveness::{Liveness, can_trap};
use crate::{Op, Operand, Registers, Step};
pub(super) use cache::{Cache, position};
use outlook::Outlook;
use walk::Allocator;

/// How much more a move costs on the edge of a branch, where it needs a jump of its own.
const DETOUR: f32 = 2.5;

/// A step whose operands have places.
pub(super) struct Placed {
    pub step: Step,
    /// The item that it stands for, unless it only moves a variable.
    pub item: Option<u32>,
}

/// The steps of all blocks, and what the registers hold where those meet.
pub(super) struct Placements {
    pub steps: Vec<Placed>,
    /// For each block, the position past its last step.
    pub ends: Vec<usize>,
    /// For each block, the state at its start and at its end. There are none without registers.
    pub states: Vec<[Cache; 2]>,
}

impl Placements {
    fn with_room_for(body: &Body) -> Self {
        let steps = Vec::with_capacity(body.items.len() * 3 / 2);
        Placements { steps, ends: Vec::with_capacity(body.blocks.len()), states: Vec::new() }
    }

    /// Adds an item's step, unless that does nothing. A narrow move within a register does, if its source was wide.
    fn push(&mut self, step: Step, item: usize) {
        match step.op {
            Op::Move { dst, src }
                if dst == src && !(matches!(dst, Operand::Reg(_)) && step.narrow && !step.natural) => {}
            _ => self.steps.push(Placed { step, item: Some(item as u32) }),
        }
    }
}

/// For a backend with no registers.
pub(super) fn all_at_home(body: &Body) -> Placements {
    let mut out = Placements::with_room_for(body);
    let home = |operand: Operand| {
        operand.value().map_or(operand, |variable| Operand::Slot(body.variables[variable].home))
    };
    for block in &body.blocks {
        let mut previous = None;
        for (at, item) in block.items.clone().zip(&body.items[block.items.clone()]) {
            for input in body.inputs(item).iter().filter(|input| home(input.source) != input.place) {
                let step =
                    Step::new(Op::Move { dst: input.place, src: home(input.source) }, None, item.step.pc);
                out.steps.push(Placed { step, item: None });
                previous = None;
            }
            let (mut step, count, mut reads_previous) = (item.step, out.steps.len(), false);
            step.op.visit_sources(|source| {
                reads_previous |= Some(*source) == previous;
                *source = home(*source);
            });
            step.op.results_mut().for_each(|result| *result = home(*result));
            out.push(Step { transient: false, ..step }, at);
            if out.steps.len() > count {
                // The snapshot of a division or a lookup reads its operands too.
                let is_held = can_trap(&step.op) && !matches!(step.op, Op::Load { .. } | Op::Store { .. });
                if reads_previous && !is_held {
                    out.steps[count - 1].step.transient = true;
                }
                previous = item.result().filter(|_| step.transient).map(Operand::Value);
            }
        }
        out.ends.push(out.steps.len());
    }
    out
}

pub(super) fn allocate(
    body: &Body,
    liveness: &Liveness,
    Registers { integer, float }: Registers,
) -> Placements {
    let outlook = Outlook::of(body, liveness);
    let offered = ((1 << integer) - 1) | ((1 << float) - 1) << cache::FLOATS;
    let mut allocator = Allocator::new(body, liveness, &outlook, offered);
    let mut arrivals = vec![crate::Few::new(); body.blocks.len()];
    for (id, block) in body.blocks.iter().enumerate() {
        let mut start = allocator.state_at(id, &arrivals[id]);
        for parameter in body.parameters.iter().filter(|_| id == 0) {
            let variable = parameter.source.value().map(|variable| variable as VariableId);
            position(parameter.place)
                .zip(variable)
                .into_iter()
                .for_each(|(at, variable)| start.hold(at, variable, true));
        }
        allocator.cache = start;
        allocator.walk(id);
        allocator.out.ends.push(allocator.out.steps.len());
        allocator.out.states.push([start, allocator.cache]);

        for (edge, &target) in
            block.successors.clone().zip(body.successors(id)).filter(|&(_, &target)| target > id)
        {
            let is_inline = block.successors.len() == 1 || block.falls && target == id + 1;
            let cost = outlook.frequencies[id] * outlook.chances[edge] * if is_inline { 1.0 } else { DETOUR };
            arrivals[target].push((id, cost));
        }
    }
    allocator.out
}
