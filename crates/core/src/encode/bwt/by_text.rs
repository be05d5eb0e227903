//! Sorts the LMS suffixes by their first bytes: into buckets by one or two, then by five more a
//! round. `abracadabra…` and `abracadaver…` share a bucket and the first round, and part in the next.
//!
//! A chunk of buckets goes through all its rounds while it is in the cache. When the `budget` says
//! that rounds have stopped paying, a group is left tied as soon as its common text reaches past the
//! next LMS position: from there on, the ranks of later suffixes can stand in for text.

mod buckets;
mod budget;

use super::lms::Lms;
use super::quicksort::{self, ID_BITS};
use super::ring::{Alphabet, Ring};
use super::ties::{self, KEY_BITS, Keys, Tie, TieBatch};
use super::{max, network};
use crate::cpu::Tier;
use crate::memory::{Arena, recast_slice};
use crate::simd::{Simd, rarely, try_window, window};
pub use budget::ROUNDS;
use budget::TextBudget;

/// In the order: this suffix is tied with the one before it.
pub const TIED: u32 = 1 << 31;
const KEY_BYTES: usize = KEY_BITS as usize / 8;
/// Words that go through their rounds together: 32 kB, which is most first-level caches.
const CHUNK: usize = 4096;
/// Words in the quicksort's spare buffer: as many as fit in two bytes' counters.
const MAX_SPARE: usize = 1 << 15;

pub struct Task<'a> {
    pub lms: &'a Lms<'a>,
    /// How often each symbol occurs, if that is known.
    pub counts: Option<&'a [u32]>,
    /// See [`TextBudget::new`]. With `None`, no ties are left.
    pub rounds: Option<usize>,
}

/// A counter for each bucket. Afterwards they are the quicksort's spare buffer.
const fn counters_len(alphabet: Alphabet, suffixes: usize) -> usize {
    let spare_words = if suffixes < MAX_SPARE { suffixes } else { MAX_SPARE };
    max(buckets::count(alphabet, suffixes), 2 * spare_words)
}

pub const fn scratch_size(alphabet: Alphabet, suffixes: usize) -> usize {
    Arena::size::<TieBatch>(1)
        + Arena::size::<u32>(counters_len(alphabet, suffixes))
        + Arena::size::<u32>(buckets::max_parts(suffixes))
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
        let bytes = match try_window(self.ring.bytes(), at) {
            Some(bytes) => bytes,
            None => {
                rarely();
                window(self.ring.bytes(), at - self.ring.len)
            }
        };
        u64::from_be_bytes(*bytes) >> (64 - KEY_BITS) << ID_BITS
    }

    #[inline(never)]
    fn record(&mut self, ties: &[u64]) {
        let order = &mut *self.order;
        for &tie in ties {
            order[Tie(tie).slot() as usize] = entry(Tie(tie));
        }
    }

    #[inline(always)]
    fn record_adjacent(&mut self, tier: Tier, ties: &[u64]) {
        write_entries(tier, ties, &mut self.order[Tie(ties[0]).slot() as usize..]);
    }
}

#[inline(always)]
fn write_entries_on(_: impl Simd, ties: &[u64], order: &mut [u32]) {
    order.iter_mut().zip(ties).for_each(|(place, &tie)| *place = entry(Tie(tie)));
}

per_tier!(fn write_entries(ties: &[u64], order: &mut [u32]) = write_entries_on);

#[inline(always)]
fn entry(tie: Tie) -> u32 {
    tie.id() | if tie.is_first() { 0 } else { TIED }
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
    let batch: &mut TieBatch = scratch.take_one();
    let (ring, count) = (task.lms.ring, order.len());
    let counters = scratch.take(counters_len(ring.alphabet, count));
    let (lead, part_ends) =
        (buckets::lead(ring.alphabet, count), scratch.take(buckets::max_parts(count)));
    let part_len = network::capacity::<S>().min(buckets::MAX_PART);
    let part_ends = buckets::fill(task, order, words, counters, part_ends, part_len);

    let mut budget = TextBudget::new(task.rounds.unwrap_or(0), count);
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
        let mut tied =
            ties::settle_sorted(simd.tier(), &mut keys, list, batch, (0, chunk_start as u32), 0);
        budget.begin_chunk(list.len());
        while tied > 0 {
            if task.rounds.is_some() && !budget.grants_round(tied, ties_left) {
                let uncovered = drop_covered(task.lms, keys.depth, &mut list[..tied]);
                ties_left |= uncovered < tied;
                tied = uncovered;
            }
            let still_tied = ties::round(simd.tier(), &mut keys, &mut list[..tied], batch, spare);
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
