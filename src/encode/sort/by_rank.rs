//! Breaks the remaining ties by the ranks of later samples, as in prefix doubling (Larsson and
//! Sadakane, 2007). A key holds two ranks, so each round triples the samples that a group shares.

use super::Samples;
use super::by_text::TIED;
use super::groups::{self, Keys, Tie};
use super::words::ID_BITS;
use crate::memory::{Arena, recast_slice};
use crate::simd::Simd;
use core::hint::select_unpredictable;

/// Ids are the samples' numbers in text order. A rank is the slot of the first of its group.
struct RankKeys<'a> {
    ranks: &'a mut [u32],
    /// How many samples on the two ranks of a key are, round the ring.
    steps: [usize; 2],
    rank: u32,
}

impl Keys for RankKeys<'_> {
    #[inline(always)]
    fn key(&self, id: u32) -> u64 {
        let rank = |step: usize| {
            let later = id as usize + step;
            u64::from(self.ranks[later.min(later.wrapping_sub(self.ranks.len()))])
        };
        rank(self.steps[0]) << ID_BITS | rank(self.steps[1])
    }

    #[inline(always)]
    fn record(&mut self, tie: Tie) {
        self.rank = select_unpredictable(tie.is_first(), tie.slot(), self.rank);
        self.ranks[tie.id() as usize] = self.rank;
    }
}

/// Gives every sample its rank and lists the tied ones; says how many. The order is in the second
/// half of `rows`, and the list grows over it only as fast as it is read.
#[inline(always)]
fn rank_all(samples: &Samples, keys: &mut RankKeys, rows: &mut [u32]) -> usize {
    const PART: usize = 64;
    let (half, mut tied) = (rows.len() / 2, 0);
    rows[half + samples.count] = 0;
    for start in (0..samples.count).step_by(PART) {
        let part: [u32; PART + 1] = *crate::simd::window(rows, half + start);
        let list: &mut [u64] = recast_slice(rows);
        for (slot, pair) in (start..samples.count).zip(part.windows(2)) {
            let id = samples.before((pair[0] & !TIED) as usize);
            let tie = Tie::new(id as u32, slot as u32, pair[0] & TIED == 0);
            keys.record(tie);
            list[tied] = tie.0;
            tied += usize::from((pair[0] | pair[1]) & TIED != 0);
        }
    }
    tied
}

#[inline(always)]
fn sort_on(
    simd: impl Simd,
    samples: &Samples,
    rows: &mut [u32],
    order: &mut [u32],
    mut scratch: Arena,
) {
    let (count, half) = (samples.count, rows.len() / 2);
    rows[half..][..count].copy_from_slice(&order[..count]);
    let mut keys = RankKeys { ranks: &mut order[..count], steps: [1, 2 % count], rank: 0 };
    let mut tied = rank_all(samples, &mut keys, rows);

    let batch = scratch.take_one();
    let (list, spare) = (recast_slice(rows), recast_slice(scratch.0));
    while tied > 0 {
        tied = groups::round(simd, &mut keys, &mut list[..tied], batch, spare);
        keys.steps = keys.steps.map(|step| 3 * step % count);
    }

    let (positions, sorted) = rows.split_at_mut(half);
    samples.list(positions);
    for (&rank, &position) in keys.ranks.iter().zip(&*positions) {
        sorted[rank as usize] = position;
    }
    order[..count].copy_from_slice(&sorted[..count]);
}

per_tier! {
    /// Finishes the `order` that `by_text` left. `rows` is scratch.
    pub fn sort(samples: &Samples, rows: &mut [u32], order: &mut [u32], scratch: Arena) = sort_on
}
