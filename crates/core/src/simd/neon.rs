//! The vector operations on NEON.

use super::words::{CEILING, LEAST_NORMAL};
use super::{Comparators, Portable, SET_BITS, SORTABLE, Simd, Words, window, window_mut};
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
// SAFETY: as above.
unsafe impl Plain for uint16x8_t {}
// SAFETY: as above.
unsafe impl Plain for int32x4_t {}
// SAFETY: as above.
unsafe impl Plain for uint32x4_t {}
// SAFETY: as above.
unsafe impl Plain for uint64x2_t {}
// SAFETY: as above.
unsafe impl Plain for float64x2_t {}

#[inline]
#[target_feature(enable = "neon")]
fn mask(a: &[u8; 64], b: &[u8; 64], test: impl Fn(uint8x16_t, uint8x16_t) -> uint8x16_t) -> u64 {
    let (a, b): ([uint8x16_t; 4], [uint8x16_t; 4]) = (recast(*a), recast(*b));
    let weights = recast([[1u8, 2, 4, 8, 16, 32, 64, 128]; 2]);
    let bits = |i: usize| vandq_u8(test(a[i], b[i]), weights);
    let quarters = vpaddq_u8(vpaddq_u8(bits(0), bits(1)), vpaddq_u8(bits(2), bits(3)));
    recast(vget_low_u8(vpaddq_u8(quarters, quarters)))
}

/// `SET_BITS` for four items of `BYTES / 4` bytes, as indices of their bytes.
const fn chosen_first<const BYTES: usize>() -> [[u8; BYTES]; 16] {
    let (mut table, mut index, size) = ([[0; BYTES]; 16], 0, BYTES / 4);
    while index < 16 * BYTES {
        let (mask, byte) = (index / BYTES, index % BYTES);
        table[mask][byte] = (SET_BITS[mask][byte / size] as usize * size + byte % size) as u8;
        index += 1;
    }
    table
}

static ROWS_CHOSEN_FIRST: [[u8; 16]; 16] = chosen_first();
static WORDS_CHOSEN_FIRST: [[u8; 32]; 16] = chosen_first();

/// A bit for each lane that is all ones, and above those four bits, their number.
#[inline]
#[target_feature(enable = "neon")]
fn mask_and_count(lanes: uint32x4_t) -> usize {
    vaddvq_u32(vandq_u32(lanes, recast([0x11u32, 0x12, 0x14, 0x18]))) as usize
}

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
    fn four_equal(self, bytes: &[u8; 67]) -> u64 {
        let load = |at| recast::<_, [uint8x16_t; 4]>(*super::window::<u8, 64>(bytes, at));
        let (first, mut all) = (load(0), [recast([u8::MAX; 16]); 4]);
        // SAFETY: `self` proves NEON.
        unsafe {
            for next in 1..4 {
                for ((all, a), b) in all.iter_mut().zip(first).zip(load(next)) {
                    *all = vandq_u8(*all, vceqq_u8(a, b));
                }
            }
            mask(&recast(all), &[0; 64], |all, _| all)
        }
    }

    #[inline(always)]
    fn shuffle(self, bytes: [u8; 8], order: [u8; 8]) -> [u8; 8] {
        // SAFETY: `self` proves NEON.
        recast(unsafe { vtbl1_u8(recast(bytes), recast(order)) })
    }

    #[inline(always)]
    fn spread(self, bytes: &[u8; 8], order: &[u8; 8], addends: &[u8; 8]) -> [u16; 8] {
        // SAFETY: `self` proves NEON.
        recast(unsafe { vaddl_u8(vtbl1_u8(recast(*bytes), recast(*order)), recast(*addends)) })
    }

    #[inline(always)]
    fn choose_rows<const HIGH: bool>(self, rows: &[u32], bound: u32, chosen: &mut [u32]) -> usize {
        let ((parts, rest), mut count) = (rows.as_chunks::<4>(), 0);
        for &part in parts {
            // SAFETY: `self` proves NEON.
            unsafe {
                let (bytes, bound) =
                    (vandq_u32(recast(part), vdupq_n_u32(255)), vdupq_n_u32(bound));
                let keep = mask_and_count(if HIGH {
                    vcgeq_u32(bytes, bound)
                } else {
                    vcltq_u32(bytes, bound)
                });
                *window_mut::<u32, 4>(chosen, count) =
                    recast(vqtbl1q_u8(recast(part), recast(ROWS_CHOSEN_FIRST[keep % 16])));
                count += keep / 16;
            }
        }
        count + Portable.choose_rows::<HIGH>(rest, bound, &mut chosen[count..])
    }

    #[inline(always)]
    fn least_dot_product(self, counts: &[u8; 64], rows: &[[u8; 64]; 6]) -> usize {
        let counts: [uint8x16_t; 4] = recast(*counts);
        // SAFETY: `self` proves NEON.
        unsafe {
            let mut sums = [vdupq_n_u16(0); 6];
            for (sum, &row) in sums.iter_mut().zip(rows) {
                for (part, counts) in recast::<_, [uint8x16_t; 4]>(row).into_iter().zip(counts) {
                    *sum = vmlal_u8(*sum, vget_low_u8(part), vget_low_u8(counts));
                    *sum = vmlal_high_u8(*sum, part, counts);
                }
            }
            let [a, b, c, d, e, f] = sums;
            let (first, last) = (vpaddq_u16(vpaddq_u16(a, b), vpaddq_u16(c, d)), vpaddq_u16(e, f));
            let all = vpaddq_u16(first, vpaddq_u16(last, last));
            let numbered = vsliq_n_u16::<3>(recast([0u16, 1, 2, 3, 4, 5, 6, 7]), all);
            usize::from(vminvq_u16(numbered) % 8)
        }
    }
}

