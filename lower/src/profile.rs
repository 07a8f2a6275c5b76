//! What dynamic operations and indirect calls have met, and the guesses that lowering makes from it.
//!
//! Code that has no guess yet runs generic operations and observes them, and so does the reference as code grows warm and
//! after a wrong guess. Observations become guesses whenever a unit is about to be lowered.

use lockstep_bytecode::{Instruction, Opcode, tag};
use lockstep_runtime::dynamic::typed;
use lockstep_runtime::heap::{LENGTH_SHIFT, is_short, join_short};
use lockstep_runtime::{Heap, Value};

use crate::seal::MAX_KEYS;
use crate::{EXACT, Map, Set};

/// The most distinct cells that are remembered for one operand.
const REMEMBERED: usize = 8;
/// The most callees that are worth comparing with one by one.
const FEW: usize = 5;

/// A write in line exits if its array shares the item. That is put up with this often.
const MAX_COPIES: u32 = 1000;
/// It also exits if its hash lacks the key. That counts for many copies, since it is seldom rare.
const INSERTION: u32 = MAX_COPIES / 2;

/// What to record of the stack, and for which instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Probe {
    pub(crate) pc: u32,
    watch: Watch,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Watch {
    /// A tag or a token.
    Top,
    /// One tag.
    Operand,
    /// Two tags, and whether the top value equals only the very same cells: it is no number, and no long string.
    Operands,
    /// Two tags, and whether the values are strings that join to a short one.
    Addends,
    /// Two tags, and whether the values are strings of one byte.
    Order,
    /// The tags of a container and a key, whether it has that key, and where if it is a hash.
    Read,
    /// The same under a value, but whether the write is worth doing in line.
    Write,
    /// The tag of an item that has been read.
    Result,
}

/// The cells that a site remembers. The first two are the tags of its operands.
const FACETS: usize = 8;
/// The tag of its result.
pub(crate) const RESULT: usize = 2;
/// Such as whether a string was short, or an item present.
pub(crate) const DETAIL: usize = 3;
/// The number of a hash's entry, if its key is a named one.
pub(crate) const PLACE: usize = 4;
/// A digest of that hash's named keys.
const KEYS: usize = 5;
/// Whether the key was at the place where the site first found it.
pub(crate) const STEADY: usize = 6;
/// Whether the operands of an operator or a built-in were all [exact](is_exact).
pub(crate) const NUMBERS: usize = 7;

/// Whether a value is a float, or an integer that can be worked on as one.
pub(crate) fn is_exact(Value { payload, tag }: Value) -> bool {
    tag == tag::FLOAT || tag == tag::INT && i32::try_from(payload as i64).is_ok_and(|n| EXACT.contains(&n))
}

impl Probe {
    /// What to record before an instruction runs.
    pub(crate) fn before(pc: u32, instruction: Instruction) -> Option<Probe> {
        let watch = match instruction.opcode {
            Opcode::VAdd => Watch::Addends,
            Opcode::SetIndex => Watch::Write,
            Opcode::Index => Watch::Read,
            Opcode::CallValue | Opcode::CallToken => Watch::Top,
            Opcode::VNeg => Watch::Operand,
            Opcode::Builtin if instruction.operands[1] == 1 => Watch::Operand,
            Opcode::VLt | Opcode::VLe | Opcode::VGt | Opcode::VGe => Watch::Order,
            operator => typed(operator).map(|_| Watch::Operands)?,
        };
        Some(Probe { pc, watch })
    }

    /// What to record after it.
    pub(crate) fn after(pc: u32, instruction: Instruction) -> Option<Probe> {
        matches!(instruction.opcode, Opcode::Index | Opcode::Field)
            .then_some(Probe { pc, watch: Watch::Result })
    }

    /// How many cells it looks at.
    pub(crate) fn depth(self) -> usize {
        match self.watch {
            Watch::Top | Watch::Result => 1,
            Watch::Operand => 2,
            Watch::Operands | Watch::Addends | Watch::Order | Watch::Read => 4,
            Watch::Write => 6,
        }
    }

    /// The form in which compiled code holds it.
    pub fn to_bits(self) -> u64 {
        (self.watch as u64) << 32 | u64::from(self.pc)
    }

