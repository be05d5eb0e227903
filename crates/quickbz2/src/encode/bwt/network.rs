//! Sorts up to 16 vectors of words with no branch: Batcher's bitonic network.
//!
//! The order runs down the columns, so most comparisons are between whole vectors and need no
//! shuffle. The result is turned into rows at the end.

use crate::simd::Words;

/// The most words that `sort` takes.
pub const fn capacity<W: Words>() -> usize {
    16 * W::LANES
}

/// Orders each place with the one whose number differs from it by the bits of `FLIP`.
#[inline(always)]
fn step<W: Words, const ROWS: usize, const FLIP: usize>(simd: W, rows: &mut [W::Vector; ROWS]) {
    let (row_flip, lane_flip) = (FLIP % ROWS, FLIP / ROWS);
    let old = *rows;
    for row in 0..ROWS {
        let other = row ^ row_flip;
        if lane_flip != 0 {
            rows[row] = simd.order_across(old[row], old[other], lane_flip);
        } else if row < other {
            (rows[row], rows[other]) = simd.order(old[row], old[other]);
        }
    }
}

/// `words` fill more than half of the rows, unless there is only one.
#[inline(always)]
fn sort_rows<W: Words, const ROWS: usize>(
    simd: W,
    words: &mut [u64],
    source: Option<&[u64]>,
    base: Option<u64>,
) {
    let len = words.len();
    let part = |row: usize| {
        let start = row * W::LANES;
        if row < ROWS / 2 { start..start + W::LANES } else { start.min(len)..len }
    };
    let source = &source.unwrap_or(words)[..len];
    let mut rows = [simd.load(&[]); ROWS];
    for (row, vector) in rows.iter_mut().enumerate() {
        *vector = simd.load(&source[part(row)]);
        if let Some(base) = base {
            *vector = simd.subtract(*vector, base);
        }
    }

    macro_rules! merge {
        ($size:literal: $($flip:literal)*) => {
            if $size <= ROWS * W::LANES {
                $(step::<W, ROWS, $flip>(simd, &mut rows);)*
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

    for _ in 0..ROWS.ilog2() {
        let old = rows;
        for row in 0..ROWS / 2 {
            (rows[2 * row], rows[2 * row + 1]) = simd.interleave(old[row], old[row + ROWS / 2]);
        }
    }
    for (row, vector) in rows.into_iter().enumerate() {
        simd.store(vector, &mut words[part(row)]);
    }
}

/// Sorts 16 words, after taking `base` from each and clearing its top bit.
#[inline(always)]
pub fn sort_less<W: Words>(simd: W, words: &[u64; 16], base: u64, sorted: &mut [u64; 16]) {
    match W::LANES {
        8 => sort_rows::<W, 2>(simd, sorted, Some(words), Some(base)),
        4 => sort_rows::<W, 4>(simd, sorted, Some(words), Some(base)),
        _ => sort_rows::<W, 16>(simd, sorted, Some(words), Some(base)),
    }
}

/// Sorts `words`, or if there is a `source` of the same length, sorts that into `words`.
#[inline(always)]
pub fn sort<W: Words>(simd: W, words: &mut [u64], source: Option<&[u64]>) {
    match words.len().div_ceil(W::LANES) {
        0..=1 => sort_rows::<W, 1>(simd, words, source, None),
        2 => sort_rows::<W, 2>(simd, words, source, None),
        3..=4 => sort_rows::<W, 4>(simd, words, source, None),
        5..=8 => sort_rows::<W, 8>(simd, words, source, None),
        _ => sort_rows::<W, 16>(simd, words, source, None),
    }
}
