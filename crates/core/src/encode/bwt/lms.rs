//! Finds the LMS suffixes (Nong, Zhang and Chan, 2009). A suffix is S-type if it is less than the
//! next one in the text, and L-type if greater. An S-type after an L-type is leftmost-S (LMS).
//! The ring `banana` has the types `LSLSLS`, so positions 1, 3 and 5 are LMS.
//!
//! No two are adjacent, and every ring has one. Types are found 64 at a time, as bit masks.

use super::ring::{Alphabet, Ring};
use crate::cpu::Tier;
use crate::simd::{Simd, list_set_bits, window, window_mut};
use core::ops::Range;

/// In a mask of a reduced text's bytes, where names begin.
pub const EVEN_BITS: u64 = u64::MAX / 3;

/// For 32 positions: a bit for each LMS one, and the number of LMS positions before them.
pub type MapEntry = [u32; 2];

/// The LMS positions, in `1..=ring.len`: position 0 counts as the ring's end.
pub struct Lms<'a> {
    pub ring: Ring<'a>,
    map: &'a [MapEntry],
    pub count: usize,
}

pub const fn map_len(len: usize) -> usize {
    2 * (len + 1).div_ceil(64)
}

impl<'a> Lms<'a> {
    pub fn find(tier: Tier, ring: Ring<'a>, map: &'a mut [MapEntry]) -> Self {
        let count = classify(tier, ring, map.as_chunks_mut().0);
        debug_assert!((1..=ring.symbols() / 2).contains(&count));
        Self { ring, map, count }
    }

    /// How many LMS positions lie before `position`.
    #[inline(always)]
    pub fn before(&self, position: usize) -> usize {
        let [bits, earlier] = self.map[position / 32];
        (earlier + (bits & !(u32::MAX << (position % 32))).count_ones()) as usize
    }

    pub fn first(&self) -> usize {
        let index = self.map.iter().take_while(|&&[bits, _]| bits == 0).count();
        32 * index + self.map[index][0].trailing_zeros() as usize
    }

    /// For each 64 positions of `part`, the first and a bit for each LMS one. `part` begins on a multiple
    /// of 64 and is rounded up to one.
    #[inline(always)]
    pub fn masks(&self, part: Range<usize>) -> impl Iterator<Item = (usize, u64)> {
        let entries = self.map.as_chunks().0[part.start / 64..].iter();
        part.step_by(64)
            .zip(entries.map(|&[[low, _], [high, _]]| u64::from(high) << 32 | u64::from(low)))
    }
}

#[inline(always)]
fn list_on(_: impl Simd, lms: &Lms, part: Range<usize>, positions: &mut [u32]) -> usize {
    let mut count = 0;
    for (start, mask) in lms.masks(part) {
        count += list_set_bits(mask, start as u32, window_mut(positions, count));
    }
    count
}

per_tier! {
    /// Writes the positions of [`Lms::masks`], and says how many. `positions` has 72 entries to spare, for
    /// [`list_set_bits`].
    pub fn list(lms: &Lms, part: Range<usize>, positions: &mut [u32]) -> usize = list_on, up_to = avx2
}

#[inline(always)]
fn number_on(_: impl Simd, lms: &Lms, positions: &mut [u32]) {
    positions.iter_mut().for_each(|position| *position = lms.before(*position as usize) as u32);
}

per_tier! {
    /// Replaces LMS positions by their numbers in the order of the text.
    pub fn number(lms: &Lms, positions: &mut [u32]) = number_on, up_to = avx2
}

/// `position` may be past the ring's end.
fn is_s_type(ring: Ring, position: usize) -> bool {
    let (before, after) = ring.bytes()[..ring.len].split_at(position % ring.len);
    let width = ring.alphabet.width();
    // The first byte that differs from its like in the first symbol decides.
    let mut pairs = after.iter().chain(before).zip(after[..width].iter().cycle());
    pairs.find(|(later, first)| later != first).is_some_and(|(later, first)| later > first)
}

#[inline(always)]
fn classify_on(simd: impl Simd, ring: Ring, map: &mut [[MapEntry; 2]]) -> usize {
    let mut next_is_s = is_s_type(ring, 64 * map.len());
    for (index, entry) in map.iter_mut().enumerate().rev() {
        let here = window(ring.bytes(), 64 * index);
        let next = window(ring.bytes(), 64 * index + ring.alphabet.width());
        let (mut equal, mut less) = (simd.equal(here, next), simd.less(here, next));
        if ring.alphabet != Alphabet::Bytes {
            // Both bytes of a name get its bit.
            less = 3 * ((less | equal & less >> 1) & EVEN_BITS);
            equal = 3 * (equal & equal >> 1 & EVEN_BITS);
        }
        // A position in a run of equal symbols does as the run's end does.
        let mut s_types = less | equal & u64::from(next_is_s) << 63;
        for span in [1, 2, 4, 8, 16, 32] {
            s_types |= equal & s_types >> span;
            equal &= equal >> span;
        }
        next_is_s = s_types & 1 == 1;
        entry[0] = [s_types as u32, (s_types >> 32) as u32];
    }

    // This keeps position 0 out.
    let (mut previous_is_s, mut count) = (1, 0);
    for (start, entry) in (0..).step_by(64).zip(map) {
        let s_types = u64::from(entry[0][1]) << 32 | u64::from(entry[0][0]);
        let in_text = u64::MAX >> 63usize.saturating_sub(ring.len - start);
        let lms = s_types & !(s_types << 1 | previous_is_s) & in_text;
        let (low, high) = (lms as u32, (lms >> 32) as u32);
        *entry = [[low, count], [high, count + low.count_ones()]];
        (previous_is_s, count) = (s_types >> 63, count + lms.count_ones());
    }
    count as usize
}

per_tier! {
    /// Built for AVX-512, it takes half as long again on Zen 5.
    fn classify(ring: Ring, map: &mut [[MapEntry; 2]]) -> usize = classify_on, up_to = avx2
}
