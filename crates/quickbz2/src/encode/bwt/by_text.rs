//! Sorts the LMS suffixes by their first bytes: into buckets by one or two, then by five more a
//! round. `abracadabra…` and `abracadaver…` share a bucket and the first round, and part in the next.
//!
//! A chunk of buckets goes through all its rounds while it is in the cache. When the `budget` says
//! that rounds have stopped paying, a group is left tied as soon as its common text reaches past the
//! next LMS position: from there on, the ranks of later suffixes can stand in for text.

use super::budget::Budget;
use super::lms::Lms;
use super::quicksort::{self, ID_BITS};
use super::ring::{Alphabet, Ring};
use super::ties::{self, Batch, KEY_BITS, Keys, Tie};
use super::{max, network};
use crate::memory::{Arena, recast_slice};
use crate::simd::{SORTABLE, Simd, prefetch, window};

/// In the order: this suffix is tied with the one before it.
pub const TIED: u32 = 1 << 31;
const KEY_BYTES: usize = KEY_BITS as usize / 8;
/// Words that go through their rounds together: 32 kB, which is most first-level caches.
const CHUNK: usize = 4096;
/// With fewer suffixes, clearing 65,536 counters would cost more than it saves.
const MIN_TWO_BYTE_SUFFIXES: usize = 6000;
/// Small buckets are sorted together, told apart by a tag above the key. While the buckets fill,
/// the tag is at the top of the bucket's counter.
const TAG_SHIFT: u32 = 28;
const TAGS: u32 = (SORTABLE >> (KEY_BITS + ID_BITS)) as u32;

pub struct Task<'a> {
    pub lms: &'a Lms<'a>,
    /// How often each symbol occurs, if that is known.
    pub counts: Option<&'a [u32]>,
    /// See [`Budget::new`]. With `None`, no ties are left.
    pub rounds: Option<usize>,
}

/// The bytes that choose a suffix's bucket.
const fn lead(alphabet: Alphabet, suffixes: usize) -> usize {
    if suffixes < MIN_TWO_BYTE_SUFFIXES { alphabet.width() } else { 2 }
}

const fn buckets(alphabet: Alphabet, suffixes: usize) -> usize {
    if lead(alphabet, suffixes) == alphabet.width() { alphabet.size() } else { 1 << 16 }
}

/// A part ends when it is out of tags, or when it and the next bucket exceed 16 words.
const fn max_parts(suffixes: usize) -> usize {
    suffixes / 8 + suffixes / (TAGS as usize - 1) + 2
}

/// A counter for each bucket. Afterwards they are the quicksort's spare buffer.
const fn counters_len(alphabet: Alphabet, suffixes: usize) -> usize {
    max(buckets(alphabet, suffixes), if suffixes < 1 << 15 { 2 * suffixes } else { 1 << 16 })
}

pub const fn scratch_size(alphabet: Alphabet, suffixes: usize) -> usize {
    Arena::size::<Batch>(1)
        + Arena::size::<u32>(counters_len(alphabet, suffixes))
        + Arena::size::<u32>(max_parts(suffixes))
}

struct TextKeys<'a> {
    ring: Ring<'a>,
    /// The bytes that tied suffixes are known to share. It is below the ring's length.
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

/// Puts a word for each LMS suffix in its bucket. Gives the ends of the parts that are to be sorted.
#[inline(always)]
fn fill_buckets<'a, S: Simd, const LEAD: usize>(
    task: &Task,
    positions: &[u32],
    words: &mut [u64],
    counters: &mut [u32],
    part_ends: &'a mut [u32],
) -> &'a [u32] {
    let ring = task.lms.ring;
    let text = |position: u32| u64::from_be_bytes(*window(ring.bytes(), position as usize));
    let bucket = |text: u64| (text >> (64 - 8 * LEAD)) as usize;
    // The counters that can be used. An LMS suffix's second byte is never below its first.
    let by_pairs = LEAD > ring.alphabet.width();
    let rows = (0..if by_pairs { 256 } else { 1 })
        .filter(|&byte| !by_pairs || task.counts.is_none_or(|counts| counts[byte] > 0))
        .map(|byte| 257 * byte..if by_pairs { 256 * byte + 256 } else { ring.alphabet.size() });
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

/// Drops the groups whose first `depth` bytes hold two more LMS positions. Those bytes settle where the
/// first of the two is in every member. Says how many ties remain.
#[inline(always)]
fn drop_covered(lms: &Lms, depth: usize, list: &mut [u64]) -> usize {
    let (ring, mut kept, mut keep) = (lms.ring, 0, false);
    for at in 0..list.len() {
        let tie = Tie(list[at]);
        let (start, end) = (tie.id() as usize, tie.id() as usize + depth);
        let reached =
            if end <= ring.len { lms.before(end) } else { lms.count + lms.before(end - ring.len) };
        keep = core::hint::select_unpredictable(
            tie.is_first(),
            reached - lms.before(start) <= 2,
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
    let (ring, count) = (task.lms.ring, order.len());
    let counters = scratch.take(counters_len(ring.alphabet, count));
    let (lead, part_ends) = (lead(ring.alphabet, count), scratch.take(max_parts(count)));
    let part_ends = if lead == 1 {
        fill_buckets::<S, 1>(task, order, words, counters, part_ends)
    } else {
        fill_buckets::<S, 2>(task, order, words, counters, part_ends)
    };

    let mut budget = Budget::new(task.rounds.unwrap_or(0), count);
    let spare = recast_slice(counters);
    let (mut chunk_start, mut start, mut ties_left) = (0, 0, false);
    for end in part_ends.iter().map(|&end| end as usize) {
        quicksort::sort(simd, &mut words[start..end], spare);
        start = end;
        if end - chunk_start < CHUNK && end < count {
            continue;
        }
        let list = &mut words[chunk_start..end];
        let mut keys = TextKeys { ring, depth: lead + KEY_BYTES, order };
        let mut tied = batch.settle_sorted(simd, &mut keys, list, 0, chunk_start as u32, 0);
        budget.begin_chunk(list.len());
        while tied > 0 {
            if task.rounds.is_some() && !budget.grants_round(tied, ties_left) {
                let uncovered = drop_covered(task.lms, keys.depth, &mut list[..tied]);
                ties_left |= uncovered < tied;
                tied = uncovered;
            }
            let still_tied = ties::round(simd, &mut keys, &mut list[..tied], batch, spare);
            budget.note_round(tied, still_tied);
            (tied, keys.depth) = (still_tied, keys.depth + KEY_BYTES);
        }
        chunk_start = end;
    }
    ties_left
}

per_tier! {
    /// Sorts the LMS positions in `order`, and says whether any is marked `TIED`.
    pub fn sort(task: &Task, words: &mut [u64], order: &mut [u32], scratch: Arena) -> bool = sort_on
}
