//! Move-to-front indices of 64 bytes at a time, with vectors and no branch.
//!
//! A byte's index is what it was before the 64, plus one for each earlier lane that has overtaken it.
//! To count those, let the list keep its gaps: a byte leaves its place, and takes the free one before
//! the front. With `abn` at places 0 1 2, `nban` leaves 2 1 0 -1. Adding to each the number of greater
//! ones before it gives the indices 2 2 2 2. The gaps are then closed, once for all the lanes.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;

use super::{BATCH, Indexer, SPARE};
use crate::memory::{plain_struct, recast};
use crate::simd::{Simd, unrolled, window, window_mut};
use core::mem::replace;

const LANES: usize = 64;
/// The free places. They are numbered from 0, so the list begins here.
const FREE: usize = LANES;
const PLACES: usize = FREE + 256;
/// The lanes of one operation.
const PART: usize = 32;

/// The places that the lanes left.
pub struct Gaps {
    bits: [u8; 48],
    /// For each byte of `bits`, how many are set in the bytes before it.
    earlier: [u8; 48],
}

/// Three views of some places.
pub struct Places {
    /// Their distances from where the list began, modulo 256.
    indices: [u8; PART],
    gaps_below: [u8; PART],
    /// What they become when the gaps are closed, and the free places are free again.
    closed: [u16; PART],
}

pub trait Lanes: Simd {
    fn count_ones(self, bytes: [u8; PART]) -> [u8; PART];

    /// Adds 1 to each of `counts`, modulo 256, where `a` is greater than `b`. Both are below 128.
    fn count_greater(self, counts: [u8; PART], a: &[u8; PART], b: &[u8; PART]) -> [u8; PART];

    fn locate(self, gaps: &Gaps, places: &[u16; PART]) -> Places;
}

plain_struct! {
    pub struct LaneList {
        /// For each byte.
        places: [[u16; PART]; 256 / PART],
        /// The place that each lane left.
        left: [[u16; PART]; 2],
        /// 1 for each of those places. The size makes any index safe.
        is_gap: [u8; 512],
        /// After a part of zeros, `left` as ranks, which fit in bytes.
        ranks: [u8; PART + LANES],
        /// A bit for each part of `places` that has a byte in use.
        parts: u32,
    }
}

impl Gaps {
    #[inline(always)]
    fn new(simd: impl Lanes, is_gap: &[u8; 512]) -> Self {
        const ONES: u64 = u64::MAX / 255;
        let (mut words, mut earlier, mut total) = ([0; 8], [0; 6], 0);
        unrolled!(word in 0..PLACES / 64 => {
            words[word] = simd.equal(window(is_gap, 64 * word), &[1; 64]);
        });
        let [low, high] = recast(words);
        let counts: [u64; 8] = recast([simd.count_ones(low), simd.count_ones(high)]);
        for (earlier, counts) in earlier.iter_mut().zip(counts) {
            // The product adds each byte to all those above it.
            let sums = (counts + total).wrapping_mul(ONES);
            (*earlier, total) = (sums - counts, sums >> 56);
        }
        Self { bits: recast(*window::<u64, 6>(&words, 0)), earlier: recast(earlier) }
    }
}

impl LaneList {
    #[inline(always)]
    fn move_to_front(&mut self, bytes: &[u8; LANES]) {
        *window_mut(&mut self.is_gap, 0) = [0; PLACES];
        unrolled!(part in 0..4 => {
            let (first, sixteen) = (16 * part, window::<u8, 16>(bytes, 16 * part));
            unrolled!(nth in 0..16 => {
                let (lane, byte) = (first + nth, usize::from(sixteen[nth]));
                let left = replace(&mut self.places.as_flattened_mut()[byte], (FREE - 1 - lane) as u16);
                self.left.as_flattened_mut()[lane] = left;
                self.is_gap[usize::from(left) % 512] = 1;
            });
        });
    }

    /// Also sets `ranks`, and gives the indices as they were before any overtaking.
    #[inline(always)]
    fn close_gaps(&mut self, simd: impl Lanes) -> [u8; LANES] {
        let gaps = Gaps::new(simd, &self.is_gap);
        let mut parts = self.parts;
        while parts != 0 {
            let places = &mut self.places[parts.trailing_zeros() as usize % 8];
            (*places, parts) = (simd.locate(&gaps, places).closed, parts & (parts - 1));
        }
        let (low, high) = (simd.locate(&gaps, &self.left[0]), simd.locate(&gaps, &self.left[1]));
        *window_mut::<u8, LANES>(&mut self.ranks, PART) = recast([low.gaps_below, high.gaps_below]);
        recast([low.indices, high.indices])
    }

    #[inline(always)]
    fn add_overtakers(&self, simd: impl Lanes, indices: &mut [u8; LANES]) {
        let ([mut low, mut high], ranks) = (recast(*indices), |at| window(&self.ranks, at));
        for far in 0..PART / 8 {
            unrolled!(near in 0..8 => {
                let back = 8 * far + near + 1;
                low = simd.count_greater(low, ranks(PART - back), ranks(PART));
                high = simd.count_greater(high, ranks(PART - back), ranks(2 * PART));
                high = simd.count_greater(high, ranks(2 * PART - back), ranks(2 * PART));
            });
        }
        *indices = recast([low, high]);
    }
}

impl<S: Lanes> Indexer<S> for LaneList {
    #[inline(always)]
    fn begin(&mut self, used: &[bool; 256]) {
        let mut next = FREE as u16;
        for (place, &used) in self.places.as_flattened_mut().iter_mut().zip(used) {
            (*place, next) = (next, next + u16::from(used));
        }
        let in_use = |part: &[bool; PART]| u32::from(*part != [false; PART]);
        self.parts =
            used.as_chunks().0.iter().rev().fold(0, |parts, part| parts << 1 | in_use(part));
        self.ranks = [0; PART + LANES];
    }

    #[inline(always)]
    fn index(&mut self, simd: S, bytes: &mut [u8; BATCH + SPARE], count: usize) {
        // Repeats of the last byte move nothing.
        *window_mut(bytes, count) = [bytes[count.saturating_sub(1)]; LANES];
        let vectors = &mut bytes.as_chunks_mut().0[..count.div_ceil(LANES)];
        // Each vector is finished during the next, so that no load meets a store that is under way.
        for nth in 0..vectors.len() + 1 {
            if let Some(bytes) = vectors.get(nth) {
                self.move_to_front(bytes);
            }
            if let Some(indices) = vectors.get_mut(nth.wrapping_sub(1)) {
                self.add_overtakers(simd, indices);
            }
            if let Some(indices) = vectors.get_mut(nth) {
                *indices = self.close_gaps(simd);
            }
        }
    }
}
