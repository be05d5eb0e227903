//! The vector operations on AVX-512.

use super::{Avx2, Comparators, SET_BITS, Simd, Words, window, window_mut};
use crate::cpu::{Instructions, Tier};
use crate::memory::{Plain, recast};
use core::arch::x86_64::*;
use core::array::from_fn;

#[derive(Clone, Copy)]
pub struct Avx512(Avx2);

impl Avx512 {
    #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,movbe,popcnt,pclmulqdq,vpclmulqdq")]
    #[target_feature(enable = "avx512bw,avx512dq,avx512vl,avx512vbmi,avx512vbmi2")]
    #[target_feature(enable = "avx512cd")]
    pub fn new() -> Self {
        Self(Avx2::new())
    }

    /// Byte `i` is `table[indices[i]]`.
    #[inline(always)]
    pub fn look_up(self, table: &[__m512i; 4], indices: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512 with VBMI.
        unsafe {
            _mm512_mask_blend_epi8(
                _mm512_movepi8_mask(indices),
                _mm512_permutex2var_epi8(table[0], indices, table[1]),
                _mm512_permutex2var_epi8(table[2], indices, table[3]),
            )
        }
    }
}

// SAFETY: any bits make a vector.
unsafe impl Plain for __m512i {}

impl Simd for Avx512 {
    #[inline(always)]
    fn tier(self) -> Tier {
        // SAFETY: `self` proves these instructions.
        unsafe { Tier::assume(Instructions::Avx512) }
    }

    #[inline(always)]
    fn equal(self, a: &[u8; 64], b: &[u8; 64]) -> u64 {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_cmpeq_epu8_mask(recast(*a), recast(*b)) }
    }

    #[inline(always)]
    fn less(self, a: &[u8; 64], b: &[u8; 64]) -> u64 {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_cmplt_epu8_mask(recast(*a), recast(*b)) }
    }

    #[inline(always)]
    fn shuffle(self, bytes: [u8; 8], order: [u8; 8]) -> [u8; 8] {
        self.0.shuffle(bytes, order)
    }

    #[inline(always)]
    fn least_dot_product(self, counts: &[u8; 64], rows: &[[u8; 64]; 6]) -> usize {
        self.0.least_dot_product(counts, rows)
    }

    #[inline(always)]
    fn ramp(self, first: u32, step: u32) -> [u32; 8] {
        self.0.ramp(first, step)
    }

    #[inline(always)]
    fn choose_rows<const HIGH: bool>(self, rows: &[u32], bound: u32, chosen: &mut [u32]) -> usize {
        let mut count = 0;
        for part in rows.chunks(16) {
            let present = ((1u32 << part.len()) - 1) as u16;
            // SAFETY: `self` proves AVX-512, and the mask keeps the load within `part`.
            unsafe {
                let part = _mm512_maskz_loadu_epi32(present, part.as_ptr().cast());
                let (bytes, bound) =
                    (_mm512_and_si512(part, recast([255u32; 16])), recast([bound; 16]));
                let keep = if HIGH {
                    _mm512_mask_cmpge_epu32_mask(present, bytes, bound)
                } else {
                    _mm512_mask_cmplt_epu32_mask(present, bytes, bound)
                };
                *window_mut::<u32, 16>(chosen, count) =
                    recast(_mm512_maskz_compress_epi32(keep, part));
                count += keep.count_ones() as usize;
            }
        }
        count
    }
}

#[inline(always)]
fn first_lanes(count: usize) -> u8 {
    ((1u32 << count.min(8)) - 1) as u8
}

impl Words for Avx512 {
    type Vector = __m512i;
    const LANES: usize = 8;

    #[inline(always)]
    fn load(self, words: &[u64], at: usize) -> __m512i {
        recast(*window::<u64, 8>(words, at))
    }

    #[inline(always)]
    fn store(self, vector: __m512i, words: &mut [u64], at: usize) {
        *window_mut::<u64, 8>(words, at) = recast(vector);
    }

    #[inline(always)]
    fn below(self, vector: __m512i, bound: u64) -> u8 {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_cmplt_epu64_mask(vector, _mm512_set1_epi64(bound as i64)) }
    }

    #[inline(always)]
    fn chosen_first(self, vector: __m512i, mask: u8) -> __m512i {
        let order = recast([SET_BITS[usize::from(mask)], [0; 8]]);
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_permutexvar_epi64(_mm512_cvtepu8_epi64(order), vector) }
    }
}

impl Comparators for Avx512 {
    type Row = __m512i;
    const WIDTH: usize = 8;

    #[inline(always)]
    fn load_row(self, words: &[u64], start: usize) -> __m512i {
        let (words, padding) = (&words[start.min(words.len())..], recast([u64::MAX; 8]));
        // SAFETY: `self` proves AVX-512, and the mask keeps the load within `words`.
        unsafe { _mm512_mask_loadu_epi64(padding, first_lanes(words.len()), words.as_ptr().cast()) }
    }

    #[inline(always)]
    fn load_row_less(self, words: &[u64], base: u64) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe {
            _mm512_and_si512(
                _mm512_sub_epi64(self.load(words, 0), recast([base; 8])),
                recast([u64::MAX >> 1; 8]),
            )
        }
    }

    #[inline(always)]
    fn store_row(self, row: __m512i, words: &mut [u64], start: usize) {
        let start = start.min(words.len());
        let words = &mut words[start..];
        // SAFETY: `self` proves AVX-512, and the mask keeps the store within `words`.
        unsafe {
            _mm512_mask_storeu_epi64(words.as_mut_ptr().cast(), first_lanes(words.len()), row)
        }
    }

    #[inline(always)]
    fn order(self, a: __m512i, b: __m512i) -> (__m512i, __m512i) {
        // SAFETY: `self` proves AVX-512.
        unsafe { (_mm512_min_epu64(a, b), _mm512_max_epu64(a, b)) }
    }

    #[inline(always)]
    fn order_across(self, vector: __m512i, other: __m512i, flip: usize) -> __m512i {
        let sources: [u64; 8] = from_fn(|lane| (lane ^ flip) as u64);
        let keeps_greater = [0xAA, 0xCC, 0xF0][flip.ilog2() as usize];
        // SAFETY: `self` proves AVX-512.
        unsafe {
            let other = _mm512_permutexvar_epi64(recast(sources), other);
            _mm512_mask_max_epu64(_mm512_min_epu64(vector, other), keeps_greater, vector, other)
        }
    }

    #[inline(always)]
    fn interleave(self, a: __m512i, b: __m512i) -> (__m512i, __m512i) {
        let (low, high) = ([0u64, 8, 1, 9, 2, 10, 3, 11], [4u64, 12, 5, 13, 6, 14, 7, 15]);
        // SAFETY: `self` proves AVX-512.
        unsafe {
            (
                _mm512_permutex2var_epi64(a, recast(low), b),
                _mm512_permutex2var_epi64(a, recast(high), b),
            )
        }
    }
}
