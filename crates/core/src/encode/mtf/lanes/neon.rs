//! The operations of `lanes` on NEON.

use super::{FREE, Gaps, Lanes, PART, Places};
use crate::memory::recast;
use crate::simd::Neon;
use core::arch::aarch64::*;

#[inline(always)]
fn halves(bytes: [u8; PART]) -> [uint8x16_t; 2] {
    recast(bytes)
}

impl Lanes for Neon {
    #[inline(always)]
    fn count_ones(self, bytes: [u8; PART]) -> [u8; PART] {
        let [a, b] = halves(bytes);
        // SAFETY: `self` proves NEON.
        recast(unsafe { [vcntq_u8(a), vcntq_u8(b)] })
    }

    #[inline(always)]
    fn count_greater(self, counts: [u8; PART], a: &[u8; PART], b: &[u8; PART]) -> [u8; PART] {
        let (counts, a, b) = (halves(counts), halves(*a), halves(*b));
        // SAFETY: `self` proves NEON.
        recast(unsafe {
            [vsubq_u8(counts[0], vcgtq_u8(a[0], b[0])), vsubq_u8(counts[1], vcgtq_u8(a[1], b[1]))]
        })
    }

    #[inline(always)]
    fn locate(self, gaps: &Gaps, places: &[u16; PART]) -> Places {
        let [[a, b, c], [d, e, f]]: [[uint8x16_t; 3]; 2] = recast([gaps.bits, gaps.earlier]);
        let (bits, earlier) = (uint8x16x3_t(a, b, c), uint8x16x3_t(d, e, f));
        let mut closed: [[uint16x8_t; 2]; 2] = recast(*places);
        let (mut indices, mut gaps_below) = (halves([0; PART]), halves([0; PART]));
        for (half, [a, b]) in closed.iter_mut().enumerate() {
            // SAFETY: `self` proves NEON.
            unsafe {
                let bytes = vshrn_high_n_u16::<3>(vshrn_n_u16::<3>(*a), *b);
                let (low, free) = (vmovn_high_u16(vmovn_u16(*a), *b), vdupq_n_u8(FREE as u8));
                let higher = vshlq_u8(
                    vdupq_n_u8(u8::MAX),
                    vreinterpretq_s8_u8(vandq_u8(low, vdupq_n_u8(7))),
                );
                let lower = vcntq_u8(vbicq_u8(vqtbl3q_u8(bits, bytes), higher));
                let below = vaddq_u8(vqtbl3q_u8(earlier, bytes), lower);
                let moves = vsubq_u8(free, below);
                (indices[half], gaps_below[half]) = (vsubq_u8(low, free), below);
                (*a, *b) = (vaddw_u8(*a, vget_low_u8(moves)), vaddw_high_u8(*b, moves));
            }
        }
        Places { indices: recast(indices), gaps_below: recast(gaps_below), closed: recast(closed) }
    }
}
