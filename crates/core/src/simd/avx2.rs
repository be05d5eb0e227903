//! The vector operations on AVX2.

use super::words::{CEILING, LEAST_NORMAL};
use super::{Comparators, Portable, SET_BITS, SORTABLE, Simd, Words, window, window_mut};
use crate::cpu::{Instructions, Tier};
use crate::memory::{Plain, recast};
use core::arch::x86_64::*;
use core::array::from_fn;

#[derive(Clone, Copy)]
pub struct Avx2(());

impl Avx2 {
    #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,movbe,popcnt,pclmulqdq")]
    pub fn new() -> Self {
        Self(())
    }
}

// SAFETY: any bits make a vector.
unsafe impl Plain for __m128i {}
// SAFETY: as above.
unsafe impl Plain for __m256i {}
// SAFETY: as above.
unsafe impl Plain for __m256d {}

#[inline(always)]
fn half(bytes: &[u8; 64], at: usize) -> __m256i {
    recast(*window::<u8, 32>(bytes, at))
}

#[inline(always)]
fn eight(bytes: &[u8; 8]) -> __m128i {
    recast([u64::from_ne_bytes(*bytes), 0])
}

#[inline]
#[target_feature(enable = "avx2")]
fn mask(low: __m256i, high: __m256i) -> u64 {
    u64::from(_mm256_movemask_epi8(low) as u32) | (_mm256_movemask_epi8(high) as u64) << 32
}

impl Simd for Avx2 {
    #[inline(always)]
    fn tier(self) -> Tier {
        // SAFETY: `self` proves these instructions.
        unsafe { Tier::assume(Instructions::Avx2) }
    }

    #[inline(always)]
    fn equal(self, a: &[u8; 64], b: &[u8; 64]) -> u64 {
        // SAFETY: `self` proves AVX2.
        unsafe {
            mask(
                _mm256_cmpeq_epi8(half(a, 0), half(b, 0)),
                _mm256_cmpeq_epi8(half(a, 32), half(b, 32)),
            )
        }
    }

    #[inline(always)]
    fn less(self, a: &[u8; 64], b: &[u8; 64]) -> u64 {
        // SAFETY: `self` proves AVX2.
        unsafe {
            !mask(
                _mm256_cmpeq_epi8(half(a, 0), _mm256_max_epu8(half(a, 0), half(b, 0))),
                _mm256_cmpeq_epi8(half(a, 32), _mm256_max_epu8(half(a, 32), half(b, 32))),
            )
        }
    }

    #[inline(always)]
    fn shuffle(self, bytes: [u8; 8], order: [u8; 8]) -> [u8; 8] {
        // SAFETY: `self` proves AVX2.
        let shuffled =
            unsafe { _mm_shuffle_epi8(recast([bytes, [0; 8]]), recast([order, [0; 8]])) };
        recast::<_, [[u8; 8]; 2]>(shuffled)[0]
    }

