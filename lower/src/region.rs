//! Which writes can change which reads. Linear memory and the heap are divided into regions that never overlap.

use std::ops::BitOr;

use lockstep_bytecode::{Family, Instruction, Opcode};
use lockstep_runtime::dynamic::typed;

use crate::{Element, Key, Op};

/// A set of regions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Regions(u16);

impl Regions {
    pub const NONE: Regions = Regions(0);
    pub const ALL: Regions = Regions(u16::MAX);
    pub const MEMORY: Regions = Regions(1);
    /// Where objects and their items are.
    const ADDRESSES: Regions = Regions(1 << 1);
    /// How long arrays are. An allocation changes that for a forged handle, which named no array before.
    pub const LENGTHS: Regions = Regions(1 << 2);
    /// The items of arrays, by their index modulo 4. Two arrays may share an item, but then neither writes it.
    const ITEMS: Regions = Regions(0x00F0);
    /// The values in hashes, by the number of their entry modulo 8.
    const ENTRIES: Regions = Regions(0xFF00);

    pub fn of(element: Element) -> Regions {
        match (element.key, element.index.constant()) {
            (Some(Key::Named(_)), Some(number)) => Regions(1 << (8 + number % 8)),
            (Some(_), _) => Self::ENTRIES,
            (None, Some(index)) => Regions(1 << (4 + index % 4)),
            _ => Self::ITEMS,
        }
    }

    /// What must stay as it is for an operation to be reused.
    pub fn read_by(op: Op) -> Regions {
        match op {
            Op::Load { .. } => Self::MEMORY,
            Op::Find { .. } | Op::Items { .. } => Self::ADDRESSES,
            Op::Length { .. } | Op::Count { .. } => Self::LENGTHS,
            Op::Item { element, .. } => Self::LENGTHS | Self::of(element),
            _ => Self::NONE,
        }
    }

    pub fn written_by(Instruction { opcode: service, operands }: Instruction) -> Regions {
        use Opcode::*;
        let builtin = |operand: usize| match lockstep_bytecode::Builtin::from_number(operands[operand]) {
            Some(lockstep_bytecode::Builtin::Delete) | None => Self::ALL,
            Some(builtin) if builtin.makes_array() => Self::ADDRESSES | Self::LENGTHS,
            Some(_) => Self::NONE,
        };
        match service {
            Builtin => builtin(0),
            CallValue => builtin(1),
            SetIndex | SetField => Self::ADDRESSES | Self::LENGTHS | Self::ITEMS | Self::ENTRIES,
            Array | Hash | Closure => Self::ADDRESSES | Self::LENGTHS,
            Index | Field | VNeg => Self::NONE,
            // An operator or a built-in may make a string, but no lowered operation looks inside one.
            _ if typed(service).is_some() || service.reads_floats() => Self::NONE,
            _ if service.family() == Family::Dynamic => Self::ALL,
            _ => Self::MEMORY,
        }
    }

    fn iter(self) -> impl Iterator<Item = usize> {
        (0..u16::BITS as usize).filter(move |region| self.0 >> region & 1 == 1)
    }
}

impl BitOr for Regions {
    type Output = Regions;

    fn bitor(self, other: Regions) -> Regions {
        Regions(self.0 | other.0)
    }
}

/// For each region, the stamp of the last write to it. Later writes have higher stamps.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Versions([u32; u16::BITS as usize]);

impl Versions {
    /// A number that changes whenever one of these regions is written.
    pub fn latest(&self, regions: Regions) -> u32 {
        if regions == Regions::NONE {
            0
        } else {
            regions.iter().map(|region| self.0[region]).fold(0, u32::max)
        }
    }

    pub fn write(&mut self, regions: Regions, stamp: u32) {
        regions.iter().for_each(|region| self.0[region] = stamp);
    }

    pub fn differences(&self, other: &Versions) -> Regions {
        let differing = Regions::ALL.iter().filter(|&region| self.0[region] != other.0[region]);
        Regions(differing.fold(0, |set, region| set | 1 << region))
    }
}
