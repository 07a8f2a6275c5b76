//! Writing to an array that `push` has made, without copying it.
//!
//! After `a = push(a, x)` the old array shares its items with the new one. It is nearly always garbage, but only a
//! collection could tell. So the new one writes in place and notes what it overwrote, and the old one becomes *stale*: it
//! looks empty to fast engines, which exit. If it is ever used or found alive, it is *revived* as a copy with those writes undone.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;

use foldhash::fast::FixedState;

use super::Heap;
use super::arrays::{Array, UNIT, UNKNOWN};
use crate::{Fault, Value};

/// A shorter array is copied, which takes less time than a revival's exit would.
const MIN_LENGTH: u32 = 64;
/// A copy is paid for once there have been this part of its length in pushes, or in writes.
const SHARE: usize = 4;
/// In a smaller heap a copy costs more than an exit, since it brings the next collection so much nearer.
const SMALL_HEAP: usize = 1 << 20;
/// What a note or a group counts for.
const NOTE_SIZE: usize = 2 * UNIT;

/// All that has been left behind since the last collection.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Past {
    /// By the position of an array's first item: each index that was written, with the value that it had.
    notes: HashMap<u32, Vec<(u32, Value)>, FixedState>,
    /// A stale array's `older` is the index of its group.
    groups: Vec<Group>,
    /// The handle and the length of each stale array.
    members: Vec<(u32, u32)>,
}

/// The arrays that one write has left behind. They are revived together, so that they go on sharing.
#[derive(Clone, Debug, PartialEq)]
struct Group {
    start: u32,
    /// How many notes there were by then.
    notes: usize,
    /// The longest is the first.
    members: Range<usize>,
}

impl Past {
    fn longest(&self, group: &Group) -> Range<usize> {
        Array { start: group.start, length: self.members[group.members.start].1, ..Array::default() }.range()
    }

    /// Turns a copy of a group's items back into what they were.
    fn undo(&self, group: &Group, items: &mut [Value]) {
        for &(index, value) in self.notes[&group.start][group.notes..].iter().rev() {
            items.get_mut(index as usize).into_iter().for_each(|item| *item = value);
        }
    }
}

impl Heap {
    /// Makes ready for a write to a shared item in place, unless a copy would be better, or the only way.
    pub(super) fn leave_behind(&mut self, handle: usize, index: u32) -> Result<bool, Fault> {
        let array = self.arrays.slots[handle];
        let (least, share) = if self.limit < SMALL_HEAP { (0, 1) } else { (MIN_LENGTH, SHARE) };
        let most = array.length as usize / share;
        // Only an array with spare places is known to be the latest.
        if array.spare == 0 || array.length < least {
            return Ok(false);
        }
        let notes = self.past.notes.get(&array.start).map_or(0, Vec::len);
        let Some(count) = self.count_older(array, most).filter(|_| notes < most) else { return Ok(false) };
        self.reserve(NOTE_SIZE * (1 + count), |Heap { past, .. }| {
            past.groups.try_reserve(1).and(past.members.try_reserve(count)).ok()?;
            past.notes.try_reserve(1).ok()?;
            past.notes.entry(array.start).or_default().try_reserve(1).ok()
        })?;

        let Past { notes: all_notes, groups, members } = &mut self.past;
        let stale = Array { shared: u32::MAX, older: groups.len() as u32, ..Array::default() };
        let mut link = std::mem::take(&mut self.arrays.slots[handle].older);
        while let Some(older) = link.checked_sub(1) {
            let record = std::mem::replace(&mut self.arrays.slots[older as usize], stale);
            members.push((older, record.length));
            link = record.older;
        }
        if count > 0 {
            groups.push(Group { start: array.start, notes, members: members.len() - count..members.len() });
        }
        all_notes.entry(array.start).or_default().push((index, self.items[(array.start + index) as usize]));
        Ok(true)
    }

    /// The array that `push` made this one from, if there is one, or else an error if there is no telling.
    fn older(&self, array: Array) -> Result<Option<(u32, Array)>, ()> {
        let Some(handle) = array.older.checked_sub(1) else { return Ok(None) };
        let older = (array.older != UNKNOWN).then(|| self.arrays.slots[handle as usize]);
        // One that has copied itself no longer knows those before it.
        older.filter(|older| older.start == array.start).map(|older| Some((handle, older))).ok_or(())
    }

    /// How many arrays share items with the latest of them, if they are all known and no more than `most`.
    fn count_older(&self, mut array: Array, most: usize) -> Option<usize> {
        for count in 0..=most {
            let Some((_, older)) = self.older(array).ok()? else { return Some(count) };
            array = older;
        }
        None
    }

    /// For the collector, once it has marked: links a live array to the next live one that it came from.
    pub(super) fn skip_dead(&mut self, handle: u32) {
        let mut last = self.arrays.slots[handle as usize];
        let link = loop {
            match self.older(last) {
                Ok(Some((older, record))) if !self.arrays.is_marked(older) => last = record,
                Ok(_) => break last.older,
                Err(()) => break UNKNOWN,
            }
        };
        let array = &mut self.arrays.slots[handle as usize];
        array.older = link;
        if link == 0 && array.spare > 0 {
            array.shared = 0;
        }
    }

    /// How many items it takes to revive a stale array.
    pub(super) fn revival_size(&self, stale: Array) -> usize {
        self.past.longest(&self.past.groups[stale.older as usize]).len()
    }

    pub(crate) fn revive(&mut self, handle: u64) -> Result<(), Fault> {
        let stale = self.record(handle);
        self.reserve_items(self.revival_size(stale)).map(|()| self.revive_in_room(stale))
    }

    pub(super) fn revive_in_room(&mut self, stale: Array) {
        let group = &self.past.groups[stale.older as usize];
        let longest = self.past.longest(group);
        let start = self.items.duplicate(longest.clone(), 0);
        self.past.undo(group, &mut self.items[start as usize..][..longest.len()]);
        for &(handle, length) in &self.past.members[group.members.clone()] {
            let shared = if group.members.len() > 1 { length } else { 0 };
            self.arrays.slots[handle as usize] = Array { start, length, shared, spare: 0, older: 0 };
        }
    }

    /// The items of an array, stale or not.
    pub fn contents(&self, handle: u64) -> Cow<'_, [Value]> {
        let array = self.record(handle);
        if !array.is_stale() {
            return self.items[array.range()].into();
        }
        let group = &self.past.groups[array.older as usize];
        let mut members = self.past.members[group.members.clone()].iter();
        let length = members.find(|member| u64::from(member.0) == handle).map_or(0, |member| member.1);
        let mut items = self.items[group.start as usize..][..length as usize].to_vec();
        self.past.undo(group, &mut items);
        items.into()
    }
}
