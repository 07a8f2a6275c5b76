//! Opening: an access to the heap becomes the small steps that it is made of.
//!
//! Finding the object, checking the index and checking a key can then each be reused, and so leave a loop, which
//! often leaves one comparison and one load. That is a gain only for machine code, where a step costs no dispatch.
//!
//! These steps handle host addresses. No snapshot holds one, and none is reused after a call into the runtime
//! that might move what it points at.

use lockstep_bytecode::Opcode::{self, Add64, Below64};
use lockstep_bytecode::tag;
use lockstep_runtime::heap::SMALL_HASH;

use super::fold::Condition;
use crate::Operand::{self, Imm};
use crate::region::Regions;
use crate::translate::Translator;
use crate::{Counted, Element, Key, Op, Pass, Place, Seal, Test};

/// The most items of an array or closure that is allocated in line.
const MAX_ALLOCATED: u32 = 8;
/// An element's place holds its payload, and in the next cell its tag.
const TAG: i32 = 1;
/// How many steps back a guard is looked for that can be shared.
const MAX_SHARING: usize = 96;
/// The highest index that is made part of an offset.
const MAX_OFFSET_INDEX: u64 = 1 << 24;

/// A hash's entry is a key and a value, and each of those is two cells.
fn cells_per_element(hash: bool) -> i32 {
    if hash { 4 } else { 2 }
}

impl Place {
    fn cell(self, cell: i32) -> Place {
        Place { offset: self.offset + cell, ..self }
    }
}

impl Translator<'_, '_> {
    pub(crate) fn opens(&self) -> bool {
        self.lowering.registers.integer > 0 && self.lowering.options.runs(Pass::Open)
    }

    pub(crate) fn open_length(&mut self, array: Operand) -> Operand {
        let record = self.compute(Op::Find { dst: array, handle: array, hash: false }, true);
        let (length, shared) = (self.count(record, Counted::Length), self.count(record, Counted::Shared));
        // A stale array only seems to be empty.
        self.require(Below64, length, shared, false);
        length
    }

    /// The payload and tag of an element. It exits unless there is one, and with a `tag` unless it has that.
    pub(crate) fn open_read(&mut self, element: Element, tag: Option<u32>) -> [Operand; 2] {
        let (place, dst) = (self.place(element, false), element.object);
        let tag = match tag {
            Some(tag) => {
                self.emit_fallible(Op::Expect { place: place.cell(TAG), cell: tag.into() });
                Imm(tag.into())
            }
            None => self.define(Op::Read { dst, place: place.cell(TAG) }, false),
        };
        [self.define(Op::Read { dst, place }, false), tag]
    }

    pub(crate) fn open_write(&mut self, element: Element, [payload, tag]: [Operand; 2]) {
        let place = self.place(element, true);
        self.emit(Op::Write { place, src: payload });
        if self.recall_element(element).is_none_or(|[_, old]| old != tag) {
            self.emit(Op::Write { place: place.cell(TAG), src: tag });
        }
    }

    /// Makes an array of the top `length` values and gives its handle, unless there are too many.
    pub(crate) fn open_array(&mut self, length: u32) -> Option<Operand> {
        if !self.opens() || length > MAX_ALLOCATED {
            return None;
        }
        let (object, values) = self.allocate(length, None)?;
        for (index, value) in (0..).zip(values) {
            self.remember_element(Element { object, index: Imm(index), key: None }, value);
        }
        Some(object)
    }

    /// Makes a hash of the top `length` pairs and gives its handle, if they are few and their keys are those of a record.
    pub(crate) fn open_record(&mut self, length: u32) -> Option<Operand> {
        if !self.opens() || length > SMALL_HASH {
            return None;
        }
        let keys = self.record_keys(length)?;
        let (object, values) = self.allocate(length, Some(&keys))?;
        for ((number, key), entry) in (0..).zip(keys).zip(values.chunks(2)) {
            self.remember_element(
                Element { object, index: Imm(number), key: Some(Key::Named(key)) },
                entry[1],
            );
        }
        Some(object)
    }

