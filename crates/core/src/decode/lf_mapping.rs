//! The LF mapping leads from a row of the sorted block to the row one byte earlier in the text: the
//! nth occurrence of a byte in the last column is the nth row that begins with that byte. In
//! `nnbaaa` the first rows of `a`, `b` and `n` are 0, 3 and 4, so the mapping is 4 5 3 0 1 2.
//!
//! A row's link holds its byte and which occurrence that is: n0 n1 b0 a0 a1 a2. The byte's first
//! row is added when the link is followed, so the mapping is written in one pass, while the block
//! is still being read.
//!
//! Within a run the links go up by 1, so they are written a vector at a time.

mod jumps;

use super::running_sums::{RunningSums, WIDTH};
use crate::memory::plain_struct;
use crate::simd::{Simd, prefetch, window, window_mut};
use core::array::from_fn;
use core::ops::Range;

/// A link's byte lies above its occurrence.
pub const BYTE_SHIFT: u32 = 24;
/// The links in a cache line. So many may be spoilt past the column's end.
pub const SLACK: usize = 2 * WIDTH;
/// How far ahead of the writing the links' memory is fetched.
const FETCH_AHEAD: usize = 1024;

plain_struct! {
    pub struct LastColumn {
        /// For each byte, the link of its next occurrence.
        next_links: [u32; 256],
        len: u32,
        /// The byte that fills the column from `len` up to the next byte's position.
        front: u32,
    }
}

impl LastColumn {
    /// Empties the column. `front` is the byte that MTF index 0 names at first.
    pub fn begin(&mut self, front: u8) {
        self.next_links = from_fn(|byte| (byte as u32) << BYTE_SHIFT);
        (self.len, self.front) = (0, front.into());
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len as usize
    }

    /// The byte of the run that has no end yet.
    pub fn front(&self) -> u8 {
        self.front as u8
    }

    /// Passes over rows without counting them, or goes back to count them.
    pub fn skip_to(&mut self, len: usize, front: u8) {
        (self.len, self.front) = (len as u32, front.into());
    }

    /// Counts `len` more of `byte`, and gives the link of the first.
    #[inline(always)]
    fn count(&mut self, byte: u8, len: u32) -> u32 {
        let first = self.next_links[usize::from(byte)];
        self.next_links[usize::from(byte)] = first + len;
        first
    }

    /// Calls `write(rows, first link)` for the run that ends at each byte's position.
    #[inline(always)]
    pub fn add_runs(
        &mut self,
        bytes: &[u8],
        positions: &[u32],
        mut write: impl FnMut(Range<usize>, u32),
    ) {
        let (mut start, mut byte) = (self.len, self.front as u8);
        for (&next_byte, &end) in bytes.iter().zip(positions) {
            write(start as usize..end as usize, self.count(byte, end - start));
            (start, byte) = (end, next_byte);
        }
        (self.len, self.front) = (start, byte.into());
    }

    /// As `first_rows`, but only for the rows of the block's map that `map_rows` has, since a short
    /// block would feel the others.
    #[inline(always)]
    pub fn for_first_rows(&self, mut map_rows: u16, mut each: impl FnMut(u8, u32)) {
        let mut rows = 0;
        while map_rows != 0 {
            let map_row = map_rows.leading_zeros() as usize;
            map_rows ^= 0x8000 >> map_row;
            for (byte, &link) in
                (16 * map_row..).zip(window::<u32, 16>(&self.next_links, 16 * map_row))
            {
                each(byte as u8, rows);
                rows += link % (1 << BYTE_SHIFT);
            }
        }
    }

    /// For each byte, the first row that begins with it.
    #[inline(always)]
    pub fn first_rows(&self) -> impl Iterator<Item = u32> {
        self.next_links
            .iter()
            .scan(0, |rows, link| Some(core::mem::replace(rows, *rows + link % (1 << BYTE_SHIFT))))
    }
}

/// The portable twin, which writes each run by itself.
#[inline(always)]
fn by_runs(
    simd: impl Simd,
    column: &mut LastColumn,
    bytes: &[u8],
    positions: &[u32],
    links: &mut [u32],
) {
    column.add_runs(
        bytes,
        positions,
        #[inline(always)]
        |Range { mut start, end }, mut first| loop {
            *window_mut(links, start) = simd.ramp(first, 1);
            prefetch(links, start + FETCH_AHEAD);
            (start, first) = (start + WIDTH, first + WIDTH as u32);
            if start >= end {
                break;
            }
        },
    );
}

#[inline(always)]
fn write_on<S: RunningSums>(
    simd: S,
    column: &mut LastColumn,
    bytes: &[u8],
    positions: &[u32],
    links: &mut [u32],
) {
    // Jumps take a while to set up, and gain nothing on long runs.
    const MIN_RUNS: usize = 256;
    const LONG_RUN: usize = 64;
    let rows = positions[..bytes.len()].last().map_or(0, |&end| end as usize - column.len());
    if S::WIDE && bytes.len() >= MIN_RUNS.max(rows / LONG_RUN) {
        jumps::write(simd, column, bytes, positions, links);
    } else {
        by_runs(simd, column, bytes, positions, links);
    }
}

per_tier! {
    /// Adds the run that ends at each byte's position, and writes its links.
    pub fn write(column: &mut LastColumn, bytes: &[u8], positions: &[u32], links: &mut [u32])
        = write_on
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{cpu::Tier, test_data::Random};

    #[test]
    fn every_tier_numbers_the_occurrences() {
        let mut random = Random::new(4);
        for _ in 0..300 {
            let (count, longest) = (1 + random.below(2000), [1, 3, 40, 200][random.below(4)]);
            let (bytes, mut positions) = (random.bytes(count, 7), Vec::new());
            // The front is 5, and its run may be empty.
            let mut text = vec![5; random.below(2) * random.below(longest)];
            for &byte in &bytes {
                positions.push(text.len() as u32);
                let longest = if random.below(500) == 0 { 3000 } else { longest };
                text.resize(text.len() + 1 + random.below(longest), byte);
            }
            let mut seen = [0; 7];
            let wanted = text[..positions[count - 1] as usize].iter().map(|&byte| {
                seen[usize::from(byte)] += 1;
                (u32::from(byte) << BYTE_SHIFT) + seen[usize::from(byte)] - 1
            });
            let (wanted, split): (Vec<u32>, _) = (wanted.collect(), random.below(count));
            for tier in Tier::all() {
                let mut column = LastColumn { next_links: [0; 256], len: 0, front: 0 };
                let mut links = vec![u32::MAX; wanted.len() + SLACK];
                column.begin(5);
                write(tier, &mut column, &bytes[..split], &positions, &mut links);
                write(tier, &mut column, &bytes[split..], &positions[split..], &mut links);
                assert!(links[..column.len()] == wanted, "{tier:?}");
            }
        }
    }
}