    /// Undoes [`to_bits`](Self::to_bits).
    #[inline(always)]
    pub fn from_bits(bits: u64) -> Probe {
        let all = [
            Watch::Top,
            Watch::Operand,
            Watch::Operands,
            Watch::Addends,
            Watch::Order,
            Watch::Read,
            Watch::Write,
            Watch::Result,
        ];
        Probe { pc: bits as u32, watch: all[(bits >> 32) as usize] }
    }

    fn facets(self, stack: &[u64], heap: &Heap) -> Option<[Option<u64>; FACETS]> {
        let cells = &stack[stack.len().checked_sub(self.depth())?..];
        let only = |facet: usize, cell| std::array::from_fn(|other| (other == facet).then_some(cell));
        let pair = |a, b, detail: bool| [Some(a), Some(b), None, Some(detail.into()), None, None, None, None];
        let mut facets = match (self.watch, cells) {
            (Watch::Result, &[tag]) => only(RESULT, tag),
            (_, &[top] | &[_, top]) => only(0, top),
            (Watch::Operands, &[_, a, payload, b]) => {
                pair(a, b, !matches!(b, tag::INT | tag::FLOAT) && is_short(payload))
            }
            (Watch::Addends, &[left, a, right, b]) => {
                pair(a, b, [a, b] == [tag::STRING; 2] && join_short(left, right).is_some())
            }
            (Watch::Order, &[left, a, right, b]) => pair(
                a,
                b,
                [a, b] == [tag::STRING; 2] && [left >> 8, right >> 8] == [1 << (LENGTH_SHIFT - 8); 2],
            ),
            (Watch::Write, &[handle, tag::ARRAY, index, tag, ..]) => {
                pair(tag::ARRAY, tag, !heap.is_shared(handle, index))
            }
            (_, &[handle, tag::ARRAY, index, tag, ..]) => {
                pair(tag::ARRAY, tag, heap.item(handle, index).is_some())
            }
            (_, &[handle, container, payload, tag, ..]) => {
                let number = heap.find(handle, Value { payload, tag }).filter(|_| container == tag::HASH);
                let is_named = |&number: &usize| heap.names(handle).nth(number) == Some(payload);
                let place = number.filter(is_named).map_or(u64::MAX, |number| number as u64);
                let keys = heap.names(handle).take(MAX_KEYS + 1);
                let digest = keys.fold(0, |digest: u64, key| digest.rotate_left(5).wrapping_mul(31) ^ key);
                let is_found = Some(number.is_some().into());
                [Some(container), Some(tag), None, is_found, Some(place), Some(digest), None, None]
            }
            _ => return None,
        };
        if let Watch::Operand | Watch::Operands | Watch::Addends | Watch::Order = self.watch {
            facets[NUMBERS] = Some(cells.as_chunks().0.iter().all(|&value| is_exact(value.into())).into());
        }
        Some(facets)
    }
}

/// What lowering assumes about one instruction.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Guess {
    /// For each operand and the result the tag or token, and then the detail, if it has always been the same.
    pub cells: [Option<u64>; FACETS],
    /// For `CALLTOKEN`: what all its callees have added to the height of the stack.
    pub net: Option<i32>,
}

/// Observations, and the guesses made from them.
#[derive(Debug, Default)]
pub struct Profile {
    seen: Map<u32, [Vec<u64>; FACETS]>,
    /// How often each write has met a shared item or a missing key.
    copies: Map<u32, u32>,
    /// The instructions that have met something that their guesses do not take in.
    surprised: Set<u32>,
    guesses: Map<u32, Guess>,
    /// For the instructions whose first operand has had a few different cells, those cells.
    few: Map<u32, Vec<u64>>,
    /// The named keys of the first hash that each instruction has met.
    keys: Map<u32, Vec<u64>>,
    /// Where each instruction first found each named key.
    places: Map<(u32, u64), u64>,
    /// The units that have failed a check of the stacks.
    cautious: Set<u32>,
    /// Counts all that has been new.
    pub(crate) discoveries: u64,
    /// How many more observations compiled code may make before it exits, so that the driver sees which unit makes them.
    pub(crate) allowance: u32,
}

