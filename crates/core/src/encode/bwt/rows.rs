//! Rows, which induced sorting moves about, and the last column that they stand for.
//!
//! From the top, a row holds a position in 20 bits, a run length less 1 in 4 bits, and a low byte. It
//! stands for that many adjacent suffixes, all with the same text before them as the position has,
//! back to the previous LMS position. So a repetitive text has far fewer rows than symbols: if
//! `the` comes before five adjacent suffixes, one row of run length 5 leads to one each for `e`, `he`
//! and `the`.

use super::ring::Ring;
use crate::simd::{window, window_mut};
use core::hint::select_unpredictable;

pub const POSITION_SHIFT: u32 = 12;
pub const RUN_SHIFT: u32 = 8;
pub const MAX_RUN: usize = 16;
pub const RUN_MASK: u32 = (MAX_RUN as u32 - 1) << RUN_SHIFT;

/// The row of the one LMS suffix at this byte of the ring, as yet without a low byte.
#[inline(always)]
pub fn seed(ring: Ring, at: u32) -> u32 {
    at >> (ring.alphabet.width() - 1) << POSITION_SHIFT
}

#[inline(always)]
pub fn position(row: u32) -> usize {
    (row >> POSITION_SHIFT) as usize
}

#[inline(always)]
pub fn run(row: u32) -> usize {
    ((row & RUN_MASK) >> RUN_SHIFT) as usize + 1
}

/// Which of `rows` has position 0.
#[inline(always)]
pub fn origin(rows: &[u32]) -> usize {
    let numbers = (0u32..).zip(rows).map(|(nth, &row)| if position(row) == 0 { nth } else { 0 });
    numbers.fold(0, |origin, number| origin | number) as usize
}

/// The number of suffixes that `rows` stand for.
#[inline(always)]
pub fn suffixes<'a>(rows: impl IntoIterator<Item = &'a u32>) -> usize {
    rows.into_iter().map(|&row| run(row) as u32).sum::<u32>() as usize
}

/// Writes the last column from rows.
///
/// A row that has reached an LMS position does not know the symbols before its suffixes. But LMS
/// suffixes come in the order of the seeds, which do. Their symbols wait at the column's end, always
/// ahead of the writing.
pub struct Column<'a, T> {
    /// With room for two more runs.
    symbols: &'a mut [T],
    written: usize,
    next_lms: usize,
}

impl<'a, T: Copy> Column<'a, T> {
    #[inline(always)]
    pub fn new(symbols: &'a mut [T], len: usize, seeds: &[u32], symbol: impl Fn(u32) -> T) -> Self {
        let next_lms = len + MAX_RUN - suffixes(seeds);
        let mut at = next_lms;
        for &seed in seeds {
            *window_mut(symbols, at) = [symbol(seed); MAX_RUN];
            at += run(seed);
        }
        Self { symbols, written: 0, next_lms }
    }

    /// For a row that is not LMS.
    #[inline(always)]
    pub fn repeat(&mut self, row: u32, symbol: T) {
        *window_mut(self.symbols, self.written) = [symbol; MAX_RUN];
        self.written += run(row);
    }

    #[inline(always)]
    pub fn write(&mut self, row: u32, symbol: T, is_lms: bool) {
        debug_assert!(self.written + MAX_RUN <= self.next_lms);
        let repeated = [symbol; MAX_RUN];
        let symbols = *select_unpredictable(is_lms, window(self.symbols, self.next_lms), &repeated);
        *window_mut(self.symbols, self.written) = symbols;
        self.written += run(row);
        self.next_lms += select_unpredictable(is_lms, run(row), 0);
    }
}