    #[inline(always)]
    fn spread(self, bytes: &[u8; 8], order: &[u8; 8], addends: &[u8; 8]) -> [u16; 8] {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let shuffled = _mm_shuffle_epi8(eight(bytes), eight(order));
            recast(_mm_add_epi16(_mm_cvtepu8_epi16(shuffled), _mm_cvtepu8_epi16(eight(addends))))
        }
    }

    #[inline(always)]
    fn least_dot_product(self, counts: &[u8; 64], rows: &[[u8; 64]; 6]) -> usize {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let mut sums = [_mm256_setzero_si256(); 6];
            for (sum, row) in sums.iter_mut().zip(rows) {
                *sum = _mm256_add_epi16(
                    _mm256_maddubs_epi16(half(counts, 0), half(row, 0)),
                    _mm256_maddubs_epi16(half(counts, 32), half(row, 32)),
                );
            }
            let [a, b, c, d, e, f] = sums;
            let first = _mm256_hadd_epi16(_mm256_hadd_epi16(a, b), _mm256_hadd_epi16(c, d));
            // Repeats of the last two rows fill the vector, and lose every tie.
            let last = _mm256_hadd_epi16(e, f);
            let all = _mm256_hadd_epi16(first, _mm256_hadd_epi16(last, last));
            let [low, high]: [__m128i; 2] = recast(all);
            _mm_extract_epi16::<1>(_mm_minpos_epu16(_mm_add_epi16(low, high))) as usize
        }
    }

    #[inline(always)]
    fn four_equal(self, bytes: &[u8; 67]) -> u64 {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let mut halves = [_mm256_set1_epi8(-1); 2];
            for (all, at) in halves.iter_mut().zip([0, 32]) {
                for next in 1..4 {
                    let (a, b) = (half(window(bytes, 0), at), half(window(bytes, next), at));
                    *all = _mm256_and_si256(*all, _mm256_cmpeq_epi8(a, b));
                }
            }
            mask(halves[0], halves[1])
        }
    }

    #[inline(always)]
    fn ramp(self, first: u32, step: u32) -> [u32; 8] {
        // SAFETY: `self` proves AVX2.
        recast(unsafe { _mm256_add_epi32(recast([first; 8]), recast(Portable.ramp(0, step))) })
    }

    #[inline(always)]
    fn rows_with_bit(self, rows: &[u32; 64], bit: u32) -> u64 {
        let mut bits = 0;
        for (nth, &part) in rows.as_chunks::<8>().0.iter().enumerate() {
            // SAFETY: `self` proves AVX2.
            let found = unsafe {
                let tops = _mm256_sllv_epi32(recast(part), recast([31 - bit; 8]));
                _mm256_movemask_ps(_mm256_castsi256_ps(tops))
            };
            bits |= (found as u64) << (8 * nth);
        }
        bits
    }

    #[inline(always)]
    fn choose_rows<const HIGH: bool>(self, rows: &[u32], bound: u32, chosen: &mut [u32]) -> usize {
        let ((parts, rest), mut count) = (rows.as_chunks::<8>(), 0);
        for &part in parts {
            // SAFETY: `self` proves AVX2.
            unsafe {
                let low = _mm256_cmpgt_epi32(
                    recast([bound; 8]),
                    _mm256_and_si256(recast(part), recast([255u32; 8])),
                );
                let keep =
                    _mm256_movemask_ps(_mm256_castsi256_ps(low)) as u8 ^ if HIGH { 255 } else { 0 };
                let order = _mm256_cvtepu8_epi32(recast([SET_BITS[usize::from(keep)], [0; 8]]));
                *window_mut::<u32, 8>(chosen, count) =
                    recast(_mm256_permutevar8x32_epi32(recast(part), order));
                count += keep.count_ones() as usize;
            }
        }
        count + Portable.choose_rows::<HIGH>(rest, bound, &mut chosen[count..])
    }
}

/// `SET_BITS` for four words, as indices of their halves.
static HALVES_CHOSEN_FIRST: [[u32; 8]; 16] = {
    let mut table = [[0; 8]; 16];
    let mut index = 0;
    while index < 16 * 8 {
        let (mask, half) = (index / 8, index % 8);
        table[mask][half] = 2 * SET_BITS[mask][half / 2] as u32 + half as u32 % 2;
        index += 1;
    }
    table
};

impl Words for Avx2 {
    type Vector = __m256i;
    const LANES: usize = 4;

    #[inline(always)]
    fn load(self, words: &[u64], at: usize) -> __m256i {
        recast(*window::<u64, 4>(words, at))
    }

    #[inline(always)]
    fn store(self, vector: __m256i, words: &mut [u64], at: usize) {
        *window_mut::<u64, 4>(words, at) = recast(vector);
    }

