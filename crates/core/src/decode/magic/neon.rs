//! The table look-up of [`by_nibbles`](super::by_nibbles) on NEON.

use super::by_nibbles::{Nibbles, STEP};
use crate::memory::recast;
use crate::simd::Neon;
use core::arch::aarch64::*;

impl Nibbles for Neon {
    #[inline(always)]
    fn narrow(self, leads: [u8; STEP], table: &[u8; 16], bytes: &[u8; STEP]) -> [u8; STEP] {
        let (mut leads, bytes): ([uint8x16_t; 2], [uint8x16_t; 2]) =
            (recast(leads), recast(*bytes));
        for (leads, bytes) in leads.iter_mut().zip(bytes) {
            // SAFETY: `self` proves NEON.
            *leads = unsafe {
                vandq_u8(*leads, vqtbl1q_u8(recast(*table), vandq_u8(bytes, vdupq_n_u8(15))))
            };
        }
        recast(leads)
    }
}
