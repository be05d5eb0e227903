//! The vector operations in plain integers, eight bytes at a time.

use super::{Comparators, Simd, Words, window};
use crate::cpu::Tier;

#[derive(Clone, Copy)]
pub struct Portable;

const HIGH_BITS: u64 = 0x8080_8080_8080_8080;

/// Gathers the high bit of each byte that `test` gives.
#[inline(always)]
fn mask(a: &[u8; 64], b: &[u8; 64], test: impl Fn(u64, u64) -> u64) -> u64 {
    (0..64).step_by(8).fold(0, |mask, at| {
        let flags = test(u64::from_le_bytes(*window(a, at)), u64::from_le_bytes(*window(b, at)));
        mask | (flags & HIGH_BITS).wrapping_mul(0x0002_0408_1020_4081) >> 56 << at
    })
}

impl Simd for Portable {
    const WIDE: bool = false;

    #[inline(always)]
    fn tier(self) -> Tier {
        Tier::BASELINE
    }

    #[inline(always)]
    fn equal(self, a: &[u8; 64], b: &[u8; 64]) -> u64 {
        mask(a, b, |a, b| !((((a ^ b) & !HIGH_BITS) + !HIGH_BITS) | (a ^ b)))
    }

    #[inline(always)]
    fn less(self, a: &[u8; 64], b: &[u8; 64]) -> u64 {
        mask(a, b, |a, b| (!a & b) | (!(a ^ b) & !((a | HIGH_BITS) - (b & !HIGH_BITS))))
    }

    #[inline(always)]
    fn four_equal(self, bytes: &[u8; 67]) -> u64 {
        let differences = core::array::from_fn(|at| {
            (bytes[at] ^ bytes[at + 1]) | (bytes[at] ^ bytes[at + 2]) | (bytes[at] ^ bytes[at + 3])
        });
        self.equal(&differences, &[0; 64])
    }

    #[inline(always)]
    fn shuffle(self, bytes: [u8; 8], order: [u8; 8]) -> [u8; 8] {
        order.map(|index| bytes[usize::from(index % 8)])
    }
}

impl Words for Portable {
    type Vector = u64;
    const LANES: usize = 1;

    #[inline(always)]
    fn load(self, words: &[u64], at: usize) -> u64 {
        words[at]
    }

    #[inline(always)]
    fn store(self, word: u64, words: &mut [u64], at: usize) {
        words[at] = word;
    }

    #[inline(always)]
    fn below(self, word: u64, bound: u64) -> u8 {
        u8::from(word < bound)
    }

    #[inline(always)]
    fn chosen_first(self, word: u64, _: u8) -> u64 {
        word
    }
}

impl Comparators for Portable {
    type Row = u64;
    const WIDTH: usize = 1;

    #[inline(always)]
    fn load_row(self, words: &[u64], start: usize) -> u64 {
        *words.get(start).unwrap_or(&u64::MAX)
    }

    #[inline(always)]
    fn load_row_less(self, words: &[u64], base: u64) -> u64 {
        words[0].wrapping_sub(base) % (1 << 63)
    }

    #[inline(always)]
    fn store_row(self, word: u64, words: &mut [u64], start: usize) {
        *words.get_mut(start).unwrap_or(&mut 0) = word;
    }

    #[inline(always)]
    fn order(self, a: u64, b: u64) -> (u64, u64) {
        (a.min(b), a.max(b))
    }

    #[inline(always)]
    fn order_across(self, word: u64, _: u64, _: usize) -> u64 {
        word
    }

    #[inline(always)]
    fn interleave(self, a: u64, b: u64) -> (u64, u64) {
        (a, b)
    }
}