    #[inline(always)]
    fn below(self, vector: __m256i, bound: u64) -> u8 {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let below = _mm256_cmpgt_epi64(_mm256_set1_epi64x(bound as i64), vector);
            _mm256_movemask_pd(_mm256_castsi256_pd(below)) as u8
        }
    }

    #[inline(always)]
    fn chosen_first(self, vector: __m256i, mask: u8) -> __m256i {
        let order = recast(HALVES_CHOSEN_FIRST[usize::from(mask % 16)]);
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_permutevar8x32_epi32(vector, order) }
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn to_doubles(words: __m256i) -> __m256d {
    let finite = _mm256_min_epi32(words, recast([CEILING; 4]));
    recast(_mm256_add_epi64(finite, recast([LEAST_NORMAL; 4])))
}

/// Masked stores are slow on AMD, so a row that would pass the end of the words is moved back. For each
/// distance: the padding of its first lanes, and the indices of halves that move its lanes up.
static MOVED_BACK: [([u64; 4], [u32; 8]); 5] = {
    let (mut table, mut index) = ([([0; 4], [0; 8]); 5], 0);
    while index < 5 * 8 {
        let (distance, half) = (index / 8, index % 8);
        table[distance].0[half / 2] = if half / 2 < distance { SORTABLE } else { 0 };
        table[distance].1[half] = half.saturating_sub(2 * distance) as u32;
        index += 1;
    }
    table
};

impl Comparators for Avx2 {
    type Row = __m256d;
    const WIDTH: usize = 4;

    #[inline(always)]
    fn load_row(self, words: &[u64], start: usize) -> __m256d {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let Some(last_start) = words.len().checked_sub(4) else {
                let word = |lane| *words.get(start + lane).unwrap_or(&SORTABLE);
                return to_doubles(recast::<[u64; 4], _>(from_fn(word)));
            };
            let at = start.min(last_start);
            let padding = recast(MOVED_BACK[(start - at).min(4)].0);
            to_doubles(_mm256_or_si256(self.load(words, at), padding))
        }
    }

    #[inline(always)]
    fn load_row_less(self, words: &[u64], base: u64) -> __m256d {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let less = _mm256_sub_epi64(self.load(words, 0), recast([base; 4]));
            to_doubles(_mm256_and_si256(less, recast([u64::MAX >> 1; 4])))
        }
    }

    #[inline(always)]
    fn store_row(self, row: __m256d, words: &mut [u64], start: usize) {
        // SAFETY: `self` proves AVX2.
        let vector = unsafe { _mm256_sub_epi64(recast(row), recast([LEAST_NORMAL; 4])) };
        if let Some(last_start) = words.len().checked_sub(4) {
            let at = start.min(last_start);
            let order = recast(MOVED_BACK[(start - at).min(4)].1);
            // SAFETY: as above.
            self.store(unsafe { _mm256_permutevar8x32_epi32(vector, order) }, words, at);
        } else if let Some(last) = words.len().checked_sub(start + 1) {
            let (lanes, words): ([u64; 4], _) = (recast(vector), &mut words[start..]);
            (words[0], words[last / 2], words[last]) = (lanes[0], lanes[last / 2], lanes[last]);
        }
    }

    #[inline(always)]
    fn order(self, a: __m256d, b: __m256d) -> (__m256d, __m256d) {
        // SAFETY: `self` proves AVX2.
        unsafe { (_mm256_min_pd(a, b), _mm256_max_pd(a, b)) }
    }

    #[inline(always)]
    fn order_across(self, row: __m256d, other: __m256d, flip: usize) -> __m256d {
        let sources: [u32; 8] = from_fn(|half| (half ^ (2 * flip)) as u32);
        // SAFETY: `self` proves AVX2.
        unsafe {
            let other = recast(_mm256_permutevar8x32_epi32(recast(other), recast(sources)));
            let (lesser, greater) = self.order(row, other);
            match flip {
                1 => _mm256_blend_pd::<0b1010>(lesser, greater),
                _ => _mm256_blend_pd::<0b1100>(lesser, greater),
            }
        }
    }

    #[inline(always)]
    fn interleave(self, a: __m256d, b: __m256d) -> (__m256d, __m256d) {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let (even, odd) = (_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b));
            (_mm256_permute2f128_pd::<0x20>(even, odd), _mm256_permute2f128_pd::<0x31>(even, odd))
        }
    }
}
