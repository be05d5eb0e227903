//! The samples: rotations that are less than both their neighbours in the text (the "LMS" positions
//! of Nong, Zhang and Chan, 2009). No two are adjacent, and every ring has one.

use super::Ring;
use crate::cpu::Tier;
use crate::memory::Arena;
use crate::simd::{Simd, list_set_bits, window, window_mut};

pub struct Samples<'a> {
    /// For each 32 positions: a bit for each sample, and the number of samples before them.
    map: &'a [[u32; 2]],
    pub count: usize,
}

const fn map_len(len: usize) -> usize {
    2 * len.div_ceil(64)
}

impl<'a> Samples<'a> {
    pub const fn size(len: usize) -> usize {
        Arena::size::<[u32; 2]>(map_len(len))
    }

    pub fn find(tier: Tier, ring: Ring, scratch: &mut Arena<'a>) -> Self {
        let map = scratch.take(map_len(ring.len));
        let count = classify(tier, ring, map.as_chunks_mut().0);
        Self { map, count }
    }

    /// How many samples lie before `position`.
    #[inline(always)]
    pub fn before(&self, position: usize) -> usize {
        let [bits, earlier] = self.map[position / 32];
        (earlier + (bits & !(u32::MAX << (position % 32))).count_ones()) as usize
    }

    /// Writes their positions in text order. It may spoil 72 more entries.
    #[inline(always)]
    pub fn list(&self, positions: &mut [u32]) {
        for (start, &[[low, earlier], [high, _]]) in (0..).step_by(64).zip(self.map.as_chunks().0) {
            let bits = u64::from(high) << 32 | u64::from(low);
            list_set_bits(bits, start, window_mut(positions, earlier as usize));
        }
    }
}

/// Whether the rotation at `position` is less than the next one.
fn rises(ring: Ring, position: usize) -> bool {
    let (before, after) = ring.bytes()[..ring.len].split_at(position % ring.len);
    after.iter().chain(before).find(|&&byte| byte != after[0]).is_some_and(|&byte| byte > after[0])
}

#[inline(always)]
fn classify_on(simd: impl Simd, ring: Ring, map: &mut [[[u32; 2]; 2]]) -> usize {
    let mut next_rises = rises(ring, 64 * map.len());
    for (index, entry) in map.iter_mut().enumerate().rev() {
        let (here, next) = (window(ring.bytes(), 64 * index), window(ring.bytes(), 64 * index + 1));
        // A position in a run of equal bytes does as the run's end does.
        let mut level = simd.equal(here, next);
        let mut rising = simd.less(here, next) | level & u64::from(next_rises) << 63;
        for span in [1, 2, 4, 8, 16, 32] {
            rising |= level & rising >> span;
            level &= level >> span;
        }
        next_rises = rising & 1 == 1;
        entry[0] = [rising as u32, (rising >> 32) as u32];
    }

    let (mut previous_rises, mut count) = (u64::from(rises(ring, ring.len - 1)), 0);
    for (start, entry) in (0..).step_by(64).zip(map) {
        let rising = u64::from(entry[0][1]) << 32 | u64::from(entry[0][0]);
        let in_text = u64::MAX >> 64usize.saturating_sub(ring.len - start);
        let samples = rising & !(rising << 1 | previous_rises) & in_text;
        let (low, high) = (samples as u32, (samples >> 32) as u32);
        *entry = [[low, count], [high, count + low.count_ones()]];
        (previous_rises, count) = (rising >> 63, count + samples.count_ones());
    }
    count as usize
}

per_tier!(fn classify(ring: Ring, map: &mut [[[u32; 2]; 2]]) -> usize = classify_on);
