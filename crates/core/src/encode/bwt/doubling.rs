//! Breaks the remaining ties by prefix doubling on suffix ranks (Larsson and Sadakane, 2007). Tied
//! LMS suffixes are in the order of the LMS suffixes that follow them in the text: if `ab|ad…` and
//! `ab|ac…` tie, the ranks of `ad…` and `ac…` settle it, however long their own ties were.
//!
//! A key holds two ranks, so each round triples the number of LMS suffixes that a group shares.

use super::by_text::TIED;
use super::lms::{self, Lms};
use super::quicksort::ID_BITS;
use super::ties::{self, Keys, Tie, TieBatch};
use crate::memory::{Arena, recast_slice};
use crate::simd::{Simd, prefetch};
use core::hint::select_unpredictable;

/// Ids are the LMS suffixes' numbers in text order. A rank is the slot of the first of its group.
struct RankKeys<'a> {
    ranks: &'a mut [u32],
    /// How many LMS suffixes on the two ranks of a key are, round the ring.
    steps: [usize; 2],
    rank: u32,
}

impl Keys for RankKeys<'_> {
    #[inline(always)]
    fn key(&self, id: u32) -> u64 {
        let rank = |step: usize| {
            let later = id as usize + step;
            u64::from(match self.ranks.get(later) {
                Some(&rank) => rank,
                None => wrapped(self.ranks, later),
            })
        };
        rank(self.steps[0]) << (2 * ID_BITS) | rank(self.steps[1]) << ID_BITS
    }

    #[inline(never)]
    fn record(&mut self, ties: &[u64]) {
        let (ranks, mut rank) = (&mut *self.ranks, self.rank);
        for tie in ties.iter().map(|&tie| Tie(tie)) {
            rank = select_unpredictable(tie.is_first(), tie.slot(), rank);
            ranks[tie.id() as usize] = rank;
        }
        self.rank = rank;
    }
}

#[cold]
#[inline(always)]
fn wrapped(ranks: &[u32], index: usize) -> u32 {
    ranks[index - ranks.len()]
}

/// Gives every LMS suffix its rank and lists the tied ones; says how many. The order is in the second
/// half of `rows`, and the list grows over it only as fast as it is read.
#[inline(always)]
fn rank_all(
    simd: impl Simd,
    lms: &Lms,
    keys: &mut RankKeys,
    rows: &mut [u32],
    batch: &mut TieBatch,
) -> usize {
    let (half, mut tied) = (rows.len() / 2, 0);
    rows[half + lms.count] = 0;
    for start in (0..lms.count).step_by(TieBatch::LEN) {
        let len = TieBatch::LEN.min(lms.count - start);
        let entries = rows[half + start..][..=len].iter().zip(start as u32..);
        for (tie, (&entry, slot)) in batch.items.iter_mut().zip(entries) {
            let id = lms.before((entry & !TIED) as usize);
            prefetch(keys.ranks, id);
            *tie = Tie::new(id as u32, slot, entry & TIED == 0).0;
        }
        keys.record(&batch.items[..len]);
        tied = ties::keep_tied(simd.tier(), batch, len, recast_slice(rows), tied);
    }
    tied
}

#[inline(always)]
fn sort_on(simd: impl Simd, lms: &Lms, rows: &mut [u32], order: &mut [u32], mut scratch: Arena) {
    let (count, half) = (lms.count, rows.len() / 2);
    rows[half..][..count].copy_from_slice(&order[..count]);
    let mut keys = RankKeys { ranks: &mut order[..count], steps: [1, 2 % count], rank: 0 };
    let batch = scratch.take_one();
    let mut tied = rank_all(simd, lms, &mut keys, rows, batch);

    let (list, spare) = (recast_slice(rows), recast_slice(scratch.0));
    while tied > 0 {
        tied = ties::round(simd.tier(), &mut keys, &mut list[..tied], batch, spare);
        keys.steps = keys.steps.map(|step| 3 * step % count);
    }

    let (positions, sorted) = rows.split_at_mut(half);
    lms::list(simd.tier(), lms, 0..lms.ring.len + 1, positions);
    for (&rank, &position) in keys.ranks.iter().zip(&*positions) {
        sorted[rank as usize] = position;
    }
    order[..count].copy_from_slice(&sorted[..count]);
}

per_tier! {
    /// Finishes the `order` that `by_text` left. `rows` is scratch.
    pub fn sort(lms: &Lms, rows: &mut [u32], order: &mut [u32], scratch: Arena) = sort_on
}
