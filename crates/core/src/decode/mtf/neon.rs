//! 16 chunks at a time.

use super::chunks::{CHUNK, ChunkLanes, MOVES, NEAR, STRETCH};
use crate::memory::recast;
use crate::simd::{Neon, window};
use core::arch::aarch64::*;
use core::array::from_fn;

impl ChunkLanes<16> for Neon {
    type Bytes = uint8x16_t;

    #[inline(always)]
    fn transpose(self, chunks: &[[u8; CHUNK]; 16], start: usize) -> [uint8x16_t; 16] {
        let mut rows = from_fn(|chunk| recast(*window::<u8, 16>(&chunks[chunk], start)));
        // Each perfect shuffle moves one bit of the row's number to the lane's.
        for _ in 0..4 {
            let old = rows;
            for nth in 0..8 {
                // SAFETY: `self` proves NEON.
                let zipped = unsafe { vzipq_u8(old[nth], old[nth + 8]) };
                (rows[2 * nth], rows[2 * nth + 1]) = (zipped.0, zipped.1);
            }
        }
        rows
    }

    #[inline(always)]
    fn pass(self, counter: uint8x16_t, index: uint8x16_t, earlier: uint8x16_t) -> uint8x16_t {
        // SAFETY: `self` proves NEON.
        unsafe { vsubq_u8(counter, vcgtq_u8(counter, vqsubq_u8(index, earlier))) }
    }

    #[inline(always)]
    fn mask(self, flags: &[u8; STRETCH]) -> u32 {
        let [low, high] = recast(*flags);
        let weights = recast([[1u8, 2, 4, 8, 16, 32, 64, 128]; 2]);
        // SAFETY: `self` proves NEON.
        unsafe {
            let pairs = vpaddq_u8(vandq_u8(low, weights), vandq_u8(high, weights));
            let fours = vpaddq_u8(pairs, pairs);
            vgetq_lane_u32::<0>(vreinterpretq_u32_u8(vpaddq_u8(fours, fours)))
        }
    }

    #[inline(always)]
    fn move_near(self, near: &mut [u8; NEAR], indices: &[u8; NEAR]) -> [u8; NEAR] {
        let (mut list, mut last_first) = (recast(*near), recast([0u8; NEAR]));
        // SAFETY: `self` proves NEON.
        unsafe {
            for &index in indices {
                list = vqtbl1q_u8(list, recast(MOVES[usize::from(index) % NEAR]));
                last_first = vextq_u8::<15>(list, last_first);
            }
            *near = recast(list);
            recast(vrev64q_u8(vextq_u8::<8>(last_first, last_first)))
        }
    }
}
