//! Eight symbols at a time. A digit's weight comes from a table, by the mask of ranks.

use super::{Batch, Stop, Tally, one_by_one};
use crate::memory::recast;
use crate::simd::{Avx2, SET_BITS, Simd, window_mut};
use core::arch::x86_64::*;
use core::hint::select_unpredictable;

const NO_RANK: u8 = 31;

/// For each mask of ranks and each lane: the digits since the last rank before it, or `NO_RANK`.
static SINCE_RANK: [[u8; 8]; 256] = {
    let mut table = [[NO_RANK; 8]; 256];
    let mut index = 0;
    while index < 256 * 8 {
        let (mask, lane) = (index / 8, index % 8);
        if let Some(rank) = (mask % (1usize << lane)).checked_ilog2() {
            table[mask][lane] = lane as u8 - rank as u8 - 1;
        }
        index += 1;
    }
    table
};

#[inline(always)]
pub fn add_all(
    simd: Avx2,
    tally: &mut Tally,
    mut symbols: &[u8],
    batch: &mut Batch,
    block_size: usize,
) -> Result<(), Stop> {
    let Tally { mut count, mut digits, len } = *tally;
    // SAFETY: `simd` proves AVX2.
    unsafe {
        let widen = |bytes: [u8; 8]| _mm256_cvtepu8_epi32(recast([bytes, [0; 8]]));
        let (one, lanes) = (_mm256_set1_epi32(1), recast([0u32, 1, 2, 3, 4, 5, 6, 7]));
        let mut len = _mm256_set1_epi32(len as i32);
        // A run has at most 21 digits before a vector, so no sum overflows.
        while let Some((&bytes, rest)) = symbols.split_first_chunk::<8>() {
            let part = widen(bytes);
            let is_rank = _mm256_cmpgt_epi32(part, one);
            let ranks = _mm256_movemask_ps(_mm256_castsi256_ps(is_rank)) as u8;
            let earlier_digits = _mm256_min_epu32(
                widen(SINCE_RANK[usize::from(ranks)]),
                _mm256_add_epi32(lanes, _mm256_set1_epi32(digits as i32)),
            );
            let runs = _mm256_sllv_epi32(_mm256_add_epi32(part, one), earlier_digits);
            let weights = _mm256_blendv_epi8(runs, one, is_rank);
            let mut sums = _mm256_add_epi32(weights, _mm256_slli_si256::<4>(weights));
            sums = _mm256_add_epi32(sums, _mm256_slli_si256::<8>(sums));
            let halves = _mm256_shuffle_epi32::<0xFF>(sums);
            sums = _mm256_add_epi32(sums, _mm256_permute2x128_si256::<0x08>(halves, halves));
            let end =
                _mm256_add_epi32(len, _mm256_permutevar8x32_epi32(sums, _mm256_set1_epi32(7)));
            if _mm256_cvtsi256_si32(end) as usize > block_size {
                break;
            }
            let order = SET_BITS[usize::from(ranks)];
            let places = _mm256_sub_epi32(_mm256_add_epi32(len, sums), one);
            *window_mut::<u32, 8>(&mut batch.places, count) =
                recast(_mm256_permutevar8x32_epi32(places, widen(order)));
            let chosen = recast([simd.shuffle(bytes, order), [0; 8]]);
            *window_mut(&mut batch.ranks, count) =
                recast::<_, [[u8; 8]; 2]>(_mm_sub_epi8(chosen, _mm_set1_epi8(1)))[0];
            digits = ranks.leading_zeros() + select_unpredictable(ranks == 0, digits, 0);
            (count, len, symbols) = (count + ranks.count_ones() as usize, end, rest);
        }
        *tally = Tally { count, digits, len: _mm256_cvtsi256_si32(len) as u32 };
    }
    one_by_one(simd, tally, symbols, batch, block_size)
}
