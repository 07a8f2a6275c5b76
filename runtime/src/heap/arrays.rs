//! Arrays, which also hold the captured values of closures.
//!
//! `push` and `rest` give a new array in constant time by sharing items with the old one. An array that shares an item
//! copies itself before it writes there, unless it can leave the others [in the past](super::past).

use std::ops::Range;

use super::Heap;
use crate::stop::Cause;
use crate::{Fault, TrapKind, Value};

/// What an array's record or one of its items counts for.
pub const UNIT: usize = size_of::<Value>();
/// An [`Array::older`] that says that there is no telling which arrays share its items.
pub const UNKNOWN: u32 = u32::MAX;

/// Where an array's items are. The JIT reads and writes these fields.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Array {
    /// The position of its first item among all items.
    pub start: u32,
    /// How many it has.
    pub length: u32,
    /// How many of its first items another array may also hold. If that is more than it has, it is stale.
    pub shared: u32,
    /// How many places after its last item are free. An array that is made from this one takes them over.
    pub spare: u32,
    /// One more than the handle of the array that `push` made it from, or else zero or [`UNKNOWN`].
    pub older: u32,
}

impl Array {
    #[inline]
    pub(super) fn range(self) -> Range<usize> {
        self.start as usize..self.start as usize + self.length as usize
    }

    #[inline(always)]
    pub(super) fn is_stale(self) -> bool {
        self.shared > self.length
    }
}

impl Heap {
    /// A handle that names no array gives an empty one.
    #[inline(always)]
    pub(super) fn record(&self, handle: u64) -> Array {
        self.arrays.get(handle).copied().unwrap_or_default()
    }

    /// The same, unless it must first be revived.
    #[inline(always)]
    fn array(&self, handle: u64) -> Result<Array, Fault> {
        Some(self.record(handle))
            .filter(|array| !array.is_stale())
            .ok_or_else(|| Cause::Revive(handle).into())
    }

    #[inline(always)]
    pub(crate) fn items(&self, handle: u64) -> Result<&[Value], Fault> {
        Ok(&self.items[self.array(handle)?.range()])
    }

    /// How many items an array has, unless it is stale.
    #[inline(always)]
    pub fn length(&self, handle: u64) -> Option<u64> {
        Some(self.record(handle)).filter(|array| !array.is_stale()).map(|array| array.length.into())
    }

    /// One item, if the array has it and is not stale.
    #[inline(always)]
    pub fn item(&self, handle: u64, index: u64) -> Option<Value> {
        let array = self.arrays.get(handle).filter(|array| index < array.length.into())?;
        self.items.get(array.start as usize + index as usize).copied()
    }

    /// Whether writing this item takes more than a store.
    pub fn is_shared(&self, handle: u64, index: u64) -> bool {
        index < self.record(handle).shared.into()
    }

    /// One item to write, if the array has it and shares it with no other.
    #[inline(always)]
    pub fn own_item(&mut self, handle: u64, index: u64) -> Option<&mut Value> {
        let array = self
            .arrays
            .get(handle)
            .filter(|array| (array.shared.into()..array.length.into()).contains(&index))?;
        self.items.get_mut(array.start as usize + index as usize)
    }

    pub(crate) fn set_item(&mut self, handle: u64, index: u64, value: Value) -> Result<(), Fault> {
        let mut array = self.array(handle)?;
        if index >= array.length.into() {
            return Err(TrapKind::IndexOutOfRange.into());
        }
        if index < array.shared.into() && !self.leave_behind(handle as usize, index as u32)? {
            self.reserve_items(array.length as usize + array.spare as usize)?;
            array = self.copy(array, array.spare);
            self.arrays.slots[handle as usize] = array;
        }
        self.items[array.start as usize + index as usize] = value;
        Ok(())
    }

    /// What a new array counts for.
    pub const fn array_size(length: usize) -> usize {
        UNIT.saturating_mul(length.saturating_add(1))
    }

    /// Makes ready for a new array that takes this many places.
    #[inline(always)]
    pub(super) fn reserve_array(&mut self, places: usize) -> Result<(), Fault> {
        self.reserve(Self::array_size(places), |heap| {
            heap.items.make_room(places).and(heap.arrays.make_room(1))
        })
    }

    /// A new array of these values. The JIT has a template that does the same.
    #[inline(always)]
    pub fn new_array(&mut self, values: &[[u64; 2]]) -> Result<u64, Fault> {
        self.reserve_array(values.len())?;
        let start = self.items.filled;
        // One push at a time reads each cell by itself. A wider read of cells just written would stall.
        for &cells in values {
            self.items.push(cells.into());
        }
        Ok(self.finish_array(start))
    }

    pub(crate) fn repeat(&mut self, value: Value, length: usize) -> Result<u64, Fault> {
        self.reserve_array(length)?;
        let start = self.items.repeat(value, length);
        Ok(self.finish_array(start))
    }

    /// Makes an array of the items from `start` on.
    #[inline(always)]
    pub(super) fn finish_array(&mut self, start: usize) -> u64 {
        let length = (self.items.filled - start) as u32;
        self.arrays.add(Array { start: start as u32, length, ..Array::default() })
    }

    /// A new array with one more item. It takes a spare place after the old one's last item, if there is one.
    /// The JIT has templates for that and for `rest`.
    #[inline(always)]
    pub(crate) fn push(&mut self, handle: u64, value: Value) -> Result<u64, Fault> {
        let old = self.array(handle)?;
        let new = if old.spare > 0 {
            self.reserve_array(0)?;
            self.arrays.slots[handle as usize] = Array { shared: old.length, spare: 0, ..old };
            Array { shared: old.length, older: handle as u32 + 1, ..old }
        } else {
            let spare = old.length.max(2) + 2;
            self.reserve_array(old.length as usize + spare as usize)?;
            self.copy(old, spare)
        };
        self.items[new.range().end] = value;
        Ok(self.arrays.add(Array { length: new.length + 1, spare: new.spare - 1, ..new }))
    }

    /// A new array without the first item, unless there is none.
    #[inline(always)]
    pub(crate) fn rest(&mut self, handle: u64) -> Result<Option<u64>, Fault> {
        let old = Array { older: UNKNOWN, ..self.array(handle)? };
        let Some(length) = old.length.checked_sub(1) else { return Ok(None) };
        self.reserve_array(0)?;
        self.arrays.slots[handle as usize] = Array { shared: old.length, spare: 0, ..old };
        Ok(Some(self.arrays.add(Array { start: old.start + 1, length, shared: length, ..old })))
    }

    #[inline(always)]
    fn copy(&mut self, array: Array, spare: u32) -> Array {
        let start = self.items.duplicate(array.range(), spare as usize);
        Array { start, length: array.length, spare, ..Array::default() }
    }
}
