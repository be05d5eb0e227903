//! Sorts the samples by their first bytes: into buckets by one or two, then by five more a round.
//!
//! A chunk of buckets goes through all its rounds while it is in the cache. When rounds stop paying,
//! a group is left tied as soon as its common text reaches past the next sample: from there on, the
//! ranks of later samples can stand in for text.

use super::groups::{self, Batch, KEY_BITS, Keys, Tie};
use super::words::{self, ID_BITS};
use super::{Ring, Samples, network};
use crate::memory::{Arena, recast_slice};
use crate::simd::{Simd, prefetch, window};

/// In the order: this sample is tied with the one before it.
pub const TIED: u32 = 1 << 31;
/// Rounds that a chunk may have before its groups are left to `by_rank`, while rounds pay.
pub const BUDGET: usize = 6;
/// What a round costs however few its ties are, counted in ties.
const ROUND_COST: usize = 16;
const KEY_BYTES: usize = KEY_BITS as usize / 8;
const CHUNK: usize = 4096;
/// With fewer samples, clearing 65,536 counters would cost more than it saves.
const MIN_TWO_BYTE_SAMPLES: usize = 6000;
/// Small buckets are sorted together, told apart by a tag above the key. While the buckets fill,
/// the tag is at the top of the bucket's counter.
const TAG_SHIFT: u32 = 28;
const TAGS: u32 = 8;

pub struct Task<'a> {
    pub ring: Ring<'a>,
    pub samples: &'a Samples<'a>,
    pub used: &'a [bool; 256],
    pub budget: usize,
}

/// A part ends when it is out of tags, or when it and the next bucket exceed 16 words.
const fn max_parts(len: usize) -> usize {
    len / 16 + (256 * 257 / 2) / (TAGS as usize - 1) + 2
}

pub const fn scratch_size(len: usize) -> usize {
    Arena::size::<Batch>(1) + Arena::size::<u32>(1 << 16) + Arena::size::<u32>(max_parts(len))
}

struct TextKeys<'a> {
    ring: Ring<'a>,
    /// The bytes that tied samples are known to share. It is below the ring's length.
    depth: usize,
    order: &'a mut [u32],
}

impl Keys for TextKeys<'_> {
    #[inline(always)]
    fn key(&self, position: u32) -> u64 {
        let at = position as usize + self.depth;
        let at = at.min(at.wrapping_sub(self.ring.len));
        u64::from_be_bytes(*window(self.ring.bytes(), at)) >> (64 - KEY_BITS) << ID_BITS
    }

    #[inline(always)]
    fn record(&mut self, ties: &[u64]) {
        for &tie in ties {
            self.order[Tie(tie).slot() as usize] = entry(Tie(tie));
        }
    }

    #[inline(always)]
    fn record_adjacent(&mut self, ties: &[u64]) {
        for (place, &tie) in self.order[Tie(ties[0]).slot() as usize..].iter_mut().zip(ties) {
            *place = entry(Tie(tie));
        }
    }
}

#[inline(always)]
fn entry(tie: Tie) -> u32 {
    tie.id() | if tie.is_first() { 0 } else { TIED }
}

/// Puts a word for each sample in its bucket. Gives the ends of the parts that are to be sorted.
#[inline(always)]
fn fill_buckets<'a, S: Simd, const LEAD: usize>(
    task: &Task,
    positions: &[u32],
    words: &mut [u64],
    counters: &mut [u32; 1 << 16],
    part_ends: &'a mut [u32],
) -> &'a [u32] {
    let text = |position: u32| u64::from_be_bytes(*window(task.ring.bytes(), position as usize));
    let bucket = |text: u64| (text >> (64 - 8 * LEAD)) as usize;
    // A sample's second byte is never below its first.
    let rows = (0..if LEAD == 1 { 1 } else { 256 }).filter(|&byte| LEAD == 1 || task.used[byte]);
    let rows = rows.map(|byte| 257 * byte..256 * byte + 256);
    rows.clone().for_each(|row| counters[row].fill(0));
    for &position in positions {
        counters[bucket(text(position))] += 1;
    }

    let (mut parts, mut part_start, mut filled, mut tag) = (0, 0, 0, 0);
    for row in rows {
        for counter in counters[row].iter_mut().filter(|count| **count > 0) {
            tag += 1;
            if filled > 0
                && (tag == TAGS
                    || (filled + *counter - part_start) as usize > network::capacity::<S>().min(64))
            {
                // Neighbours across parts differ in their tags too.
                (part_ends[parts], part_start, tag) = (filled, filled, u32::from(tag == 1));
                parts += 1;
            }
            (*counter, filled) = (tag << TAG_SHIFT | filled, filled + *counter);
        }
    }
    part_ends[parts] = filled;

    for &position in positions {
        let text = text(position);
        let counter = &mut counters[bucket(text)];
        let key =
            u64::from(*counter >> TAG_SHIFT) << KEY_BITS | text << (8 * LEAD) >> (64 - KEY_BITS);
        let at = *counter as usize % (1 << TAG_SHIFT);
        *counter += 1;
        words[at] = key << ID_BITS | u64::from(position);
        prefetch(words, at + 8);
    }
    &part_ends[..=parts]
}

