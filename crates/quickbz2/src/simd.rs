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
        let shuffled = self.shuffle(*bytes, *order);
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

/// Vectors of 64-bit words, for partitioning. Words that are compared are below `1 << 63`.
pub trait Words: Copy {
    type Vector: Copy;
    const LANES: usize;

    fn load(self, words: &[u64], at: usize) -> Self::Vector;

    fn store(self, vector: Self::Vector, words: &mut [u64], at: usize);

    /// Bit `i` says that lane `i` is below `bound`.
    fn below(self, vector: Self::Vector, bound: u64) -> u8;

    /// Moves the lanes in `mask` to the front, and the others behind them.
    fn chosen_first(self, vector: Self::Vector, mask: u8) -> Self::Vector;
}

/// Words below this go through [`Comparators`] unchanged. The others stay at least as great as this.
pub const SORTABLE: u64 = 7 << 60;

/// Rows of 64-bit words for a sorting network, in whatever form the CPU compares fastest.
pub trait Comparators: Copy {
    type Row: Copy;
    const WIDTH: usize;

    /// The words from `start` on, in any order. If there are too few, [`SORTABLE`] or more fills the
    /// other lanes.
    fn load_row(self, words: &[u64], start: usize) -> Self::Row;

    /// The first `WIDTH` words, each less `base` modulo `1 << 63`.
    fn load_row_less(self, words: &[u64], base: u64) -> Self::Row;

    /// Stores as many lanes as fit from `start` on. If not all do, it may spoil the last `WIDTH` words
    /// as far as they lie before `start`.
    fn store_row(self, row: Self::Row, words: &mut [u64], start: usize);

    /// The lesser and the greater of each lane.
    fn order(self, a: Self::Row, b: Self::Row) -> (Self::Row, Self::Row);

    /// Lane `i` meets lane `i ^ flip` of `other`. The lower-numbered one keeps the lesser word.
    fn order_across(self, row: Self::Row, other: Self::Row, flip: usize) -> Self::Row;

    /// Lanes of `a` and `b` in turn.
    fn interleave(self, a: Self::Row, b: Self::Row) -> (Self::Row, Self::Row);
}

/// Where there is no 64-bit integer minimum, words are compared as doubles, which are in the same order
/// while positive. Adding this makes them normal numbers, which no floating-point mode alters.
#[allow(dead_code, reason = "some targets have no vector kernels")]
const LEAST_NORMAL: u64 = f64::MIN_POSITIVE.to_bits();
/// The minimum with this, taken in signed 32-bit halves, keeps a word from becoming a NaN.
#[allow(dead_code, reason = "as above")]
const CEILING: u64 = SORTABLE | i32::MAX as u64;

/// Repeats `$body` for each `$index` below `$count`, at most 16, where a loop might not be unrolled.
macro_rules! unrolled {
    ($index:ident in 0..$count:expr => $body:block) => {
        unrolled!(@each $index, $count, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    (@each $index:ident, $count:expr, $body:block, $($value:literal)*) => {
        $(if const { $value < $count } {
            // The remainder keeps lints quiet about the copies that never run.
            let $index: usize = $value % $count;
            $body
        })*
    };
}
pub(crate) use unrolled;

/// Whether `size` items from `at` on lie within `len`. It takes one comparison, where slicing takes two.
#[inline(always)]
fn fits(len: usize, at: usize, size: usize) -> bool {
    at < len.saturating_sub(size - 1)
}

/// The `N` items from `at` on, if there are so many.
#[inline(always)]
pub fn try_window<T, const N: usize>(items: &[T], at: usize) -> Option<&[T; N]> {
    // SAFETY: `at + N` is at most the length, and an array is laid out as a slice is.
    if fits(items.len(), at, N) { Some(unsafe { &*items.as_ptr().add(at).cast() }) } else { None }
}

#[inline(always)]
pub fn window<T, const N: usize>(items: &[T], at: usize) -> &[T; N] {
    try_window(items, at).unwrap()
}

#[inline(always)]
pub fn window_mut<T, const N: usize>(items: &mut [T], at: usize) -> &mut [T; N] {
    assert!(fits(items.len(), at, N));
    // SAFETY: as in `try_window`.
    unsafe { &mut *items.as_mut_ptr().add(at).cast() }
}

/// Tells the compiler that a branch is seldom taken.
#[cold]
#[inline(always)]
pub fn rarely() {}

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