impl Profile {
    /// For compiled code: records the top of the stack, and says whether the code may go on.
    pub fn observe(&mut self, probe: Probe, stack: &[u64], heap: &Heap) -> bool {
        self.record(probe, stack, heap);
        self.allowance = self.allowance.saturating_sub(1);
        self.allowance > 0
    }

    pub(crate) fn record(&mut self, probe: Probe, stack: &[u64], heap: &Heap) {
        let mut facets = probe.facets(stack, heap).unwrap_or_default();
        if let (Watch::Write, [container, _, _, detail @ Some(0), ..]) = (probe.watch, &mut facets) {
            let copies = self.copies.entry(probe.pc).or_default();
            *copies = copies.saturating_add(if *container == Some(tag::ARRAY) { 1 } else { INSERTION });
            *detail = Some((*copies <= MAX_COPIES).into());
        }
        if let Some(place) = facets[PLACE] {
            let key = (probe.pc, stack[stack.len() - probe.depth() + 2]);
            facets[STEADY] =
                Some((place != u64::MAX && *self.places.entry(key).or_insert(place) == place).into());
        }
        let site = self.seen.entry(probe.pc).or_default();
        if facets[KEYS].is_some() && site[KEYS].is_empty() {
            let keys = heap.names(stack[stack.len() - probe.depth()]);
            self.keys.insert(probe.pc, keys.take(MAX_KEYS + 1).collect());
        }
        for (facet, (seen, cell)) in site.iter_mut().zip(facets).enumerate() {
            // Only of callees is there a use for more than one.
            if let Some(cell) = cell.filter(|cell| !seen.contains(cell) && (facet == 0 || seen.len() < 2)) {
                seen.truncate(REMEMBERED - 1);
                seen.push(cell);
                self.surprised.insert(probe.pc);
                self.discoveries += 1;
            }
        }
    }

    pub(crate) fn check_failed(&mut self, unit: u32) {
        self.discoveries += u64::from(self.cautious.insert(unit));
    }

    /// The guesses that would change. `net` gives the fixed effect of the function that has a token.
    pub(crate) fn lessons(&self, mut net: impl FnMut(u64) -> Option<i32>) -> Vec<(u32, Guess)> {
        let lesson = |&pc: &u32| {
            let site = &self.seen[&pc];
            let cells = site.each_ref().map(|seen| seen.first().copied().filter(|_| seen.len() == 1));
            let net = site[0].iter().map(|&token| net(token)).reduce(|a, b| a.filter(|_| a == b)).flatten();
            (pc, Guess { cells, net })
        };
        self.surprised.iter().map(lesson).collect()
    }

    pub(crate) fn learn(&mut self, lessons: Vec<(u32, Guess)>) {
        self.guesses.extend(lessons);
        // Taking the set, where draining would keep its room, spares each later lesson a walk through that room.
        for pc in std::mem::take(&mut self.surprised) {
            let [cells, ..] = &self.seen[&pc];
            self.few.insert(pc, if (2..=FEW).contains(&cells.len()) { cells.clone() } else { Vec::new() });
        }
    }

    /// Nothing if the instruction had not been observed by the last lesson.
    pub(crate) fn guess(&self, pc: u32) -> Option<Guess> {
        self.guesses.get(&pc).copied()
    }

    /// The named keys of the hashes that an instruction has met, if they are few and have always been the same.
    pub(crate) fn keys(&self, pc: u32) -> Option<&[u64]> {
        self.guess(pc)?.cells[KEYS]?;
        self.keys.get(&pc).map(Vec::as_slice).filter(|keys| keys.len() <= MAX_KEYS)
    }

    /// The tags or tokens that an indirect call has had, if there are several and no more than a few.
    pub(crate) fn few_callees(&self, pc: u32) -> &[u64] {
        self.few.get(&pc).map_or(&[], Vec::as_slice)
    }

    /// Whether each block of this unit should check the stacks for itself.
    pub(crate) fn is_cautious(&self, unit: u32) -> bool {
        self.cautious.contains(&unit)
    }
}