/// Drops the groups whose first `depth` bytes hold two more samples. Those bytes settle where the
/// first of the two is in every member. Says how many ties remain.
#[inline(always)]
fn drop_covered(task: &Task, depth: usize, list: &mut [u64]) -> usize {
    let (Task { ring, samples, .. }, mut kept, mut keep) = (task, 0, false);
    for at in 0..list.len() {
        let tie = Tie(list[at]);
        let (start, end) = (tie.id() as usize, tie.id() as usize + depth);
        let reached = if end < ring.len {
            samples.before(end)
        } else {
            samples.count + samples.before(end - ring.len)
        };
        keep = core::hint::select_unpredictable(
            tie.is_first(),
            reached - samples.before(start) <= 2,
            keep,
        );
        list[kept] = tie.0;
        kept += usize::from(keep);
    }
    kept
}

#[inline(always)]
fn sort_on<S: Simd>(
    simd: S,
    task: &Task,
    words: &mut [u64],
    order: &mut [u32],
    mut scratch: Arena,
) -> bool {
    let batch: &mut Batch = scratch.take_one();
    let counters: &mut [u32; 1 << 16] = scratch.take_one();
    let part_ends = scratch.take(max_parts(task.ring.len));
    task.samples.list(order);
    let positions = &order[..task.samples.count];
    let (lead, part_ends) = if positions.len() < MIN_TWO_BYTE_SAMPLES {
        (1, fill_buckets::<S, 1>(task, positions, words, counters, part_ends))
    } else {
        (2, fill_buckets::<S, 2>(task, positions, words, counters, part_ends))
    };

    let mut allowance = task.samples.count / 16 * task.budget / BUDGET;
    let spare = recast_slice(counters);
    let (mut chunk_start, mut start, mut ties_left) = (0, 0, false);
    for end in part_ends.iter().map(|&end| end as usize) {
        words::sort(simd, &mut words[start..end], spare);
        start = end;
        if end - chunk_start < CHUNK && end < task.samples.count {
            continue;
        }
        let list = &mut words[chunk_start..end];
        let mut keys = TextKeys { ring: task.ring, depth: lead + KEY_BYTES, order };
        let mut tied = batch.settle_sorted(simd, &mut keys, list, 0, chunk_start as u32, 0);
        let mut budget = task.budget;
        allowance += list.len() * task.budget / BUDGET;
        while tied > 0 {
            // `by_rank` has a cost for every sample, so it is worth some work to do without it.
            if budget == 0 && !ties_left && allowance > tied + ROUND_COST {
                allowance -= tied + ROUND_COST;
            } else if budget == 0 {
                let uncovered = drop_covered(task, keys.depth, &mut list[..tied]);
                ties_left |= uncovered < tied;
                tied = uncovered;
            }
            let still_tied = groups::round(simd, &mut keys, &mut list[..tied], batch, spare);
            let pays = still_tied < tied * 2 / 3 || still_tied < list.len() / 32;
            budget = if pays { budget.saturating_sub(1) } else { 0 };
            (tied, keys.depth) = (still_tied, keys.depth + KEY_BYTES);
        }
        chunk_start = end;
    }
    ties_left
}

per_tier! {
    /// Writes the samples' positions to `order`, and says whether any is marked `TIED`.
    pub fn sort(task: &Task, words: &mut [u64], order: &mut [u32], scratch: Arena) -> bool = sort_on
}
