//! Finds the LMS suffixes (Nong, Zhang and Chan, 2009). A suffix is S-type if it is less than the
//! next one in the text, and L-type if greater. An S-type after an L-type is leftmost-S (LMS).
//! The ring `banana` has the types `LSLSLS`, so positions 1, 3 and 5 are LMS.
//!
//! No two are adjacent, and every ring has one. Types are found 64 at a time, as bit masks.

use super::Ring;
use crate::cpu::Tier;
use crate::simd::{Simd, list_set_bits, window, window_mut};

/// For 32 positions: a bit for each LMS one, and the number of LMS positions before them.
pub type MapEntry = [u32; 2];

pub struct Lms<'a> {
    map: &'a [MapEntry],
    pub count: usize,
}

pub const fn map_len(len: usize) -> usize {
    2 * len.div_ceil(64)
}

impl<'a> Lms<'a> {
    pub fn find(tier: Tier, ring: Ring, map: &'a mut [MapEntry]) -> Self {
        let count = classify(tier, ring, map.as_chunks_mut().0);
        debug_assert!((1..=ring.len / 2).contains(&count));
        Self { map, count }
    }

    /// How many LMS positions lie before `position`.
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

fn is_s_type(ring: Ring, position: usize) -> bool {
    let (before, after) = ring.bytes()[..ring.len].split_at(position % ring.len);
    after.iter().chain(before).find(|&&byte| byte != after[0]).is_some_and(|&byte| byte > after[0])
}

#[inline(always)]
fn classify_on(simd: impl Simd, ring: Ring, map: &mut [[MapEntry; 2]]) -> usize {
    let mut next_is_s = is_s_type(ring, 64 * map.len());
    for (index, entry) in map.iter_mut().enumerate().rev() {
        let (here, next) = (window(ring.bytes(), 64 * index), window(ring.bytes(), 64 * index + 1));
        // A position in a run of equal bytes does as the run's end does.
        let mut equal = simd.equal(here, next);
        let mut s_types = simd.less(here, next) | equal & u64::from(next_is_s) << 63;
        for span in [1, 2, 4, 8, 16, 32] {
            s_types |= equal & s_types >> span;
            equal &= equal >> span;
        }
        next_is_s = s_types & 1 == 1;
        entry[0] = [s_types as u32, (s_types >> 32) as u32];
    }

    let (mut previous_is_s, mut count) = (u64::from(is_s_type(ring, ring.len - 1)), 0);
    for (start, entry) in (0..).step_by(64).zip(map) {
        let s_types = u64::from(entry[0][1]) << 32 | u64::from(entry[0][0]);
        let in_text = u64::MAX >> 64usize.saturating_sub(ring.len - start);
        let lms = s_types & !(s_types << 1 | previous_is_s) & in_text;
        let (low, high) = (lms as u32, (lms >> 32) as u32);
        *entry = [[low, count], [high, count + low.count_ones()]];
        (previous_is_s, count) = (s_types >> 63, count + lms.count_ones());
    }
    count as usize
}

per_tier!(fn classify(ring: Ring, map: &mut [[MapEntry; 2]]) -> usize = classify_on);
