//! Move-to-front on AVX-512, 64 indices at a time, without a branch that depends on them.
//!
//! Each lane follows its index backwards through the moves before it, which gives the position that
//! its byte had when the 64 began. The list is then rebuilt once: the bytes that were used, latest
//! first, and then the others in their old order.
//!
//! The list is four vectors, so look-up is a permute and rebuilding is five compress instructions.

use super::{BATCH, one_by_one};
use crate::memory::recast;
use crate::simd::{Avx512, window, window_mut};
use core::arch::x86_64::*;
use core::array::from_fn;

const LANES: usize = 64;
const HALF: usize = LANES / 2;
/// Vectors traced side by side, to hide the latency of each step.
const TRACED: usize = 4;
const STRIDE: usize = TRACED * LANES;
/// Fewer indices take less time one by one than a whole stride does.
const MIN_COUNT: usize = 40;

/// Where the byte at each position was before the one at its index moved to the front.
#[inline(always)]
fn before_moves<const N: usize>(positions: [u8; N], indices: &[u8; N]) -> [u8; N] {
    let mut before = positions;
    for (position, &index) in before.iter_mut().zip(indices) {
        *position =
            position.wrapping_sub(1).min(index).wrapping_add(position.saturating_sub(index));
    }
    before
}

/// What some vectors of indices do, whatever the list holds.
struct MoveTrace {
    /// For each lane, the position of its byte at the start of its vector.
    positions: [[u8; LANES]; TRACED],
    /// For each position, 1 more than the last lane that uses it, or 0.
    last_uses: [[u8; 256]; TRACED],
}

impl MoveTrace {
    #[inline(always)]
    fn new(indices: &[u8; STRIDE]) -> Self {
        // Index 0 moves nothing, so zeros stand for the moves before a vector's start.
        let mut padded = [[0; HALF + LANES]; TRACED];
        let mut halves = [[[0; HALF]; 2]; TRACED];
        for vector in 0..TRACED {
            halves[vector] = recast(*window::<u8, LANES>(indices, vector * LANES));
            *window_mut::<u8, LANES>(&mut padded[vector], HALF) = recast(halves[vector]);
        }
        // The upper half goes back by a half, and then both go the rest of the way together.
        for at in (HALF..LANES).rev() {
            for ([_, upper], padded) in halves.iter_mut().zip(&padded) {
                *upper = before_moves(*upper, window(padded, at));
            }
        }
        let mut positions: [[u8; LANES]; TRACED] = recast(halves);
        for at in (1..HALF).rev() {
            for (both, padded) in positions.iter_mut().zip(&padded) {
                *both = before_moves(*both, &recast([*window::<u8, HALF>(padded, at); 2]));
            }
        }
        let mut last_uses = [[0; 256]; TRACED];
        for (last_uses, positions) in last_uses.iter_mut().zip(&positions) {
            for half in [0, HALF] {
                for (lane, &position) in (half..).zip(window::<u8, HALF>(positions, half)) {
                    last_uses[usize::from(position)] = lane as u8 + 1;
                }
            }
        }
        Self { positions, last_uses }
    }
}

/// The first `count` indices, padded with zeros to whole strides.
#[inline(always)]
fn strides(indices: &mut [u8; BATCH], count: usize) -> &mut [[u8; STRIDE]] {
    let padded = &mut indices[..count.next_multiple_of(STRIDE)];
    padded[count..].fill(0);
    padded.as_chunks_mut().0
}

#[inline(always)]
pub fn decode(
    simd: Avx512,
    list: &mut [u8; 256],
    used: usize,
    indices: &mut [u8; BATCH],
    count: usize,
) {
    if count < MIN_COUNT {
        return one_by_one(simd, list, used, indices, count);
    }
    let latest_first: __m512i = recast::<[u8; 64], _>(from_fn(|lane| 63 - lane as u8));
    let lane_numbers: __m512i = recast::<[u8; 64], _>(from_fn(|lane| 64 - lane as u8));
    let mut rebuilt = [0; 256 + 64];
    *window_mut(&mut rebuilt, 0) = *list;
    for stride in strides(indices, count) {
        let trace = MoveTrace::new(stride);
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
