//! The vector operations on NEON.

use super::Simd;
use crate::cpu::{Instructions, Tier};
use crate::memory::{Plain, recast};
use core::arch::aarch64::*;

#[derive(Clone, Copy)]
pub struct Neon(());

impl Neon {
    #[target_feature(enable = "neon,crc")]
    pub fn new() -> Self {
        Self(())
    }
}

// SAFETY: any bits make a vector.
unsafe impl Plain for uint8x8_t {}
// SAFETY: as above.
unsafe impl Plain for uint8x16_t {}

#[inline]
#[target_feature(enable = "neon")]
fn mask(a: &[u8; 64], b: &[u8; 64], test: impl Fn(uint8x16_t, uint8x16_t) -> uint8x16_t) -> u64 {
    let (a, b): ([uint8x16_t; 4], [uint8x16_t; 4]) = (recast(*a), recast(*b));
    let weights = recast([[1u8, 2, 4, 8, 16, 32, 64, 128]; 2]);
    let bits = |i: usize| vandq_u8(test(a[i], b[i]), weights);
    let quarters = vpaddq_u8(vpaddq_u8(bits(0), bits(1)), vpaddq_u8(bits(2), bits(3)));
    recast(vget_low_u8(vpaddq_u8(quarters, quarters)))
}

impl super::portable::OneWord for Neon {}

impl Simd for Neon {
    #[inline(always)]
    fn tier(self) -> Tier {
        // SAFETY: `self` proves these instructions.
        unsafe { Tier::assume(Instructions::Neon) }
    }

    #[inline(always)]
    fn equal(self, a: &[u8; 64], b: &[u8; 64]) -> u64 {
        // SAFETY: `self` proves NEON.
        unsafe { mask(a, b, |a, b| vceqq_u8(a, b)) }
    }

    #[inline(always)]
    fn less(self, a: &[u8; 64], b: &[u8; 64]) -> u64 {
        // SAFETY: `self` proves NEON.
        unsafe { mask(a, b, |a, b| vcltq_u8(a, b)) }
    }

    #[inline(always)]
    fn shuffle(self, bytes: [u8; 8], order: [u8; 8]) -> [u8; 8] {
        // SAFETY: `self` proves NEON.
        recast(unsafe { vtbl1_u8(recast(bytes), recast(order)) })
    }
}
