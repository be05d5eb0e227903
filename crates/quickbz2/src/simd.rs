//! The few vector operations that generic kernels need, once for each instruction set.
//!
//! A value of a type here proves that the CPU has its instructions: each constructor carries the
//! target features. Kernels get one from `per_tier!`.

#[cfg(target_arch = "x86_64")]
pub mod avx2;
#[cfg(target_arch = "x86_64")]
pub mod avx512;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;
mod portable;
#[cfg(test)]
mod tests;

use crate::cpu::Tier;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
pub use neon::Neon;
pub use portable::Portable;
#[cfg(target_arch = "x86_64")]
pub use {avx2::Avx2, avx512::Avx512};

pub trait Simd: Words {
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

/// Vectors of 64-bit words, for sorting. Words that are compared are below `1 << 63`.
pub trait Words: Copy {
    type Vector: Copy;
    const LANES: usize;

    /// The first words of `words`. If there are too few, no word is greater than the other lanes.
    fn load(self, words: &[u64]) -> Self::Vector;

    /// Stores as many lanes as fit.
    fn store(self, vector: Self::Vector, words: &mut [u64]);

    /// Bit `i` says that lane `i` is below `bound`.
    fn below(self, vector: Self::Vector, bound: u64) -> u8;

    /// Each lane less `base`, modulo `1 << 63`.
    fn subtract(self, vector: Self::Vector, base: u64) -> Self::Vector;

    /// Moves the lanes in `mask` to the front, and the others behind them.
    fn chosen_first(self, vector: Self::Vector, mask: u8) -> Self::Vector;

    /// The lesser and the greater of each lane.
    fn order(self, a: Self::Vector, b: Self::Vector) -> (Self::Vector, Self::Vector);

    /// Lane `i` meets lane `i ^ flip` of `other`. The lower-numbered one keeps the lesser word.
    fn order_across(self, vector: Self::Vector, other: Self::Vector, flip: usize) -> Self::Vector;

    /// Lanes of `a` and `b` in turn.
    fn interleave(self, a: Self::Vector, b: Self::Vector) -> (Self::Vector, Self::Vector);
}

/// The `N` items from `at` on.
#[inline(always)]
pub fn window<T, const N: usize>(items: &[T], at: usize) -> &[T; N] {
    items[at..at + N].try_into().unwrap()
}

#[inline(always)]
pub fn window_mut<T, const N: usize>(items: &mut [T], at: usize) -> &mut [T; N] {
    (&mut items[at..at + N]).try_into().unwrap()
}

/// Starts to load `items[index]` into the cache. Any index will do.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    let _address = items.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and every x86-64 CPU has it.
    unsafe {
        use core::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(_address.cast());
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
