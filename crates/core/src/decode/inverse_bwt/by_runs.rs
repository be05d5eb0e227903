//! The inverse BWT of a repetitive block, in steps that go by its runs and not by its rows.
//!
//! The LF mapping moves each run of the last column, whole, to its place in the first column: it
//! exchanges intervals. Rauzy induction ("Échanges d'intervalles et transformations induites", 1979)
//! drops rows from the end, and lets the walk skip them. An interval then stands for a word: the text
//! that the walk reads from any of its rows to the next row that is left.
//!
//! In `nnbaaa` and its first column `aaabnn`, the run `nn` leads to the last two rows, which belong
//! to `aaa`. Without them, `nn` has the word `an` and leads where they did, and `aaa` has one row.
//!
//! So a step adds a copy of the longer interval's word to the shorter one's, or merges two intervals
//! of one length. The last word is the text. The steps are only noted: backwards, the merges then
//! tell where each interval's first byte lies in the text, and forwards, the copies fill in the rest.
//! The use of this for bzip2 is from the mibz2 crate.

use super::{TEXT_START, repeat_cycle};
use crate::memory::{Arena, plain_struct, recast_slice};
use crate::simd::{rarely, window, window_mut};
use core::array::from_fn;
use core::mem::replace;

/// Real files take two to six copies a run. A word that repeats back to back takes one each time.
const COPIES_A_RUN: usize = 16;
/// So many rows earn one more copy, which is too few to slow the walk that follows a failure.
const ROWS_A_COPY: usize = 256;
/// Copies of up to so many bytes, which are nine in ten, take no branch.
const SHORT: usize = 32;

/// The two orders of the intervals: where they lie, and where they lead.
const LAST: usize = 0;
const FIRST: usize = 1;
/// The end of both lists. Its word collects the cycles as they close.
const NONE: usize = 0;
/// A row before all others, which the walk passes on its way from the origin. It is dropped last, so
/// its word is cut where the text is.
const START: usize = 1;
/// Intervals that are no run: those two, and two more pieces of the origin's run.
const EXTRA: usize = 4;
pub const MAX_RUNS: usize = (1 << u16::BITS) - EXTRA;

plain_struct! {
    struct Interval {
        rows: u32,
        /// Its word's bytes before its anchor, which is the byte that it began with, and from there on.
        before: u32,
        after: u32,
        /// Its neighbours in each order. The last interval's `next` is stale, and is never read.
        previous: [u16; 2],
        next: [u16; 2],
    }
}

plain_struct! {
    /// `len` bytes go from one word to another, each at an offset from its interval's anchor.
    struct WordCopy {
        source: u16,
        target: u16,
        source_offset: u32,
        target_offset: u32,
        len: u32,
    }
}

plain_struct! {
    /// The anchor of `merged` lies `distance` before that of `into`.
    struct Merge {
        merged: u16,
        into: u16,
        distance: u32,
    }
}

/// The size of a last column, which has at most [`MAX_RUNS`].
#[derive(Clone, Copy)]
pub struct Size {
    pub runs: usize,
    pub rows: usize,
}

impl Size {
    fn text(self) -> usize {
        (size_of::<Interval>() * (self.runs + EXTRA)).max(TEXT_START + self.rows + SHORT)
    }

    /// The memory that an induction needs before its first copy.
    pub fn least_memory(self) -> usize {
        let intervals = self.runs + EXTRA;
        Arena::size::<u8>(self.text())
            + Arena::size::<u32>(intervals)
            + Arena::size::<Merge>(intervals)
    }

    /// The most that is worth giving to it.
    pub fn most_memory(self) -> usize {
        let copies = COPIES_A_RUN * self.runs + self.rows / ROWS_A_COPY;
        self.least_memory() + Arena::size::<WordCopy>(copies)
    }

    fn parts(self, mut memory: Arena) -> Parts {
        Parts {
            text: memory.take(self.text()),
            anchors: memory.take(self.runs + EXTRA),
            merges: memory.take(self.runs + EXTRA),
            copies: recast_slice(memory.0),
        }
    }
}

