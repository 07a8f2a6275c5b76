//! Reading and writing arrays and hashes.

use lockstep_bytecode::{Opcode, tag};

use crate::Operand::{self, Imm};
use crate::profile::{PLACE, RESULT, STEADY};
use crate::region::Regions;
use crate::translate::Translator;
use crate::translate::fold::Condition;
use crate::{Element, Key, Op, Test};

/// How a container is indexed.
pub(super) enum Access {
    /// An array, by an integer.
    Item,
    /// A hash, by a constant string that has always been at the same place.
    Entry { number: u64, key: u64 },
    /// A hash, by a key that must be searched for.
    Search(Key),
}

/// What is expected of an item that is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Presence {
    /// It may well be missing, which gives null.
    Doubtful,
    /// It has never been missing.
    Likely,
    /// If it is missing, that is a trap.
    Required,
}

impl Translator<'_, '_> {
    /// Guards the tags at these depths, if the access is likely to be one that has an operation.
    pub(super) fn expect_container(&mut self, container: i32, key: i32) -> Option<Access> {
        let tags = (self.likely_tag(container, 0)?, self.likely_tag(key, 1)?);
        let access = match tags {
            (tag::ARRAY, tag::INT) => Access::Item,
            (tag::HASH, tag::STRING)
                if let Some(number) = self.guess()?.cells[PLACE].filter(|&number| number != u64::MAX)
                    && let Some(key) = self.peek_constant(key + 1) =>
            {
                Access::Entry { number, key }
            }
            (tag::HASH, tag::STRING) if self.opens() && self.guess()?.cells[STEADY] == Some(1) => {
                Access::Search(Key::Hinted)
            }
            (tag::HASH, tag @ (tag::STRING | tag::INT)) => Access::Search(Key::Sought(tag as u32)),
            _ => return None,
        };
        self.expect(container, tags.0);
        self.expect(key, tags.1);
        Some(access)
    }

    /// Pops a key and its container.
    pub(super) fn pop_element(&mut self, access: Access) -> Element {
        let (index, object) = (self.pop_payload(), self.pop_payload());
        match access {
            Access::Item => self.item(object, index),
            Access::Entry { number, key } => {
                Element { key: Some(Key::Named(key)), ..self.item(object, Imm(number)) }
            }
            Access::Search(key) => Element { object: self.materialise(object), index, key: Some(key) },
        }
    }

    pub(super) fn item(&mut self, array: Operand, index: Operand) -> Element {
        Element { object: self.materialise(array), index: self.small(index), key: None }
    }

    /// The tag that the element read here has always had. Null is no use, since a missing item gives it too.
    pub(super) fn likely_result(&self) -> Option<u32> {
        let tag = self.guess()?.cells[RESULT].filter(|&tag| tag != tag::NULL)?;
        i32::try_from(tag).ok().map(|tag| tag as u32)
    }

    pub(super) fn length(&mut self, array: Operand) -> Operand {
        let array = self.materialise(array);
        if self.opens() {
            self.open_length(array)
        } else {
            self.compute(Op::Length { dst: array, array }, true)
        }
    }

    /// Pushes an element. With a `likely` tag, it exits unless the element has that.
    pub(super) fn push_element(&mut self, element: Element, presence: Presence, likely: Option<u32>) {
        let dst = element.object;
        let exists =
            presence != Presence::Doubtful || likely.is_some() || matches!(element.key, Some(Key::Named(_)));
        let known = self.recall_element(element);
        let value = match (known, likely) {
            (Some(value), _) => value,
            _ if exists && self.opens() && !element.is_sought() => self.open_read(element, likely),
            (_, Some(tag)) => [self.define(Op::ItemOf { dst, element, tag }, true), Imm(tag.into())],
            (_, None) => return self.push_item(element, presence),
        };
        value.into_iter().for_each(|cell| self.push(cell));
        if let Some(tag) = likely.filter(|_| value[1].constant().is_none()) {
            self.expect(0, tag.into());
        }
        // What an earlier block found serves more paths than this one's would.
        let found = [value[0], self.peek(0)];
        if known != Some(found) {
            self.remember_element(element, found);
        }
    }

    /// Pushes an element of any type, or null for an item that is missing.
    fn push_item(&mut self, element: Element, presence: Presence) {
        let dst = element.object;
        if presence == Presence::Required {
            let b = self.length(element.object);
            self.guard(Condition::Test(Test { opcode: Opcode::Below64, a: element.index, b, when: true }));
        }
        let payload = self.compute(Op::Item { dst, tag: dst, element }, true);
        self.function.definition(payload).results().for_each(|cell| self.push(cell));
    }

    pub(super) fn set_element(&mut self, element: Element, payload: Operand, tag: Operand) {
        if self.opens() && !element.is_sought() {
            self.open_write(element, [payload, tag]);
        } else {
            let payload = if element.key.is_some() { self.materialise(payload) } else { payload };
            let tag = self.small(tag);
            self.emit_fallible(Op::SetItem { element, payload, tag });
        }
        self.wrote(Regions::of(element));
        self.remember_element(element, [payload, tag]);
    }

    /// The operand, as a value if it is a constant of more than 31 bits.
    pub(crate) fn small(&mut self, operand: Operand) -> Operand {
        let fits = operand.constant().is_some_and(|cell| i32::try_from(cell).is_ok());
        if fits { operand } else { self.materialise(operand) }
    }
}
