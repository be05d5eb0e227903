//! The list is four vectors, so look-up is a permute and rebuilding is five compress instructions.

use super::{BATCH, LANES, Trace, strides};
use crate::memory::recast;
use crate::simd::{Avx512, window, window_mut};
use core::arch::x86_64::*;
use core::array::from_fn;

#[inline(always)]
pub fn decode(
    simd: Avx512,
    list: &mut [u8; 256],
    used: usize,
    indices: &mut [u8; BATCH],
    count: usize,
) {
    let latest_first: __m512i = recast::<[u8; 64], _>(from_fn(|lane| 63 - lane as u8));
    let lane_numbers: __m512i = recast::<[u8; 64], _>(from_fn(|lane| 64 - lane as u8));
    let mut rebuilt = [0; 256 + 64];
    *window_mut(&mut rebuilt, 0) = *list;
    for stride in strides(indices, count) {
        let trace = Trace::new(stride);
        for (vector, output) in stride.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let old: [__m512i; 4] = recast(*window::<u8, 256>(&rebuilt, 0));
            let last_uses: [__m512i; 4] = recast(trace.last_uses[vector]);
            let positions = recast(trace.positions[vector]);
            let bytes = simd.look_up(&old, positions);
            *output = recast(bytes);
            // SAFETY: `simd` proves AVX-512 with VBMI and VBMI2.
            unsafe {
                let uses =
                    simd.look_up(&last_uses, _mm512_permutexvar_epi8(latest_first, positions));
                let keep = _mm512_cmpeq_epi8_mask(uses, lane_numbers);
                let front = _mm512_permutexvar_epi8(latest_first, bytes);
                *window_mut::<u8, 64>(&mut rebuilt, 0) =
                    recast(_mm512_maskz_compress_epi8(keep, front));
                let mut len = keep.count_ones() as usize;
                for (&old, uses) in old.iter().zip(last_uses).take(used.div_ceil(64)) {
                    let keep = _mm512_testn_epi8_mask(uses, uses);
                    *window_mut::<u8, 64>(&mut rebuilt, len) =
                        recast(_mm512_maskz_compress_epi8(keep, old));
                    len += keep.count_ones() as usize;
                }
            }
        }
    }
    *list = *window(&rebuilt, 0);
}
