//! Sorts up to 16 rows of words with no branch: Batcher's bitonic network. Each word is below
//! [`crate::simd::SORTABLE`].
//!
//! The order runs down the columns, so most comparisons are between whole rows and need no shuffle.
//! The result is transposed at the end.

use crate::simd::{Comparators, unrolled};

/// The most words that `sort` takes.
pub const fn capacity<C: Comparators>() -> usize {
    16 * C::WIDTH
}

/// Orders each place with the one whose number differs from it by the bits of `FLIP`.
#[inline(always)]
fn step<C: Comparators, const ROWS: usize, const FLIP: usize>(simd: C, rows: &mut [C::Row; ROWS]) {
    unrolled!(row in 0..ROWS => {
        let (other, lane_flip) = (row ^ (FLIP % ROWS), FLIP / ROWS);
        if row <= other {
            let (a, b) = (rows[row], rows[other]);
            (rows[row], rows[other]) = match lane_flip {
                0 => simd.order(a, b),
                _ => (simd.order_across(a, b, lane_flip), simd.order_across(b, a, lane_flip)),
            };
        }
    });
}

/// Sorts the rows, and gives the index of the one that has the `nth` lowest words.
#[inline(always)]
fn sort_rows<C: Comparators, const ROWS: usize>(
    simd: C,
    rows: &mut [C::Row; ROWS],
) -> impl Fn(usize) -> usize + use<C, ROWS> {
    macro_rules! merge {
        ($size:literal: $($flip:literal)*) => {
            if const { $size <= ROWS * C::WIDTH } {
                $(step::<C, ROWS, $flip>(simd, rows);)*
            }
        };
    }
    merge!(2: 1);
    merge!(4: 3 1);
    merge!(8: 7 2 1);
    merge!(16: 15 4 2 1);
    merge!(32: 31 8 4 2 1);
    merge!(64: 63 16 8 4 2 1);
    merge!(128: 127 32 16 8 4 2 1);

    // Each square of rows is transposed where it lies.
    let side = ROWS.min(C::WIDTH);
    for distance in [4, 2, 1] {
        unrolled!(row in 0..ROWS => {
            if distance < side && row & distance == 0 {
                (rows[row], rows[row + distance]) = simd.interleave(rows[row], rows[row + distance]);
            }
        });
    }
    move |nth| nth % (ROWS / side) * side + nth / (ROWS / side)
}

/// `words` fill more than half of the rows, unless there is only one.
#[inline(always)]
fn sort_in<C: Comparators, const ROWS: usize>(simd: C, words: &mut [u64], source: Option<&[u64]>) {
    let source = &source.unwrap_or(words)[..words.len()];
    let mut rows = [simd.load_row(source, 0); ROWS];
    unrolled!(row in 0..ROWS => {
        rows[row] = simd.load_row(source, row * C::WIDTH);
    });
    let index = sort_rows(simd, &mut rows);
    // From the last row, since that may spoil earlier ones.
    unrolled!(back in 0..ROWS => {
        let nth = ROWS - 1 - back;
        simd.store_row(rows[index(nth)], words, nth * C::WIDTH);
    });
}

#[inline(always)]
fn sort_less_in<C: Comparators, const ROWS: usize>(
    simd: C,
    words: &[u64; 16],
    base: u64,
    sorted: &mut [u64; 16],
) {
    let mut rows = [simd.load_row_less(words, base); ROWS];
    unrolled!(row in 0..ROWS => {
        rows[row] = simd.load_row_less(&words[row * C::WIDTH..], base);
    });
    let index = sort_rows(simd, &mut rows);
    unrolled!(nth in 0..ROWS => {
        simd.store_row(rows[index(nth)], sorted, nth * C::WIDTH);
    });
}

/// Sorts 16 words, after taking `base` from each and clearing its top bit. Any that are then not
/// sortable come last, spoilt.
#[inline(always)]
pub fn sort_less<C: Comparators>(simd: C, words: &[u64; 16], base: u64, sorted: &mut [u64; 16]) {
    match C::WIDTH {
        8 => sort_less_in::<C, 2>(simd, words, base, sorted),
        4 => sort_less_in::<C, 4>(simd, words, base, sorted),
        2 => sort_less_in::<C, 8>(simd, words, base, sorted),
        _ => sort_less_in::<C, 16>(simd, words, base, sorted),
    }
}

/// Sorts `words`, or if there is a `source` of the same length, sorts that into `words`.
#[inline(always)]
pub fn sort<C: Comparators>(simd: C, words: &mut [u64], source: Option<&[u64]>) {
    match words.len() {
        len if len <= C::WIDTH => sort_in::<C, 1>(simd, words, source),
        len if len <= 2 * C::WIDTH => sort_in::<C, 2>(simd, words, source),
        len if len <= 4 * C::WIDTH => sort_in::<C, 4>(simd, words, source),
        len if len <= 8 * C::WIDTH => sort_in::<C, 8>(simd, words, source),
        _ => sort_in::<C, 16>(simd, words, source),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::SORTABLE;
    use crate::test_data::Random;
    use core::array::from_fn;

    /// Rows of any width, so that every machine tests the networks of every tier.
    #[derive(Clone, Copy)]
    struct Arrays<const N: usize>;

    impl<const N: usize> Comparators for Arrays<N> {
        type Row = [u64; N];
        const WIDTH: usize = N;

        fn load_row(self, words: &[u64], start: usize) -> [u64; N] {
            from_fn(|lane| *words.get(start + lane).unwrap_or(&SORTABLE))
        }

        fn load_row_less(self, words: &[u64], base: u64) -> [u64; N] {
            from_fn(|lane| words[lane] - base)
        }

        fn store_row(self, row: [u64; N], words: &mut [u64], start: usize) {
            words.iter_mut().skip(start).zip(row).for_each(|(word, lane)| *word = lane);
        }

        fn order(self, a: [u64; N], b: [u64; N]) -> ([u64; N], [u64; N]) {
            (from_fn(|i| a[i].min(b[i])), from_fn(|i| a[i].max(b[i])))
        }

        fn order_across(self, row: [u64; N], other: [u64; N], flip: usize) -> [u64; N] {
            from_fn(|i| if i < i ^ flip { u64::min } else { u64::max }(row[i], other[i ^ flip]))
        }

        fn interleave(self, a: [u64; N], b: [u64; N]) -> ([u64; N], [u64; N]) {
            let item = |nth: usize| [a, b][nth % 2][nth / 2];
            (from_fn(item), from_fn(|lane| item(N + lane)))
        }
    }

    fn check<C: Comparators>(simd: C) {
        let mut random = Random::new(3);
        for len in 0..=capacity::<C>() {
            let mut words: Vec<u64> = (0..len).map(|_| random.word() % 100).collect();
            let mut wanted = words.clone();
            wanted.sort_unstable();
            if let Ok(sixteen) = words[..].try_into() {
                let mut sorted = [0; 16];
                sort_less(simd, sixteen, 0, &mut sorted);
                assert_eq!(sorted, wanted[..]);
            }
            sort(simd, &mut words, None);
            assert_eq!(words, wanted, "width {}", C::WIDTH);
        }
    }

    #[test]
    fn rows_of_two_and_of_eight() {
        check(Arrays::<2>);
        check(Arrays::<8>);
    }
}
