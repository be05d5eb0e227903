//! The run lengths of [`by_masks`](super::by_masks) on AVX2.

use super::by_masks::CutLens;
use crate::memory::recast;
use crate::simd::Avx2;
use core::arch::x86_64::*;

impl CutLens for Avx2 {
    #[inline(always)]
    fn cut_lens(
        self,
        indices: u32,
        not_run_a: u32,
        places: [u8; 8],
        all_bits: &mut [u32; 8],
    ) -> [u32; 8] {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let one = _mm256_set1_epi32(1);
            let places = _mm256_cvtepu8_epi32(recast([places, [0; 8]]));
            // The mask changes nothing, but spares a check that the shifts are below 32.
            let after = _mm256_add_epi32(_mm256_and_si256(places, _mm256_set1_epi32(7)), one);
            let ends = _mm256_srlv_epi32(recast([indices; 8]), after);
            let bits = _mm256_xor_si256(ends, _mm256_sub_epi32(ends, one));
            *all_bits = recast(_mm256_or_si256(recast(*all_bits), bits));
            recast(_mm256_and_si256(_mm256_srlv_epi32(recast([not_run_a; 8]), after), bits))
        }
    }
}
