//! Reading and writing arrays, and hashes that are used as records.

use lockstep_bytecode::tag;

use super::DETAIL;
use crate::Operand::{self, Imm};
use crate::translate::Translator;
use crate::{Element, Op};

/// How a container is indexed.
pub(super) enum Access {
    /// An array, by an integer.
    Item,
    /// A hash, by a constant string that has always been at the same place.
    Entry { number: u64, key: u64 },
}

impl Translator<'_, '_> {
    /// Guards the tags at these depths, if the access is likely to be one that has an operation.
    pub(super) fn expect_container(&mut self, container: i32, key: i32) -> Option<Access> {
        let tags = (self.likely_tag(container, 0)?, self.likely_tag(key, 1)?);
        let access = match tags {
            (tag::ARRAY, tag::INT) => Access::Item,
            (tag::HASH, tag::STRING) => {
                let number = self.guess()?.cells[DETAIL].filter(|&number| i32::try_from(number).is_ok())?;
                Access::Entry { number, key: self.peek_constant(key + 1)? }
            }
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
            Access::Entry { number, key } => Element { key: Some(key), ..self.item(object, Imm(number)) },
        }
    }

    pub(super) fn item(&mut self, array: Operand, index: Operand) -> Element {
        Element { object: self.materialise(array), index: self.small(index), key: None }
    }

    /// The tag that the element read here has always had. Null is no use, since a missing item gives it too.
    pub(super) fn likely_result(&self) -> Option<u32> {
        let tag = self.guess()?.cells[2].filter(|&tag| tag != tag::NULL)?;
        i32::try_from(tag).ok().map(|tag| tag as u32)
    }

    pub(super) fn length(&mut self, array: Operand) -> Operand {
        let array = self.materialise(array);
        self.compute(Op::Length { dst: array, array }, false)
    }

    pub(super) fn push_element(&mut self, element: Element, likely: Option<u32>) {
        let dst = element.object;
        if let Some(tag) = likely {
            let payload = self.compute(Op::ItemOf { dst, element, tag }, true);
            return self.push_value(payload, tag.into());
        }
        let payload = self.compute(Op::Item { dst, tag: dst, element }, element.key.is_some());
        self.function.definition(payload).results().for_each(|cell| self.push(cell));
    }

    pub(super) fn set_element(&mut self, element: Element, payload: Operand, tag: Operand) {
        let (stored, tag) =
            (if element.key.is_some() { self.materialise(payload) } else { payload }, self.small(tag));
        self.emit_fallible(Op::SetItem { element, payload: stored, tag });
        self.wrote();
        if let Imm(tag) = tag {
            self.remember(Op::ItemOf { dst: payload, element, tag: tag as u32 }, payload);
        }
    }

    /// The operand, as a value if it is a constant of more than 31 bits.
    fn small(&mut self, operand: Operand) -> Operand {
        let fits = operand.constant().is_some_and(|cell| i32::try_from(cell).is_ok());
        if fits { operand } else { self.materialise(operand) }
    }
}
