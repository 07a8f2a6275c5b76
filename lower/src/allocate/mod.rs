//! Gives each value a place: a register if the backend has one free, else a slot.
//!
//! A block's parameter and its arguments form a bundle where their lifetimes allow, so that jumps move nothing.
//! Bundles choose in order of how hot they are, and keep one place for life. Splitting a lifetime would gain
//! little, since every call ends them all.

mod homes;
mod ranges;

use crate::ssa::Function;
use crate::{Few, Map, Op, Operand, Registers, sort_by};
use homes::Homes;
use ranges::{Ranges, live_ranges, number_blocks, step_positions};

/// Among lifetimes of fewer positions than this, heat counts for more than length.
const BRIEF: i64 = 64;

/// Where everything lives.
pub(crate) struct Allocation {
    places: Vec<Operand>,
    /// A slot that holds nothing, even when a jump moves the pointer.
    pub spare: i32,
}

impl Allocation {
    pub fn place(&self, operand: Operand) -> Operand {
        operand.value().map_or(operand, |value| self.places[value])
    }
}

/// Values that share a place.
#[derive(Default)]
struct Bundle {
    values: Few<usize>,
    ranges: Ranges,
    /// What a register would save: its reads and writes, weighted by their loops.
    heat: i64,
    is_float: bool,
    /// The slots that it is moved from or to, with the heat of each move.
    slots: Few<(i32, i64)>,
    /// Values whose register it would like, to suit two-address instructions.
    partners: Few<usize>,
    /// Those whose register would cost such an instruction a detour: its result, and a second operand that cannot go first.
    rivals: Few<usize>,
}

impl Bundle {
    /// Its heat for the time that it keeps a place, so that in a long loop the brief values do not all go to memory.
    fn priority(&self) -> i64 {
        let length: usize = self.ranges.iter().map(|range| range.len()).sum();
        (self.heat << 12) / (BRIEF + length as i64)
    }
}

pub(crate) fn allocate(function: &mut Function, registers: Registers) -> Allocation {
    let spans = number_blocks(function);
    let ranges = live_ranges(function, &spans);
    let mut bundles = coalesce(function, describe(function, &ranges));
    sort_by(&mut bundles, |bundle| -bundle.priority());
    let homes =
        Homes::new(function, &spans, bundles.iter().flat_map(|bundle| &bundle.slots).map(|&(slot, _)| slot));

    let mut places = vec![Operand::Imm(0); ranges.len()];
    let mut taken: Map<Operand, Ranges> = Map::default();
    let mut end = function.first_temporary;
    for mut bundle in bundles {
        let is_free = |place: &Operand| taken.get(place).is_none_or(|taken| !taken.overlaps(&bundle.ranges));
        let admits = |slot| {
            bundle.values.iter().all(|&value| {
                let loaded =
                    matches!(function.definitions[value], Op::Move { src, .. } if src == Operand::Slot(slot));
                homes.admits(slot, value, &ranges[value], loaded)
            })
        };
        sort_by(&mut bundle.slots, |&(_, heat)| -heat);
        let home = bundle
            .slots
            .iter()
            .filter(|&&(slot, _)| admits(slot))
            .map(|&(slot, _)| Operand::Slot(slot))
            .find(is_free);

        let class = if bundle.is_float { Operand::Float } else { Operand::Reg };
        let offered = (0..if bundle.is_float { registers.float } else { registers.integer }).map(class);
        let preferred = bundle.partners.iter().map(|&value| places[value]);
        let preferred = preferred.filter(|place| offered.clone().any(|other| other == *place));
        let neutral =
            offered.clone().filter(|&place| bundle.rivals.iter().all(|&value| places[value] != place));
        // A value that is loaded and then only sits in snapshots is best left where it is.
        let register = preferred
            .chain(neutral)
            .chain(offered.clone())
            .find(is_free)
            .filter(|_| bundle.heat > 0 || home.is_none());
        let temporary = || (function.first_temporary..).map(Operand::Slot).find(is_free);

        let place = register.or(home).or_else(temporary).expect("temporaries never run out");
        if let Operand::Slot(slot) = place {
            end = end.max(slot + 1);
        }
        taken.entry(place).or_default().extend(&bundle.ranges);
        bundle.values.iter().for_each(|&value| places[value] = place);
    }

    for (block, span) in function.blocks.iter_mut().zip(&spans) {
        let steps = block.steps.iter_mut().zip(step_positions(span));
        for (step, position) in steps.filter(|(step, _)| step.op.calls_runtime()) {
            let all = (0..registers.integer)
                .map(|n| (Operand::Reg(n), n))
                .chain((0..registers.float).map(|n| (Operand::Float(n), 16 + n)));
            let is_read =
                |place| step.op.sources().filter_map(Operand::value).any(|value| places[value] == place);
            let live = all.filter(|&(place, _)| {
                is_read(place)
                    || taken.get(&place).is_some_and(|taken| taken.touches(&(position..position + 1)))
            });
            step.live = live.fold(0, |set, (_, bit)| set | 1 << bit);
        }
    }

    let moving = function.blocks.iter().filter(|block| !block.arguments.is_empty());
    let spare = end + moving.map(|block| block.shift).fold(0, i32::max);
    Allocation { places, spare }
}

