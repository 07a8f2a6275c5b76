//! Arrays, which also hold the captured values of closures.
//!
//! `push` and `rest` give a new array in constant time by sharing a buffer with the old one.
//! An array that shares an item copies itself before it writes there.

use std::ops::Range;

use super::Heap;
use crate::{Fault, TrapKind, Value};

/// What an array's record or one of its items counts for.
pub const UNIT: usize = size_of::<Value>();
/// Up to this length, copying an array is cheaper than sharing it.
const SHORT: u32 = 4;

/// Where an array's items are. The JIT reads these fields.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Array {
    /// The position of its first item among all items.
    pub start: u32,
    /// How many it has.
    pub length: u32,
    /// How many of its first items another array may also hold.
    pub shared: u32,
    /// Where the items of its buffer begin, just after the buffer's header. Zero if it has no buffer.
    pub buffer: u32,
}

impl Array {
    #[inline]
    pub(super) fn range(self) -> Range<usize> {
        self.start as usize..self.start as usize + self.length as usize
    }
}

/// The item before a buffer. No array's range includes it. The JIT reads the halves of its payload.
#[derive(Clone, Copy)]
pub(super) struct Header {
    pub(super) filled: u32,
    pub(super) capacity: u32,
}

impl Header {
    /// The tag is zero, so the collector passes over it.
    fn pack(self) -> Value {
        Value { payload: u64::from(self.capacity) << 32 | u64::from(self.filled), tag: 0 }
    }

    pub(super) fn unpack(item: Value) -> Self {
        Header { filled: item.payload as u32, capacity: (item.payload >> 32) as u32 }
    }
}

impl Heap {
    #[inline]
    fn array(&self, handle: u64) -> Array {
        self.arrays.get(handle).copied().unwrap_or_default()
    }

    /// The items of an array. A handle that names none has none.
    #[inline]
    pub fn items(&self, handle: u64) -> &[Value] {
        &self.items[self.array(handle).range()]
    }

    /// How many items an array has.
    #[inline(always)]
    pub fn length(&self, handle: u64) -> u64 {
        self.array(handle).length.into()
    }

    /// One item, if the array has it.
    #[inline(always)]
    pub fn item(&self, handle: u64, index: u64) -> Option<Value> {
        let array = self.arrays.get(handle).filter(|array| index < array.length.into())?;
        self.items.get(array.start as usize + index as usize).copied()
    }

    /// Whether writing this item would first copy the array.
    pub fn is_shared(&self, handle: u64, index: u64) -> bool {
        index < self.array(handle).shared.into()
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

    /// Overwrites an item.
    pub fn set_item(&mut self, handle: u64, index: u64, value: Value) -> Result<(), Fault> {
        let array = self.array(handle);
        if index < array.shared.into() {
            // It has been pushed onto or cut, and may well be again.
            let capacity = array.length as usize + 2;
            self.reserve(UNIT * (1 + capacity))?;
            self.arrays.slots[handle as usize] = self.copy_to_buffer(array, capacity as u32);
        }
        *self.own_item(handle, index).ok_or(TrapKind::IndexOutOfRange)? = value;
        Ok(())
    }

    /// What a new array counts for.
    pub const fn array_size(length: usize) -> usize {
        UNIT.saturating_mul(length.saturating_add(1))
    }

    /// A new array of these values. The JIT has a template that does the same.
    #[inline(always)]
    pub fn new_array(&mut self, values: &[[u64; 2]]) -> Result<u64, Fault> {
        self.reserve(Self::array_size(values.len()))?;
        let start = self.items.filled;
        // One push at a time reads each cell by itself. A wider read of cells just written would stall.
        for &cells in values {
            self.items.push(cells.into());
        }
        Ok(self.finish_array(start))
    }

    pub(crate) fn repeat(&mut self, value: Value, length: usize) -> Result<u64, Fault> {
        self.reserve(Self::array_size(length))?;
        let start = self.items.repeat(value, length);
        Ok(self.finish_array(start))
    }

    /// Makes an array of the items from `start` on.
    #[inline(always)]
    pub(super) fn finish_array(&mut self, start: usize) -> u64 {
        let length = (self.items.filled - start) as u32;
        self.arrays.add(Array { start: start as u32, length, shared: 0, buffer: 0 })
    }

    /// A new array with one more item. It takes the spare place after the old one's last item, if that is free.
    /// The JIT has templates for the ways of this and `rest` that copy nothing.
    #[inline(always)]
    pub(crate) fn push(&mut self, handle: u64, value: Value) -> Result<u64, Fault> {
        let old = self.array(handle);
        let has_room = |header: Header| {
            header.filled < header.capacity && old.buffer + header.filled == old.start + old.length
        };
        let new = if old.buffer != 0 && has_room(self.header(old)) {
            self.reserve(UNIT)?;
            self.arrays.slots[handle as usize].shared = old.length;
            Array { shared: old.length, ..old }
        } else {
            let capacity = 2 * old.length as usize + 2;
            self.reserve(UNIT * (2 + capacity))?;
            self.copy_to_buffer(old, capacity as u32)
        };
        let header = self.header(new);
        self.items[new.buffer as usize - 1] = Header { filled: header.filled + 1, ..header }.pack();
        self.items[new.range().end] = value;
        Ok(self.arrays.add(Array { length: new.length + 1, ..new }))
    }

    /// A new array without the first item, unless there is none.
    #[inline(always)]
    pub(crate) fn rest(&mut self, handle: u64) -> Result<Option<u64>, Fault> {
        let mut old = self.array(handle);
        let Some(length) = old.length.checked_sub(1) else { return Ok(None) };
        if old.buffer == 0 && length <= SHORT {
            self.reserve(Self::array_size(length as usize))?;
            let new = self.copy(Array { start: old.start + 1, length, ..old });
            return Ok(Some(self.arrays.add(new)));
        }
        if old.buffer == 0 {
            self.reserve(UNIT * (2 + old.length as usize))?;
            old = self.copy_to_buffer(old, old.length);
        } else {
            self.reserve(UNIT)?;
        }
        self.arrays.slots[handle as usize] = Array { shared: old.length, ..old };
        Ok(Some(self.arrays.add(Array { start: old.start + 1, length, shared: length, ..old })))
    }

    #[inline(always)]
    fn header(&self, array: Array) -> Header {
        Header::unpack(self.items[array.buffer as usize - 1])
    }

    #[inline(always)]
    fn copy(&mut self, array: Array) -> Array {
        Array {
            start: self.items.duplicate(array.range()) as u32,
            length: array.length,
            shared: 0,
            buffer: 0,
        }
    }

    #[inline(always)]
    fn copy_to_buffer(&mut self, array: Array, capacity: u32) -> Array {
        let start = self.new_buffer(array.range(), capacity);
        Array { start, length: array.length, shared: 0, buffer: start }
    }

    #[cold]
    fn new_buffer(&mut self, items: Range<usize>, capacity: u32) -> u32 {
        let filled = items.len() as u32;
        self.items.push(Header { filled, capacity }.pack());
        let start = self.items.duplicate(items);
        self.items.repeat(Value::default(), (capacity - filled) as usize);
        start as u32
    }
}
