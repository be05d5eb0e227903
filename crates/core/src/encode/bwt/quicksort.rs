//! Sorts 64-bit words by their keys: a vector quicksort that ends in a `network`.
//!
//! A partition goes from the words to a spare buffer or back, so it has no branch. Each range knows
//! the bounds of its keys. That finds ranges of equal keys, and when pivots have been poor for too
//! long, halving the bounds instead ends the sort within one pass for each bit of the key.

use super::network;
use crate::cpu::Tier;
use crate::simd::{SORTABLE, Simd, Words};

/// A word's low bits say which suffix it is, and need not be sorted. It is below `SORTABLE`.
pub const ID_BITS: u32 = 20;
pub const ID_MASK: u64 = (1 << ID_BITS) - 1;
const MAX_KEY: u64 = (SORTABLE - 1) >> ID_BITS;
/// Partitions by sampled pivots that a word may go through.
const PATIENCE: u8 = 24;

#[derive(Clone, Copy, Default)]
struct Range {
    start: u32,
    end: u32,
    least_key: u64,
    greatest_key: u64,
    patience: u8,
    in_spare: bool,
}

/// Moves words below `bound` to the front of `to` and the others to the back, and says how many are
/// in front. There are at least three vectors of them.
#[inline(always)]
fn partition<W: Words>(simd: W, from: &[u64], to: &mut [u64], bound: u64) -> usize {
    // Each vector is stored whole at both ends of the gap. The odd words go first, so that the gap
    // is always whole vectors, and the last two stores coincide.
    let (odd, len) = (from.len() % W::LANES, from.len());
    let (vector, present) = (simd.load(from, 0), (1 << odd) - 1);
    let below = simd.below(vector, bound);
    simd.store(simd.chosen_first(vector, below & present), to, 0);
    simd.store(simd.chosen_first(vector, below | !present), to, len - W::LANES);
    let mut front = (below & present).count_ones() as usize;
    let mut gap = len - odd;
    for words in from[odd..].chunks_exact(W::LANES) {
        let vector = simd.load(words, 0);
        let below = simd.below(vector, bound);
        let vector = simd.chosen_first(vector, below);
        gap -= W::LANES;
        simd.store(vector, to, front);
        simd.store(vector, to, front + gap);
        front += below.count_ones() as usize;
    }
    front
}

/// For ranges that are larger than the spare buffer.
fn partition_in_place(words: &mut [u64], bound: u64) -> usize {
    let mut front = 0;
    for at in 0..words.len() {
        let below = words[at] < bound;
        words.swap(front, at);
        front += usize::from(below);
    }
    front
}

#[inline(always)]
fn median(a: u64, b: u64, c: u64) -> u64 {
    a.min(b).max(a.max(b).min(c))
}

/// The key at which to split `words`, or `None` if their keys are all equal.
#[inline(always)]
fn split_key(words: &[u64], range: &Range) -> Option<u64> {
    if range.patience == 0 {
        return Some((range.least_key + range.greatest_key).div_ceil(2));
    }
    // Tukey's ninther, from the middles of nine equal parts.
    let sample = |n: usize| words[words.len() / 9 * n + words.len() / 18] >> ID_BITS;
    let third = |n: usize| median(sample(n), sample(n + 3), sample(n + 6));
    let (a, b, c) = (third(0), third(1), third(2));
    if a == b
        && b == c
        && words.iter().fold(0, |differs, word| differs | word ^ words[0]) <= ID_MASK
    {
        return None;
    }
    Some(median(a, b, c).max(range.least_key + 1))
}

#[inline(always)]
fn sort_on<S: Simd>(simd: S, words: &mut [u64], spare: &mut [u64], patience: u8) {
    // The smaller side goes first, so each entry at least halves a range, down to 16 words.
    let mut stack = [const { None }; ID_BITS as usize - 4];
    let mut depth = 0;
    let mut range =
        Range { end: words.len() as u32, greatest_key: MAX_KEY, patience, ..Range::default() };
    // The part of the words that the spare buffer mirrors.
    let mut mirrored = 0..0;
    loop {
        let (start, end) = (range.start as usize, range.end as usize);
        if start < mirrored.start || end > mirrored.end {
            mirrored = if end - start <= spare.len() { start..end } else { 0..0 };
        }
        let home = &mut words[start..end];
        let mirror = spare
            .get_mut(start - mirrored.start..end - mirrored.start)
            .filter(|_| !mirrored.is_empty());
        let source = mirror.as_deref().filter(|_| range.in_spare);

        if home.len() <= network::capacity::<S>() {
            sort_few(simd.tier(), home, source);
        } else if let Some(key) = (range.least_key < range.greatest_key)
            .then(
                #[inline(always)]
                || split_key(source.unwrap_or(home), &range),
            )
            .flatten()
        {
            let front = match mirror {
                Some(mirror) => {
                    let (from, to) = if range.in_spare { (mirror, home) } else { (home, mirror) };
                    range.in_spare = !range.in_spare;
                    partition(simd, from, to, key << ID_BITS)
                }
                None => partition_in_place(home, key << ID_BITS),
            };
            range.patience = range.patience.saturating_sub(1);
            let middle = range.start + front as u32;
            let low = Range { end: middle, greatest_key: key - 1, ..range };
            let high = Range { start: middle, least_key: key, ..range };
            (range, stack[depth]) =
                if 2 * front < end - start { (low, Some(high)) } else { (high, Some(low)) };
            depth += 1;
            continue;
        } else if let Some(source) = source {
            home.copy_from_slice(source);
        }

        let Some(Some(next)) = stack.get(depth.wrapping_sub(1)) else { return };
        (range, depth) = (*next, depth - 1);
    }
}

per_tier!(fn sort_few(words: &mut [u64], source: Option<&[u64]>) = network::sort);
per_tier!(fn sort_with(words: &mut [u64], spare: &mut [u64], patience: u8) = sort_on);

/// As `sort`, for a caller that is not compiled for a tier.
pub fn sort_many(tier: Tier, words: &mut [u64], spare: &mut [u64]) {
    sort_with(tier, words, spare, PATIENCE);
}

/// Sorts at most `1 << ID_BITS` words. Any size of `spare` will do.
#[inline(always)]
pub fn sort<S: Simd>(simd: S, words: &mut [u64], spare: &mut [u64]) {
    if words.len() <= network::capacity::<S>() {
        sort_few(simd.tier(), words, None);
    } else {
        sort_with(simd.tier(), words, spare, PATIENCE);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::test_data::Random;

    #[test]
    fn every_tier_sorts_with_and_without_patience() {
        let mut random = Random::new(4);
        for len in (0..300).chain([1000, 5000, 40_000]) {
            let key_mask = [0, 1, 15, 0x3F0, MAX_KEY, 1 << 42][random.below(6)];
            let words: Vec<u64> =
                (0..len).map(|id| (random.word() & key_mask) << ID_BITS | id).collect();
            let mut wanted = words.clone();
            wanted.sort_unstable();
            for (tier, patience) in Tier::all().flat_map(|tier| [0, 2, PATIENCE].map(|n| (tier, n)))
            {
                let (mut got, mut spare) =
                    (words.clone(), vec![0; random.below(2 * len as usize + 1)]);
                sort_with(tier, &mut got, &mut spare, patience);
                assert!(got.is_sorted_by_key(|word| word >> ID_BITS), "{len} words on {tier:?}");
                got.sort_unstable();
                assert_eq!(got, wanted);
            }
        }
    }
}