    /// The payloads of the keys of the top pairs, if those are constant strings and all differ.
    fn record_keys(&self, pairs: u32) -> Option<Vec<u64>> {
        let mut keys = Vec::new();
        for depth in (0..pairs as i32).rev().map(|pair| 4 * pair + 2) {
            let key =
                self.peek_constant(depth + 1).filter(|_| self.peek_constant(depth) == Some(tag::STRING))?;
            if keys.contains(&key) || !self.is_unique(key) {
                return None;
            }
            keys.push(key);
        }
        Some(keys)
    }

    /// Moves values from the stack to a new array, or with `keys` a record. It gives the handle, and each value's payload and tag.
    fn allocate(&mut self, length: u32, keys: Option<&[u64]>) -> Option<(Operand, Vec<[Operand; 2]>)> {
        let (hash, seal) = (keys.is_some(), keys.and_then(Seal::of));
        let mut cells: Vec<_> = (0..length * cells_per_element(hash) as u32).map(|_| self.pop()).collect();
        cells.reverse();
        let object = self.define(Op::Allocate { dst: Imm(0), items: Imm(0), length, hash, seal }, true);
        let base = self.function.definition(object).results().last()?;
        self.wrote(Regions::LENGTHS);
        for (offset, &src) in (0..).zip(&cells) {
            self.emit(Op::Write { place: Place { base, index: None, offset }, src });
        }
        Some((object, cells.as_chunks().0.to_vec()))
    }

    /// Where an element is. It exits unless there is one, which if it is `for_writing` must not be shared.
    fn place(&mut self, Element { object, index, key }: Element, for_writing: bool) -> Place {
        let record = self.compute(Op::Find { dst: object, handle: object, hash: key.is_some() }, true);
        let seal = self.likely_seal(index, key);
        if let Some(seal) = seal {
            self.compute(Op::Sealed { record, seal }, true);
        } else {
            let length = self.count(record, if key.is_some() { Counted::Named } else { Counted::Length });
            self.require_within(index, length);
        }
        if for_writing && key.is_none() {
            let shared = self.count(record, Counted::Shared);
            self.require(Below64, index, shared, false);
        }

        let base = self.compute(Op::Items { dst: record, record }, false);
        let cells = cells_per_element(key.is_some());
        let place = match index.constant().filter(|&index| index <= MAX_OFFSET_INDEX) {
            Some(index) => Place { base, index: None, offset: cells * index as i32 },
            None => {
                let doubled = (0..cells / 2).fold(index, |index, _| self.binary(Add64, index, index));
                Place { base, index: Some(self.materialise(doubled)), offset: 0 }
            }
        };
        let Some(Key::Named(key)) = key else { return place };
        // Only the runtime moves a key, so unlike a tag's check this can be reused.
        if seal.is_none() {
            self.compute(Op::Expect { place, cell: key }, true);
        }
        place.cell(2)
    }

    /// The seal of the records that this instruction has met, if they were all alike and have this key at this place.
    fn likely_seal(&self, index: Operand, key: Option<Key>) -> Option<&'static Seal> {
        let keys = self.lowering.profile.keys(self.pc)?;
        let expected = keys.get(usize::try_from(index.constant()?).ok()?)?;
        (key == Some(Key::Named(*expected))).then(|| Seal::of(keys))?
    }

    fn count(&mut self, record: Operand, of: Counted) -> Operand {
        self.compute(Op::Count { dst: record, record, of }, false)
    }

    /// Exits unless `index < length`. All the constant indices of one block share a guard, the first of them.
    fn require_within(&mut self, index: Operand, length: Operand) {
        let recent = self.function.blocks[self.block].steps.iter_mut().rev().take(MAX_SHARING);
        let mut bounds = recent.filter_map(|step| match &mut step.op {
            Op::Guard(Test { opcode: Below64, a: Imm(highest), b, when: true }) if *b == length => {
                Some(highest)
            }
            _ => None,
        });
        match (index, bounds.next()) {
            (Imm(index), Some(highest)) => *highest = index.max(*highest),
            _ => self.require(Below64, index, length, true),
        }
    }

    fn require(&mut self, opcode: Opcode, a: Operand, b: Operand, when: bool) {
        self.guard(Condition::Test(Test { opcode, a, b, when }));
    }
}