fn heat(depth: u32) -> i64 {
    1 << (3 * depth.min(12))
}

/// A bundle for each value.
fn describe(function: &Function, ranges: &[Ranges]) -> Vec<Bundle> {
    let bundle = |(value, ranges): (usize, &Ranges)| Bundle {
        values: Few::from_slice(&[value]),
        ranges: ranges.clone(),
        ..Bundle::default()
    };
    let mut bundles: Vec<_> = ranges.iter().enumerate().map(bundle).collect();
    for block in &function.blocks {
        let heat = heat(block.depth);
        for &(parameter, slot) in &block.parameters {
            parameter
                .value()
                .into_iter()
                .for_each(|value| bundles[value].slots.extend(slot.map(|slot| (slot, 0))));
        }
        for step in &block.steps {
            let opcode = step.op.opcode();
            let sources = || step.op.sources().filter_map(Operand::value);
            for value in sources() {
                bundles[value].heat += heat;
                bundles[value].is_float |= opcode.is_some_and(|opcode| opcode.reads_floats());
            }
            for value in step.op.results().filter_map(Operand::value) {
                bundles[value].is_float |= opcode.is_some_and(|opcode| opcode.gives_float());
                bundles[value].heat += if matches!(step.op, Op::Move { .. }) { 0 } else { heat };
                for source in sources().filter(|_| opcode.is_some()) {
                    let is_rival = matches!(step.op, Op::Binary { opcode, a, .. } if !opcode.commutes() && a.value() != Some(source));
                    for (one, other) in [(value, source), (source, value)] {
                        let Bundle { rivals, partners, .. } = &mut bundles[one];
                        if is_rival { rivals } else { partners }.push(other);
                    }
                }
            }
            if let Op::AsFloat { dst, payload: src, .. } | Op::AsNumber { dst, float: src, .. } = step.op {
                for (one, other) in [(dst, src), (src, dst)] {
                    let Some(bundle) = one.value().map(|value| &mut bundles[value]) else { continue };
                    bundle.is_float = true;
                    bundle.partners.extend(other.value());
                }
            }
            if let Op::Move { dst: Operand::Value(value), src: Operand::Slot(slot) }
            | Op::Move { dst: Operand::Slot(slot), src: Operand::Value(value) } = step.op
            {
                bundles[value as usize].slots.push((slot, heat));
            }
        }
    }
    bundles
}

/// Joins each parameter with those of its arguments that are never live at the same time, hottest jump first.
fn coalesce(function: &Function, mut bundles: Vec<Bundle>) -> Vec<Bundle> {
    let mut owner: Vec<usize> = (0..bundles.len()).collect();
    let mut bindings: Vec<_> = function.bindings().collect();
    sort_by(&mut bindings, |(block, ..)| -heat(block.depth));
    for (block, parameter, argument) in bindings {
        let into = owner[parameter];
        match argument.value().map(|value| owner[value]) {
            Some(from) if from == into => {}
            Some(from) if !bundles[into].ranges.overlaps(&bundles[from].ranges) => {
                let (other, bundle) = (std::mem::take(&mut bundles[from]), &mut bundles[into]);
                other.values.iter().for_each(|&value| owner[value] = into);
                bundle.values.extend(other.values);
                bundle.ranges.extend(&other.ranges);
                bundle.slots.extend(other.slots);
                bundle.partners.extend(other.partners);
                bundle.rivals.extend(other.rivals);
                bundle.heat += other.heat;
                bundle.is_float |= other.is_float;
            }
            from => {
                from.into_iter().chain([into]).for_each(|bundle| bundles[bundle].heat += heat(block.depth))
            }
        }
    }
    bundles.retain(|bundle| bundle.ranges.iter().next().is_some());
    bundles
}