impl Words for Neon {
    type Vector = [uint64x2_t; 2];
    const LANES: usize = 4;

    #[inline(always)]
    fn load(self, words: &[u64], at: usize) -> Self::Vector {
        recast(*window::<u64, 4>(words, at))
    }

    #[inline(always)]
    fn store(self, vector: Self::Vector, words: &mut [u64], at: usize) {
        *window_mut::<u64, 4>(words, at) = recast(vector);
    }

    #[inline(always)]
    fn below(self, [a, b]: Self::Vector, bound: u64) -> u8 {
        // SAFETY: `self` proves NEON.
        unsafe {
            let (a, b) = (vcltq_u64(a, vdupq_n_u64(bound)), vcltq_u64(b, vdupq_n_u64(bound)));
            mask_and_count(vuzp1q_u32(recast(a), recast(b))) as u8 % 16
        }
    }

    #[inline(always)]
    fn chosen_first(self, [a, b]: Self::Vector, mask: u8) -> Self::Vector {
        let [first, second]: [uint8x16_t; 2] = recast(WORDS_CHOSEN_FIRST[usize::from(mask % 16)]);
        let bytes = uint8x16x2_t(recast(a), recast(b));
        // SAFETY: `self` proves NEON.
        recast(unsafe { [vqtbl2q_u8(bytes, first), vqtbl2q_u8(bytes, second)] })
    }
}

#[inline]
#[target_feature(enable = "neon")]
fn to_doubles(words: uint64x2_t) -> float64x2_t {
    let finite = vminq_s32(recast(words), recast([CEILING; 2]));
    recast(vaddq_u64(recast(finite), recast([LEAST_NORMAL; 2])))
}

impl Comparators for Neon {
    type Row = float64x2_t;
    const WIDTH: usize = 2;

    #[inline(always)]
    fn load_row(self, words: &[u64], start: usize) -> float64x2_t {
        let pair = match words.get(start..start + 2) {
            Some(pair) => *window(pair, 0),
            None => [*words.get(start).unwrap_or(&SORTABLE), SORTABLE],
        };
        // SAFETY: `self` proves NEON.
        unsafe { to_doubles(recast(pair)) }
    }

    #[inline(always)]
    fn load_row_less(self, words: &[u64], base: u64) -> float64x2_t {
        // SAFETY: `self` proves NEON.
        unsafe {
            let less = vsubq_u64(recast(*window::<u64, 2>(words, 0)), recast([base; 2]));
            to_doubles(vandq_u64(less, recast([u64::MAX >> 1; 2])))
        }
    }

    #[inline(always)]
    fn store_row(self, row: float64x2_t, words: &mut [u64], start: usize) {
        // SAFETY: `self` proves NEON.
        let pair: [u64; 2] = recast(unsafe { vsubq_u64(recast(row), recast([LEAST_NORMAL; 2])) });
        match words.get_mut(start..start + 2) {
            Some(both) => both.copy_from_slice(&pair),
            None => *words.get_mut(start).unwrap_or(&mut 0) = pair[0],
        }
    }

    #[inline(always)]
    fn order(self, a: float64x2_t, b: float64x2_t) -> (float64x2_t, float64x2_t) {
        // SAFETY: `self` proves NEON.
        unsafe { (vminq_f64(a, b), vmaxq_f64(a, b)) }
    }

    #[inline(always)]
    fn order_across(self, row: float64x2_t, other: float64x2_t, _: usize) -> float64x2_t {
        // SAFETY: `self` proves NEON.
        unsafe {
            let (lesser, greater) = self.order(row, vextq_f64::<1>(other, other));
            vcopyq_laneq_f64::<1, 1>(lesser, greater)
        }
    }

    #[inline(always)]
    fn interleave(self, a: float64x2_t, b: float64x2_t) -> (float64x2_t, float64x2_t) {
        // SAFETY: `self` proves NEON.
        unsafe { (vzip1q_f64(a, b), vzip2q_f64(a, b)) }
    }
}
