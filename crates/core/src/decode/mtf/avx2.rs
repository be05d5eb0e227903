//! 32 chunks at a time. AVX2 compares only signed bytes, so its vectors hold indices less 128.

use super::chunks::{CHUNK, ChunkLanes, MOVES, NEAR, STRETCH};
use crate::memory::recast;
use crate::simd::{Avx2, window};
use core::arch::x86_64::*;

impl ChunkLanes<32> for Avx2 {
    type Bytes = __m256i;

    #[inline(always)]
    fn transpose(self, chunks: &[[u8; CHUNK]; 32], start: usize) -> [__m256i; 16] {
        let half = |chunk: usize| recast(*window::<u8, 16>(&chunks[chunk], start));
        // SAFETY: `self` proves AVX2.
        unsafe {
            let mut rows = [_mm256_set1_epi8(i8::MIN); 16];
            for (nth, row) in rows.iter_mut().enumerate() {
                *row = _mm256_add_epi8(*row, _mm256_set_m128i(half(nth + 16), half(nth)));
            }
            // Each perfect shuffle moves one bit of the row's number to the lane's.
            for _ in 0..4 {
                let old = rows;
                for nth in 0..8 {
                    rows[2 * nth] = _mm256_unpacklo_epi8(old[nth], old[nth + 8]);
                    rows[2 * nth + 1] = _mm256_unpackhi_epi8(old[nth], old[nth + 8]);
                }
            }
            rows
        }
    }

    #[inline(always)]
    fn pass(self, counter: __m256i, index: __m256i, earlier: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe {
            _mm256_sub_epi8(counter, _mm256_cmpgt_epi8(counter, _mm256_subs_epi8(index, earlier)))
        }
    }

    #[inline(always)]
    fn mask(self, flags: &[u8; STRETCH]) -> u32 {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_movemask_epi8(recast(*flags)) as u32 }
    }

    #[inline(always)]
    fn move_near(self, near: &mut [u8; NEAR], indices: &[u8; NEAR]) -> [u8; NEAR] {
        let (mut list, mut last_first) = (recast(*near), recast([0u8; NEAR]));
        // SAFETY: `self` proves AVX2.
        unsafe {
            for &index in indices {
                list = _mm_shuffle_epi8(list, recast(MOVES[usize::from(index) % NEAR]));
                last_first = _mm_alignr_epi8::<15>(last_first, list);
            }
            *near = recast(list);
            let reverse = _mm_set_epi8(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
            recast(_mm_shuffle_epi8(last_first, reverse))
        }
    }
}
