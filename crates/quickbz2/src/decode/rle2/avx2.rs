//! Eight symbols at a time. A digit's weight comes from a table, by the mask of indices.

use super::{Batch, Decoder, Stop, one_by_one};
use crate::memory::recast;
use crate::simd::{Avx2, SET_BITS, Simd, window_mut};
use core::arch::x86_64::*;
use core::hint::select_unpredictable;

const NO_INDEX: u8 = 31;

/// For each mask of indices and each lane: the digits since the last index before it, or `NO_INDEX`.
static SINCE_INDEX: [[u8; 8]; 256] = {
    let mut table = [[NO_INDEX; 8]; 256];
    let mut entry = 0;
    while entry < 256 * 8 {
        let (mask, lane) = (entry / 8, entry % 8);
        if let Some(index) = (mask % (1usize << lane)).checked_ilog2() {
            table[mask][lane] = lane as u8 - index as u8 - 1;
        }
        entry += 1;
    }
    table
};

#[inline(always)]
pub fn add_all(
    simd: Avx2,
    state: &mut Decoder,
    mut symbols: &[u8],
    batch: &mut Batch,
    block_size: usize,
) -> Result<(), Stop> {
    let Decoder { mut count, mut digits, len } = *state;
    // SAFETY: `simd` proves AVX2.
    unsafe {
        let widen = |bytes: [u8; 8]| _mm256_cvtepu8_epi32(recast([bytes, [0; 8]]));
        let (one, lanes) = (_mm256_set1_epi32(1), recast([0u32, 1, 2, 3, 4, 5, 6, 7]));
        let mut len = _mm256_set1_epi32(len as i32);
        // A run has at most 21 digits before a vector, so no sum overflows.
        while let Some((&bytes, rest)) = symbols.split_first_chunk::<8>() {
            let part = widen(bytes);
            let is_index = _mm256_cmpgt_epi32(part, one);
            let indices = _mm256_movemask_ps(_mm256_castsi256_ps(is_index)) as u8;
            let earlier_digits = _mm256_min_epu32(
                widen(SINCE_INDEX[usize::from(indices)]),
                _mm256_add_epi32(lanes, _mm256_set1_epi32(digits as i32)),
            );
            let runs = _mm256_sllv_epi32(_mm256_add_epi32(part, one), earlier_digits);
            let weights = _mm256_blendv_epi8(runs, one, is_index);
            let mut sums = _mm256_add_epi32(weights, _mm256_slli_si256::<4>(weights));
            sums = _mm256_add_epi32(sums, _mm256_slli_si256::<8>(sums));
            let halves = _mm256_shuffle_epi32::<0xFF>(sums);
            sums = _mm256_add_epi32(sums, _mm256_permute2x128_si256::<0x08>(halves, halves));
            let end =
                _mm256_add_epi32(len, _mm256_permutevar8x32_epi32(sums, _mm256_set1_epi32(7)));
            if _mm256_cvtsi256_si32(end) as usize > block_size {
                break;
            }
            let order = SET_BITS[usize::from(indices)];
            let positions = _mm256_sub_epi32(_mm256_add_epi32(len, sums), one);
            *window_mut::<u32, 8>(&mut batch.positions, count) =
                recast(_mm256_permutevar8x32_epi32(positions, widen(order)));
            let chosen = recast([simd.shuffle(bytes, order), [0; 8]]);
            *window_mut(&mut batch.indices, count) =
                recast::<_, [[u8; 8]; 2]>(_mm_sub_epi8(chosen, _mm_set1_epi8(1)))[0];
            digits = indices.leading_zeros() + select_unpredictable(indices == 0, digits, 0);
            (count, len, symbols) = (count + indices.count_ones() as usize, end, rest);
        }
        *state = Decoder { count, digits, len: _mm256_cvtsi256_si32(len) as u32 };
    }
    one_by_one(simd, state, symbols, batch, block_size)
}
