//! The operations of `lanes` on AVX2.

use super::{FREE, Gaps, Lanes, PART, Places};
use crate::memory::recast;
use crate::simd::{Avx2, window};
use core::arch::x86_64::*;

const LOWER_BITS: [u8; 8] = [0, 1, 3, 7, 15, 31, 63, 127];
const NIBBLE_COUNTS: [u8; 16] = [0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4];

/// Byte `i` is `table[indices[i]]`.
#[inline]
#[target_feature(enable = "avx2")]
fn look_up(table: &[u8; 48], indices: __m256i) -> __m256i {
    // A shuffle gives 0 for a negative index, so each row adds its difference from the one before.
    let (mut found, mut previous) = (_mm256_setzero_si256(), _mm256_setzero_si256());
    for start in [0, 16, 32] {
        let row = _mm256_broadcastsi128_si256(recast(*window::<u8, 16>(table, start)));
        let indices = _mm256_sub_epi8(indices, _mm256_set1_epi8(start as i8));
        found =
            _mm256_xor_si256(found, _mm256_shuffle_epi8(_mm256_xor_si256(row, previous), indices));
        previous = row;
    }
    found
}

#[inline]
#[target_feature(enable = "avx2")]
fn count_ones(bytes: __m256i) -> __m256i {
    let count = |nibbles| {
        _mm256_shuffle_epi8(
            recast([NIBBLE_COUNTS; 2]),
            _mm256_and_si256(nibbles, _mm256_set1_epi8(15)),
        )
    };
    _mm256_add_epi8(count(bytes), count(_mm256_srli_epi16::<4>(bytes)))
}

impl Lanes for Avx2 {
    #[inline(always)]
    fn count_ones(self, bytes: [u8; PART]) -> [u8; PART] {
        // SAFETY: `self` proves AVX2.
        recast(unsafe { count_ones(recast(bytes)) })
    }

    #[inline(always)]
    fn count_greater(self, counts: [u8; PART], a: &[u8; PART], b: &[u8; PART]) -> [u8; PART] {
        // SAFETY: `self` proves AVX2.
        recast(unsafe {
            _mm256_sub_epi8(recast(counts), _mm256_cmpgt_epi8(recast(*a), recast(*b)))
        })
    }

    #[inline(always)]
    fn locate(self, gaps: &Gaps, places: &[u16; PART]) -> Places {
        let [a, b]: [__m256i; 2] = recast(*places);
        // SAFETY: `self` proves AVX2.
        unsafe {
            // Packing mixes the order. Unpacking restores it, and so does this permutation.
            const IN_ORDER: i32 = 0b11_01_10_00;
            let bytes = _mm256_packus_epi16(_mm256_srli_epi16::<3>(a), _mm256_srli_epi16::<3>(b));
            let mask = _mm256_set1_epi16(255);
            let low = _mm256_packus_epi16(_mm256_and_si256(a, mask), _mm256_and_si256(b, mask));
            let lower = _mm256_shuffle_epi8(
                recast([LOWER_BITS; 4]),
                _mm256_and_si256(low, _mm256_set1_epi8(7)),
            );
            let lower = count_ones(_mm256_and_si256(look_up(&gaps.bits, bytes), lower));
            let below = _mm256_add_epi8(look_up(&gaps.earlier, bytes), lower);
            let (free, zeros) = (_mm256_set1_epi8(FREE as i8), _mm256_setzero_si256());
            let moves = _mm256_sub_epi8(free, below);
            Places {
                indices: recast(_mm256_permute4x64_epi64::<IN_ORDER>(_mm256_sub_epi8(low, free))),
                gaps_below: recast(_mm256_permute4x64_epi64::<IN_ORDER>(below)),
                closed: recast([
                    _mm256_add_epi16(a, _mm256_unpacklo_epi8(moves, zeros)),
                    _mm256_add_epi16(b, _mm256_unpackhi_epi8(moves, zeros)),
                ]),
            }
        }
    }
}
