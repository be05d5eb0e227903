//! The table look-up of [`by_nibbles`](super::by_nibbles) on AVX2.

use super::by_nibbles::{Nibbles, STEP};
use crate::memory::recast;
use crate::simd::Avx2;
use core::arch::x86_64::*;

impl Nibbles for Avx2 {
    #[inline(always)]
    fn narrow(self, leads: [u8; STEP], table: &[u8; 16], bytes: &[u8; STEP]) -> [u8; STEP] {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let nibbles = _mm256_and_si256(recast(*bytes), _mm256_set1_epi8(15));
            let fitting = _mm256_shuffle_epi8(recast([*table; 2]), nibbles);
            recast(_mm256_and_si256(recast(leads), fitting))
        }
    }
}
