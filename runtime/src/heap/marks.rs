//! Which items a collection has found alive, and where each of them is going.
//!
//! Arrays overlap, so the items themselves are marked. One that no live array holds is then garbage, whatever its neighbours are.

use std::ops::Range;

pub(super) const BITS: usize = u64::BITS as usize;

#[derive(Default)]
pub(super) struct Marks {
    /// A bit for each item.
    words: Vec<u64>,
    /// While marking, for a word that is full: a later one before which all are. Afterwards, the marks before each word.
    counts: Vec<u32>,
    /// The items that have been marked and not yet looked at.
    pending: Vec<Range<u32>>,
    /// After compacting, how many of the first items have stayed where they were. Old ones mostly do.
    settled: u32,
}

impl Marks {
    /// Makes room for the marks of this many items, unless the system refuses.
    pub fn cover(&mut self, items: usize) -> Option<()> {
        let length = items / BITS + 2;
        let more = length - self.words.len();
        self.words.try_reserve(more).and(self.counts.try_reserve(more)).ok()?;
        self.words.resize(length, 0);
        self.counts.resize(length, 0);
        Some(())
    }

    /// Marks items. Unless they are spare places, those that were not marked before are to be looked at.
    #[inline(always)]
    pub fn mark(&mut self, Range { mut start, end }: Range<usize>, are_spare: bool) -> Option<()> {
        while start < end {
            let (word, count) = (start / BITS, (end - start).min(BITS - start % BITS));
            let (wanted, old) = (u64::MAX >> (BITS - count) << (start % BITS), self.words[word]);
            self.words[word] |= wanted;
            if wanted & old != 0 {
                start = self.mark_again(word, wanted & !old, are_spare)?;
                continue;
            }
            if !are_spare {
                self.add_pending(start..start + count)?;
            }
            start += count;
        }
        Some(())
    }

    /// Deals with the `new` marks of a word in which another array has made some, and gives the position to go on from.
    #[inline(never)]
    fn mark_again(&mut self, word: usize, mut new: u64, are_spare: bool) -> Option<usize> {
        while new != 0 && !are_spare {
            self.add_pending(take_run(word, &mut new))?;
        }
        Some(BITS * self.next_with_room(word + 1))
    }

    #[inline(always)]
    fn add_pending(&mut self, items: Range<usize>) -> Option<()> {
        self.pending.try_reserve(1).ok()?;
        self.pending.push(items.start as u32..items.end as u32);
        Some(())
    }

    /// The first word from this one on that is not full. Remembering it keeps many versions of one array from taking quadratic time.
    fn next_with_room(&mut self, mut word: usize) -> usize {
        let after = |marks: &Self, word: usize| (marks.counts[word] as usize).max(word + 1);
        let mut found = word;
        while self.words[found] == u64::MAX {
            found = after(self, found);
        }
        while word < found {
            let next = after(self, word);
            (self.counts[word], word) = (found as u32, next);
        }
        found
    }

    /// The positions of some items that are still to be looked at, if there are any. They are at most [`BITS`].
    #[inline(always)]
    pub fn take_pending(&mut self) -> Option<Range<usize>> {
        self.pending.pop().map(|items| items.start as usize..items.end as usize)
    }

    /// Slides the marked items together, and gives their number.
    pub fn compact<T: Copy>(&mut self, items: &mut [T]) -> usize {
        let mut kept = 0;
        for (word, (&marked, before)) in self.words.iter().zip(&mut self.counts).enumerate() {
            *before = kept as u32;
            let mut bits = marked;
            while bits != 0 {
                let run = take_run(word, &mut bits);
                if run.start == kept {
                    self.settled = run.end as u32;
                } else {
                    items.copy_within(run.clone(), kept);
                }
                kept += run.len();
            }
        }
        kept
    }

    /// Where [`compact`](Self::compact) has put an item.
    #[inline(always)]
    pub fn destination(&self, position: u32) -> u32 {
        if position <= self.settled {
            return position;
        }
        let (word, bit) = (position as usize / BITS, position as usize % BITS);
        self.counts[word] + (self.words[word] & !(u64::MAX << bit)).count_ones()
    }
}

/// The positions of a word's ones, lowest first.
#[inline(always)]
pub(super) fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}

/// Clears the lowest run of ones among a word's bits, and gives the positions that they stand for.
#[inline(always)]
fn take_run(word: usize, bits: &mut u64) -> Range<usize> {
    let first = bits.trailing_zeros();
    let end = first + (*bits >> first).trailing_ones();
    *bits &= u64::MAX.unbounded_shl(end);
    word * BITS + first as usize..word * BITS + end as usize
}