/// Makes an interval of each run, and notes its byte. Gives the last interval of each order.
#[inline(never)]
fn list(
    ends: impl Iterator<Item = (u8, u32)>,
    origin: u32,
    intervals: &mut [Interval],
    bytes: &mut [u32],
) -> [usize; 2] {
    let new = |id: usize, rows| {
        let (previous, next) = ([id as u16 - 1, 0], [(id + 1) as u16, 0]);
        Interval { rows, before: 0, after: 1, previous, next }
    };
    intervals[NONE] = Interval { after: 0, ..new(START, 0) };
    intervals[START] = new(START, 1);
    // For each byte, its first and last interval.
    let mut buckets = [[NONE as u16; 2]; 256];
    let (mut id, mut origin_id, mut start) = (START, NONE, 0);
    ends.for_each(|(byte, end)| {
        while start < end {
            id += 1;
            let (mut stop, mut leads) = (end, id);
            if (start..end).contains(&origin) {
                rarely();
                stop = origin.max(start + 1);
                if start == origin {
                    // The origin leads to `START`, which leads where the origin did.
                    (origin_id, leads, bytes[START]) = (id, START, byte.into());
                }
            }
            (intervals[id], bytes[id], start) = (new(id, stop - start), byte.into(), stop);
            let [first, last] = &mut buckets[usize::from(byte)];
            match usize::from(replace(last, leads as u16)) {
                NONE => *first = leads as u16,
                previous => link::<FIRST>(intervals, previous, leads),
            }
        }
    });
    let used = buckets.iter().filter(|&&[first, _]| usize::from(first) != NONE);
    let last = used.fold(origin_id, |previous, &[first, last]| {
        link::<FIRST>(intervals, previous, first.into());
        last.into()
    });
    [id, last]
}

#[inline(always)]
fn link<const ORDER: usize>(intervals: &mut [Interval], left: usize, right: usize) {
    intervals[left].next[ORDER] = right as u16;
    intervals[right].previous[ORDER] = left as u16;
}

/// Drops the rows of `shorter`, which is last in `ORDER`, from the end of `longer`, which is last in
/// the other. Gives the interval that is then last in `ORDER`.
#[inline(always)]
fn shorten<const ORDER: usize>(
    intervals: &mut [Interval],
    longer: usize,
    shorter: usize,
    copy: &mut WordCopy,
) -> usize {
    let Interval { before, after, next, .. } = intervals[longer];
    let (len, grown) = (before + after, &mut intervals[shorter]);
    // The walk reads the text backwards, so the interval that is led to has the earlier word.
    let target_offset = if ORDER == FIRST {
        grown.before += len;
        grown.before.wrapping_neg()
    } else {
        grown.after += len;
        grown.after - len
    };
    let (source, target) = (longer as u16, shorter as u16);
    *copy = WordCopy { source, target, source_offset: before.wrapping_neg(), target_offset, len };
    let (rows, previous) = (grown.rows, usize::from(grown.previous[ORDER]));
    intervals[longer].rows -= rows;
    if previous == longer {
        return shorter;
    }
    link::<ORDER>(intervals, longer, shorter);
    link::<ORDER>(intervals, shorter, next[ORDER].into());
    previous
}

/// Drops the rows of the last intervals, which are as long as each other, and gives the new ones.
#[inline(always)]
fn merge(intervals: &mut [Interval], [lying, leading]: [usize; 2], note: &mut Merge) -> [usize; 2] {
    let Interval { before, after, previous, next, .. } = intervals[lying];
    let (mut into, mut last) = (leading, intervals[leading].previous[FIRST].into());
    if leading == lying {
        rarely();
        into = NONE;
    } else {
        link::<FIRST>(intervals, previous[FIRST].into(), leading);
        if last == lying {
            last = leading;
        } else {
            link::<FIRST>(intervals, leading, next[FIRST].into());
        }
    }
    let distance = intervals[into].before + after;
    intervals[into].before = distance + before;
    *note = Merge { merged: lying as u16, into: into as u16, distance };
    [previous[LAST].into(), last]
}

