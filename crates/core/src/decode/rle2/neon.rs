//! The run lengths of [`by_masks`](super::by_masks) on NEON.

use super::by_masks::CutLens;
use crate::memory::recast;
use crate::simd::Neon;
use core::arch::aarch64::*;

impl CutLens for Neon {
    #[inline(always)]
    fn cut_lens(
        self,
        indices: u32,
        not_run_a: u32,
        places: [u8; 8],
        all_bits: &mut [u32; 8],
    ) -> [u32; 8] {
        let mut all: [uint32x4_t; 2] = recast(*all_bits);
        // SAFETY: `self` proves NEON.
        let lens = unsafe {
            // A shift reads the low byte of its count, and `!place` goes right by `place + 1`.
            let counts = vmovl_u8(vmvn_u8(recast(places)));
            let mut lens = [vmovl_u16(vget_low_u16(counts)), vmovl_high_u16(counts)];
            for (len, all) in lens.iter_mut().zip(&mut all) {
                let count = vreinterpretq_s32_u32(*len);
                let ends = vshlq_u32(vdupq_n_u32(indices), count);
                let bits = veorq_u32(ends, vsubq_u32(ends, vdupq_n_u32(1)));
                *all = vorrq_u32(*all, bits);
                *len = vandq_u32(vshlq_u32(vdupq_n_u32(not_run_a), count), bits);
            }
            lens
        };
        *all_bits = recast(all);
        recast(lens)
    }
}
