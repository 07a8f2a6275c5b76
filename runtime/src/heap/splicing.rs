//! Splits strings and joins them, sharing their text where that is possible.
//!
//! A long string may have spare bytes at either end, and the last has all that follow it. What is joined to it there is written
//! in place, and so a string grows in linear time.

use super::Heap;
use super::payloads::{LENGTH_SHIFT, MAX_SHORT, join_short, short};
use super::strings::{Long, OVERHEAD, size};
use crate::{Fault, TrapKind, Value, try_copy};

/// A shorter string is copied as it grows.
const MIN_GROWING: usize = 32;

impl Heap {
    /// An array of the parts of a string between separators, or with an empty separator of its characters.
    pub(crate) fn split(&mut self, string: u64, separator: u64) -> Result<u64, Fault> {
        if separator == 0 && self.text(string).is_ascii() {
            return self.split_ascii(string);
        }
        if let Some(long) = self.strings.record(string).filter(|_| separator >> LENGTH_SHIFT == 1) {
            return self.split_in_place(long, separator as u8);
        }
        let [text, separator] = [string, separator].map(|payload| try_copy(&self.text(payload)));
        let (text, separator) = text.zip(separator).ok_or(TrapKind::OutOfMemory)?;
        self.new_strings(|visit| each_part(&text, &separator, visit))
    }

    fn split_ascii(&mut self, string: u64) -> Result<u64, Fault> {
        let length = self.text(string).len();
        self.reserve_array(length)?;
        let places = self.items.take(length);
        for (place, &byte) in self.items[places.clone()].iter_mut().zip(&*self.strings.text(string)) {
            *place = Value::string(1 << LENGTH_SHIFT | u64::from(byte));
        }
        Ok(self.finish_array(places.start))
    }

    fn split_in_place(&mut self, Long { mut start, end, .. }: Long, separator: u8) -> Result<u64, Fault> {
        let parts = self.strings.bytes[start..end].split(|&byte| byte == separator);
        let (count, long) =
            parts.fold((0, 0), |(count, long), part| (count + 1, long + usize::from(part.len() > MAX_SHORT)));
        self.reserve(
            Self::array_size(count) + OVERHEAD * long,
            |Heap { items, arrays, strings, .. }| {
                items.make_room(count).and(arrays.make_room(1)).and(strings.make_room(long, 0))
            },
        )?;
        let first = self.items.filled;
        for _ in 0..count {
            let rest = &self.strings.bytes[start..end];
            let length = rest.iter().position(|&byte| byte == separator).unwrap_or(rest.len());
            let part = Long { start, end: start + length, spare: [0; 2] };
            self.items.push(Value::string(short(&rest[..length]).unwrap_or_else(|| self.strings.name(part))));
            start = part.end + 1;
        }
        Ok(self.finish_array(first))
    }

    /// An array of the texts that `each` visits, which it must do alike twice.
    #[inline(always)]
    pub(crate) fn new_strings(&mut self, each: impl Fn(&mut dyn FnMut(&[u8]))) -> Result<u64, Fault> {
        let (mut count, mut long, mut bytes) = (0, 0, 0);
        each(&mut |text| {
            (count, long, bytes) =
                (count + 1, long + usize::from(text.len() > MAX_SHORT), bytes + size(text.len()))
        });
        self.reserve(Self::array_size(count) + bytes, |Heap { items, arrays, strings, .. }| {
            items.make_room(count).and(arrays.make_room(1)).and(strings.make_room(long, bytes))
        })?;
        let start = self.items.filled;
        each(&mut |text| _ = self.items.push(Value::string(self.strings.add(text))));
        Ok(self.finish_array(start))
    }

    #[inline]
    pub(crate) fn concatenate(&mut self, a: u64, b: u64) -> Result<u64, Fault> {
        join_short(a, b).map_or_else(|| self.concatenate_long(a, b), Ok)
    }

    #[inline(never)]
    fn concatenate_long(&mut self, a: u64, b: u64) -> Result<u64, Fault> {
        let [left, right] = [a, b].map(|payload| self.text(payload).len());
        let length = left + right;
        if length <= MAX_SHORT {
            // Only a forged string is so short, and yet not held in its payload.
            return Ok(self.strings.add(&[&*self.text(a), &*self.text(b)].concat()));
        }
        // The longer one is taken to be growing, at the end where the other is.
        let (growing, end, added) = if left >= right { (a, 1, right) } else { (b, 0, left) };
        let record = self.strings.record(growing);
        let mut spare = record.map_or([0; 2], |long| long.spare);
        if let Some(long) = record.filter(|long| end == 1 && long.end == self.strings.bytes.len()) {
            self.reserve(OVERHEAD + added, |heap| heap.strings.make_room(1, added))?;
            self.strings.use_up(growing);
            self.strings.append(b);
            return Ok(self.strings.name(Long { end: long.end + added, ..long }));
        }
        if let Some(long) = record.filter(|_| added <= spare[end] as usize) {
            self.reserve(OVERHEAD, |heap| heap.strings.make_room(1, 0))?;
            self.strings.use_up(growing);
            spare[end] -= added as u32;
            let start = if end == 1 { long.start } else { long.start - added };
            if end == 1 {
                self.strings.write(long.end, b)
            } else {
                self.strings.write(start, a)
            }
            return Ok(self.strings.name(Long { start, end: start + length, spare }));
        }
        if record.is_some() && length >= MIN_GROWING {
            spare[end] = (length / 2).min(self.limit / 32) as u32;
        }
        let taken = spare[0] as usize + length + spare[1] as usize;
        self.reserve(OVERHEAD + taken, |heap| heap.strings.make_room(1, taken))?;
        let start = self.strings.bytes.len() + spare[0] as usize;
        self.strings.bytes.resize(start, 0);
        self.strings.append(a);
        self.strings.append(b);
        self.strings.bytes.resize(start + length + spare[1] as usize, 0);
        Ok(self.strings.name(Long { start, end: start + length, spare }))
    }
}

#[inline(always)]
fn each_part(text: &[u8], separator: &[u8], mut visit: impl FnMut(&[u8])) {
    let is_continuation = |byte: u8| byte & 0xC0 == 0x80;
    match *separator {
        [] => text.chunk_by(|_, &next| is_continuation(next)).for_each(visit),
        [only] => text.split(|&byte| byte == only).for_each(visit),
        _ => String::from_utf8_lossy(text)
            .split(&*String::from_utf8_lossy(separator))
            .for_each(|part| visit(part.as_bytes())),
    }
}
