//! Sixteen symbols at a time. A digit's weight comes from a count of leading zeros in the mask of indices.

use super::{Batch, Stop, ZeroRuns, one_by_one};
use crate::memory::recast;
use crate::simd::{Avx512, window_mut};
use core::arch::x86_64::*;
use core::array::from_fn;
use core::hint::select_unpredictable;

/// With more digits before a vector, its sum could overflow.
const SAFE_DIGITS: u32 = 13;

#[inline(always)]
pub fn add_all(
    simd: Avx512,
    state: &mut ZeroRuns,
    mut symbols: &[u8],
    batch: &mut Batch,
    block_size: usize,
) -> Result<(), Stop> {
    let lanes: __m512i = recast::<[u32; 16], _>(from_fn(|lane| lane as u32));
    let to_top: __m512i = recast::<[u32; 16], _>(from_fn(|lane| 32 - lane as u32));
    let ZeroRuns { mut count, mut digits, len } = *state;
    // SAFETY: `simd` proves AVX-512 with CD and VBMI2.
    unsafe {
        let (zero, one) = (_mm512_setzero_si512(), _mm512_set1_epi32(1));
        let mut len = _mm512_set1_epi32(len as i32);
        while let Some((&part, rest)) = symbols.split_first_chunk::<16>()
            && digits <= SAFE_DIGITS
        {
            let part = _mm512_cvtepu8_epi32(recast(part));
            let indices = _mm512_cmpgt_epu32_mask(part, one);
            let earlier_indices = _mm512_sllv_epi32(_mm512_broadcastmw_epi32(indices), to_top);
            let earlier_digits = _mm512_min_epu32(
                _mm512_lzcnt_epi32(earlier_indices),
                _mm512_add_epi32(lanes, _mm512_set1_epi32(digits as i32)),
            );
            let weights =
                _mm512_mask_sllv_epi32(one, !indices, _mm512_add_epi32(part, one), earlier_digits);
            let mut sums = _mm512_add_epi32(weights, _mm512_alignr_epi32::<15>(weights, zero));
            sums = _mm512_add_epi32(sums, _mm512_alignr_epi32::<14>(sums, zero));
            sums = _mm512_add_epi32(sums, _mm512_alignr_epi32::<12>(sums, zero));
            sums = _mm512_add_epi32(sums, _mm512_alignr_epi32::<8>(sums, zero));
            let end = _mm512_add_epi32(len, _mm512_permutexvar_epi32(_mm512_set1_epi32(15), sums));
            if _mm512_cvtsi512_si32(end) as usize > block_size {
                break;
            }
            let positions = _mm512_sub_epi32(_mm512_add_epi32(len, sums), one);
            *window_mut::<u32, 16>(&mut batch.positions, count) =
                recast(_mm512_maskz_compress_epi32(indices, positions));
            let part = _mm_sub_epi8(_mm512_cvtepi32_epi8(part), _mm_set1_epi8(1));
            *window_mut::<u8, 16>(&mut batch.indices, count) =
                recast(_mm_maskz_compress_epi8(indices, part));
            digits = indices.leading_zeros() + select_unpredictable(indices == 0, digits, 0);
            (count, len, symbols) = (count + indices.count_ones() as usize, end, rest);
        }
        *state = ZeroRuns { count, digits, len: _mm512_cvtsi512_si32(len) as u32 };
    }
    one_by_one(simd, state, symbols, batch, block_size)
}
