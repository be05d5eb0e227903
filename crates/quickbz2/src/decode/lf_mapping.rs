//! The LF mapping leads from a row of the sorted block to the row one byte earlier in the text: the
//! nth occurrence of a byte in the last column is the nth row that begins with that byte. In
//! `nnbaaa` the first rows of `a`, `b` and `n` are 0, 3 and 4, so the mapping is 4 5 3 0 1 2.
//!
//! A row's link holds its byte and which occurrence that is: n0 n1 b0 a0 a1 a2. The byte's first
//! row is added when the link is followed, so the mapping is written in one pass, while the block
//! is still being read.
//!
//! Within a run the links go up by 1. So each run only notes the jump at its start, and a running
//! sum turns the jumps into links. No branch depends on the length of a run.

use super::running_sums::{RunningSums, WIDTH};
use crate::memory::plain_struct;
use crate::simd::{Simd, prefetch, window, window_mut};
use core::array::from_fn;
use core::ops::Range;

/// A link's byte lies above its occurrence.
pub const BYTE_SHIFT: u32 = 24;
/// Links that may be spoilt past the column's end.
pub const SLACK: usize = 2 * WIDTH;
/// Rows whose jumps are noted before they are summed.
const STRETCH: usize = 1024;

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

    /// For each byte, the first row that begins with it.
    #[inline(always)]
    pub fn first_rows(&self) -> impl Iterator<Item = u32> {
        self.next_links
            .iter()
            .scan(0, |rows, link| Some(core::mem::replace(rows, *rows + link % (1 << BYTE_SHIFT))))
    }
}

/// How far the link at the start of each run is from the one that would have continued the run
/// before it.
struct Jumps<'a> {
    column: &'a mut LastColumn,
    /// By row, modulo `STRETCH`. All are 0 that have not been noted.
    by_row: &'a mut [u32; STRETCH],
    continuation: u32,
}

impl Jumps<'_> {
    /// Notes the run of `bytes[nth]` from `bounds[nth]` to the next bound, for each of `N` runs.
    #[inline(always)]
    fn note<const N: usize>(&mut self, bytes: &[u8; N], bounds: &[u32]) {
        let mut jumps = [0; N];
        for nth in 0..N {
            let len = bounds[nth + 1] - bounds[nth];
            let first = self.column.count(bytes[nth], len);
            (jumps[nth], self.continuation) = (first.wrapping_sub(self.continuation), first + len);
        }
        // Stores to the same cache line are faster when no others come between them.
        for nth in 0..N {
            self.by_row[bounds[nth] as usize % STRETCH] = jumps[nth];
        }
    }
}

#[inline(always)]
fn by_jumps(
    simd: impl RunningSums,
    column: &mut LastColumn,
    bytes: &[u8],
    positions: &[u32],
    links: &mut [u32],
) {
    let Some((&last_byte, bytes)) = bytes.split_last() else { return };
    let positions = &positions[..=bytes.len()];
    let (start, end) = (column.len(), positions[bytes.len()] as usize);
    // The front's run comes first. It may be empty, and so has no row for a jump.
    let front_len = positions[0] - column.len;
    let first = column.count(column.front as u8, front_len);
    (column.len, column.front) = (end as u32, last_byte.into());
    let mut jumps = Jumps { column, by_row: &mut [0; STRETCH], continuation: first + front_len };

    // Whole vectors are written, so the links before `start` are put back afterwards.
    let aligned = start - start % SLACK;
    let earlier: [u32; SLACK] = *window(links, aligned);
    let mut total = [first.wrapping_sub((start - aligned) as u32 + 1); WIDTH];
    let (mut row, mut run) = (aligned, 0);
    while row < end {
        let stop = (row + 1).next_multiple_of(STRETCH).min(end);
        while run + 4 <= bytes.len() && (positions[run + 3] as usize) < stop {
            jumps.note::<4>(window(bytes, run), &{ *window::<u32, 5>(positions, run) });
            run += 4;
        }
        while run < bytes.len() && (positions[run] as usize) < stop {
            jumps.note(&[bytes[run]], &[positions[run], positions[run + 1]]);
            run += 1;
        }
        let lines = links[row..stop.next_multiple_of(SLACK)].as_chunks_mut::<SLACK>().0;
        for (line, jumps) in
            lines.iter_mut().zip(jumps.by_row[row % STRETCH..].as_chunks_mut::<SLACK>().0)
        {
            prefetch(line, STRETCH);
            for (links, jumps) in
                line.as_chunks_mut().0.iter_mut().zip(jumps.as_chunks_mut::<WIDTH>().0)
            {
                *links = simd.running_sums(&mut total, from_fn(|lane| jumps[lane].wrapping_add(1)));
                *jumps = [0; WIDTH];
            }
        }
        row = stop;
    }
    links[aligned..start].copy_from_slice(&earlier[..start - aligned]);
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
            prefetch(links, start + STRETCH);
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
    if S::WIDE {
        by_jumps(simd, column, bytes, positions, links);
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
            let (count, longest) = (1 + random.below(600), [1, 3, 40, 3000][random.below(4)]);
            let (bytes, mut positions) = (random.bytes(count, 7), Vec::new());
            // The front is 5, and its run may be empty.
            let mut text = vec![5; random.below(2) * random.below(longest)];
            for &byte in &bytes {
                positions.push(text.len() as u32);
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
