//! The vector operations on AVX2.

use super::{Portable, SET_BITS, Simd, Words, window, window_mut};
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

#[inline(always)]
fn half(bytes: &[u8; 64], at: usize) -> __m256i {
    recast(*window::<u8, 32>(bytes, at))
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

/// All ones in the first `count` lanes.
#[inline]
#[target_feature(enable = "avx2")]
fn first_lanes(count: usize) -> __m256i {
    _mm256_cmpgt_epi64(_mm256_set1_epi64x(count as i64), recast([0u64, 1, 2, 3]))
}

impl Words for Avx2 {
    type Vector = __m256i;
    const LANES: usize = 4;

    #[inline(always)]
    fn load(self, words: &[u64]) -> __m256i {
        // SAFETY: `self` proves AVX2, and the mask keeps the load within `words`.
        unsafe {
            let present = first_lanes(words.len());
            let padding = _mm256_andnot_si256(present, _mm256_set1_epi64x(i64::MAX));
            _mm256_or_si256(_mm256_maskload_epi64(words.as_ptr().cast(), present), padding)
        }
    }

    #[inline(always)]
    fn store(self, vector: __m256i, words: &mut [u64]) {
        // The masked store is slow on AMD.
        let lanes: [u64; 4] = recast(vector);
        if let Some(all) = words.first_chunk_mut() {
            *all = lanes;
        } else if let Some(last) = words.len().checked_sub(1) {
            (words[0], words[last / 2], words[last]) = (lanes[0], lanes[last / 2], lanes[last]);
        }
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
    fn subtract(self, vector: __m256i, base: u64) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe {
            _mm256_and_si256(
                _mm256_sub_epi64(vector, recast([base; 4])),
                recast([u64::MAX >> 1; 4]),
            )
        }
    }

    #[inline(always)]
    fn chosen_first(self, vector: __m256i, mask: u8) -> __m256i {
        let order = recast(HALVES_CHOSEN_FIRST[usize::from(mask % 16)]);
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_permutevar8x32_epi32(vector, order) }
    }

    #[inline(always)]
    fn order(self, a: __m256i, b: __m256i) -> (__m256i, __m256i) {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let swap = _mm256_cmpgt_epi64(a, b);
            (_mm256_blendv_epi8(a, b, swap), _mm256_blendv_epi8(b, a, swap))
        }
    }

    #[inline(always)]
    fn order_across(self, vector: __m256i, other: __m256i, flip: usize) -> __m256i {
        let sources: [u32; 8] = from_fn(|half| (half ^ (2 * flip)) as u32);
        let keeps_greater: [u64; 4] = from_fn(|lane| if lane ^ flip < lane { !0 } else { 0 });
        // SAFETY: `self` proves AVX2.
        unsafe {
            let other = _mm256_permutevar8x32_epi32(other, recast(sources));
            let swap = _mm256_xor_si256(_mm256_cmpgt_epi64(vector, other), recast(keeps_greater));
            _mm256_blendv_epi8(vector, other, swap)
        }
    }

    #[inline(always)]
    fn interleave(self, a: __m256i, b: __m256i) -> (__m256i, __m256i) {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let (even, odd) = (_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b));
            (
                _mm256_permute2x128_si256::<0x20>(even, odd),
                _mm256_permute2x128_si256::<0x31>(even, odd),
            )
        }
    }
}