#[inline(never)]
fn make_copies(copies: &[WordCopy], anchors: &[u32], text: &mut [u8]) {
    let masks: [u8; 2 * SHORT] = from_fn(|nth| if nth < SHORT { u8::MAX } else { 0 });
    for copy in copies {
        let place = |id: u16, offset| anchors[usize::from(id)].wrapping_add(offset) as usize;
        let (from, to) =
            (place(copy.source, copy.source_offset), place(copy.target, copy.target_offset));
        let len = copy.len as usize;
        if len > SHORT {
            text.copy_within(from..from + len, to);
            continue;
        }
        // The bytes after the copy may be written already.
        let (new, mask): ([u8; SHORT], &[u8; SHORT]) =
            (*window(text, from), window(&masks, SHORT - len));
        let old: &mut [u8; SHORT] = window_mut(text, to);
        *old = from_fn(|nth| new[nth] & mask[nth] | old[nth] & !mask[nth]);
    }
}

/// What an induction keeps in its memory, which may grow between calls.
struct Parts<'a> {
    /// The intervals are done with before the text is written, so the two share their bytes.
    text: &'a mut [u8],
    /// Until an anchor's place is known, this has its byte.
    anchors: &'a mut [u32],
    merges: &'a mut [Merge],
    copies: &'a mut [WordCopy],
}

pub struct Induction {
    size: Size,
    /// The last interval of each order.
    lasts: [usize; 2],
    copies: usize,
    merges: usize,
}

impl Induction {
    /// `ends` gives each run's byte and end. A run may be empty.
    pub fn begin(
        size: Size,
        ends: impl Iterator<Item = (u8, u32)>,
        origin: usize,
        memory: Arena,
    ) -> Self {
        debug_assert!(origin < size.rows && size.runs <= MAX_RUNS);
        let Parts { text, anchors, .. } = size.parts(memory);
        Self {
            size,
            lasts: list(ends, origin as u32, recast_slice(text), anchors),
            copies: 0,
            merges: 0,
        }
    }

    /// Drops rows until none is left, or gives `None` once the copies have filled the memory. So that
    /// bounds the steps, as each merge ends an interval.
    #[inline(never)]
    pub fn drop_rows(&mut self, memory: Arena) -> Option<()> {
        let Parts { text, merges, copies, .. } = self.size.parts(memory);
        let intervals: &mut [Interval] = recast_slice(text);
        // `lying` has the last rows, and `leading` leads to them.
        let Self {
            lasts: [mut lying, mut leading], copies: mut copied, merges: mut merged, ..
        } = *self;
        while lying != NONE && copied < copies.len() {
            let (rows, leading_rows) = (intervals[lying].rows, intervals[leading].rows);
            if rows > leading_rows {
                leading = shorten::<FIRST>(intervals, lying, leading, &mut copies[copied]);
                copied += 1;
            } else if rows < leading_rows {
                lying = shorten::<LAST>(intervals, leading, lying, &mut copies[copied]);
                copied += 1;
            } else {
                [lying, leading] = merge(intervals, [lying, leading], &mut merges[merged]);
                merged += 1;
            }
        }
        (self.lasts, self.copies, self.merges) = ([lying, leading], copied, merged);
        (lying == NONE).then_some(())
    }

    /// Once no row is left, writes to the start of the memory what [`super::invert`] would.
    pub fn write_text(self, memory: Arena) {
        let Parts { text, anchors, merges, copies } = self.size.parts(memory);
        let intervals: &[Interval] = recast_slice(text);
        let last = &intervals[usize::from(merges[self.merges - 1].merged)];
        let cycle = (last.before + last.after) as usize - TEXT_START;
        anchors[NONE] = intervals[NONE].before;
        for merge in merges[..self.merges].iter().rev() {
            let place = anchors[usize::from(merge.into)] - merge.distance;
            text[place as usize] = replace(&mut anchors[usize::from(merge.merged)], place) as u8;
        }
        make_copies(&copies[..self.copies], anchors, text);
        repeat_cycle(text, cycle, self.size.rows);
    }
}

#[cfg(test)]
mod tests;
