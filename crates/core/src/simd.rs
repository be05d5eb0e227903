//! The few vector operations that generic kernels need, once for each instruction set.
//!
//! A value of a type here proves that the CPU has its instructions: each constructor carries the
//! target features. Kernels get one from `per_tier!`.

#[cfg(target_arch = "x86_64")]
pub mod avx2;
#[cfg(target_arch = "x86_64")]
pub mod avx512;
mod loops;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;
mod portable;
#[cfg(test)]
mod tests;
mod words;

use crate::cpu::Tier;
pub(crate) use loops::unrolled;
pub use loops::{prefetch, rarely, try_window, window, window_mut};
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
pub use neon::Neon;
pub use portable::Portable;
pub use words::{Comparators, SORTABLE, Words};
#[cfg(target_arch = "x86_64")]
pub use {avx2::Avx2, avx512::Avx512};

/// The index for which [`Simd::spread`] takes 0.
pub const NO_BYTE: u8 = 0x80;

pub trait Simd: Words + Comparators {
    /// Whether there are vector registers worth shaping an algorithm for.
    const WIDE: bool = true;

    /// For calling another `per_tier!` function. The choice is made at compile time.
    fn tier(self) -> Tier;

    /// Bit `i` is `a[i] == b[i]`.
    fn equal(self, a: &[u8; 64], b: &[u8; 64]) -> u64;

    /// Bit `i` is `a[i] < b[i]`.
    fn less(self, a: &[u8; 64], b: &[u8; 64]) -> u64;

    /// Byte `i` is `bytes[order[i]]`. Every index is below 8.
    fn shuffle(self, bytes: [u8; 8], order: [u8; 8]) -> [u8; 8];

    /// Item `i` is `addends[i]`, plus `bytes[order[i]]` unless that index is [`NO_BYTE`].
    #[inline(always)]
    fn spread(self, bytes: &[u8; 8], order: &[u8; 8], addends: &[u8; 8]) -> [u16; 8] {
        let shuffled = self.shuffle(*bytes, order.map(|index| index % 8));
        core::array::from_fn(|n| {
            u16::from(if order[n] == NO_BYTE { 0 } else { shuffled[n] }) + u16::from(addends[n])
        })
    }

    /// Which of the rows has the least dot product with `counts`; the first, if several have. Every
    /// number is below 64, and the counts add up to less than 64.
    #[inline(always)]
    fn least_dot_product(self, counts: &[u8; 64], rows: &[[u8; 64]; 6]) -> usize {
        let dot = |row: &[u8; 64]| {
            row.iter().zip(counts).map(|(&a, &b)| u16::from(a) * u16::from(b)).sum::<u16>()
        };
        rows.iter().zip(0..).map(|(row, nth)| dot(row) << 3 | nth).fold(u16::MAX, u16::min) as usize
            % 8
    }

    /// Numbers that go up from `first` by `step`.
    #[inline(always)]
    fn ramp(self, first: u32, step: u32) -> [u32; 8] {
        core::array::from_fn(|n| first + n as u32 * step)
    }

    /// Copies the rows whose low byte is at least `bound` if `HIGH`, or else below it, and says how
    /// many. `chosen` has room for 16 more than all the rows.
    #[inline(always)]
    fn choose_rows<const HIGH: bool>(self, rows: &[u32], bound: u32, chosen: &mut [u32]) -> usize {
        let mut count = 0;
        for &row in rows {
            chosen[count] = row;
            count += usize::from((row & 255 >= bound) == HIGH);
        }
        count
    }

    /// Bit `i` is bit `bit` of `rows[i]`.
    #[inline(always)]
    fn rows_with_bit(self, rows: &[u32; 64], bit: u32) -> u64 {
        let bytes = core::array::from_fn(|nth| rows[nth] as u8 & 1 << bit);
        !self.equal(&bytes, &[0; 64])
    }

    /// Bit `i` says that `bytes[i..i + 4]` are all equal.
    #[inline(always)]
    fn four_equal(self, bytes: &[u8; 67]) -> u64 {
        let first = window(bytes, 0);
        self.equal(first, window(bytes, 1))
            & self.equal(first, window(bytes, 2))
            & self.equal(first, window(bytes, 3))
    }
}

/// For each mask, the places of its set bits and then those of its clear bits, lowest first.
pub static SET_BITS: [[u8; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut mask = 0;
    while mask < 256 {
        let (mut rest, mut found) = (mask | (mask ^ 255) << 8, 0);
        while rest != 0 {
            table[mask][found] = rest.trailing_zeros() as u8 % 8;
            rest &= rest - 1;
            found += 1;
        }
        mask += 1;
    }
    table
};

/// Writes `base` plus the place of each set bit to `places`, and says how many there are. It
/// spoils up to 8 entries past them.
#[inline(always)]
pub fn list_set_bits(mask: u64, base: u32, places: &mut [u32; 64 + 8]) -> usize {
    let mut len = 0;
    for (start, byte) in (base..).step_by(8).zip(mask.to_le_bytes()) {
        let bits = &SET_BITS[usize::from(byte)];
        *window_mut::<u32, 8>(places, len) = core::array::from_fn(|n| start + u32::from(bits[n]));
        len += byte.count_ones() as usize;
    }
    len
}
