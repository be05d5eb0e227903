//! Sorts all rotations, given the sorted samples (Nong, Zhang and Chan, 2009).
//!
//! Rotations with the same first byte are in the order of the rotations one byte on. A pass upwards
//! places those that are greater than the next one, and a pass downwards those that are less. A row
//! is `position << 8 | the byte before it`, so choosing rows needs no text, and the last column is
//! their low bytes. Rows are chosen a batch at a time, so neither loop has a branch to mispredict.

use super::{MARGIN, Ring};
use crate::simd::{Simd, prefetch, window};

const BATCH: usize = 1024;
/// How far beyond an edge the rows are fetched.
const AHEAD: usize = 32;

pub fn count_bytes(text: &[u8]) -> [u32; 256] {
    let mut counts = [[0u32; 256]; 4];
    let (fours, rest) = text.as_chunks::<4>();
    for four in fours {
        for (counts, &byte) in counts.iter_mut().zip(four) {
            counts[usize::from(byte)] += 1;
        }
    }
    rest.iter().for_each(|&byte| counts[0][usize::from(byte)] += 1);
    core::array::from_fn(|byte| counts.iter().map(|counts| counts[byte]).sum())
}

struct Inducer<'a> {
    /// For each position, the byte before it.
    before: &'a [u8],
    rows: &'a mut [u32],
    /// For each first byte, the edge at which the pass adds rows.
    edges: [u32; 256],
    chosen: [u32; BATCH + 16],
}

#[cold]
#[inline(always)]
fn last_row(before: &[u8]) -> u32 {
    (before.len() as u32 - 1) << 8 | u32::from(before[before.len() - 1])
}

impl Inducer<'_> {
    /// Places the rotation before that of `row`.
    #[inline(always)]
    fn place<const UPWARDS: bool>(&mut self, row: u32) {
        let earlier = (row >> 8).wrapping_sub(1);
        let new_row = match self.before.get(earlier as usize) {
            Some(&byte) => earlier << 8 | u32::from(byte),
            None => last_row(self.before),
        };
        let edge = &mut self.edges[usize::from(row as u8)];
        let at = if UPWARDS { *edge } else { *edge - 1 } as usize;
        *edge = if UPWARDS { *edge + 1 } else { *edge - 1 };
        self.rows[at] = new_row;
        prefetch(self.rows, if UPWARDS { at + AHEAD } else { at.wrapping_sub(AHEAD) });
    }

    /// Places the rotation before each of `len` rows whose low byte is at least `bound` when going
    /// upwards, or below it when going downwards.
    #[inline(always)]
    fn pass<const UPWARDS: bool>(&mut self, simd: impl Simd, start: usize, len: usize, bound: u32) {
        let count =
            simd.choose_rows::<UPWARDS>(&self.rows[start..start + len], bound, &mut self.chosen);
        for nth in 0..count.min(BATCH) {
            let at = if UPWARDS { nth } else { count.min(BATCH) - 1 - nth };
            self.place::<UPWARDS>(self.chosen[at]);
        }
    }
}

#[inline(always)]
fn induce_on(
    simd: impl Simd,
    ring: Ring,
    counts: &[u32; 256],
    mut samples: &[u32],
    rows: &mut [u32],
) {
    let mut starts = [0; 257];
    for byte in 0..256 {
        starts[byte + 1] = starts[byte] + counts[byte];
    }
    let before = &ring.padded[MARGIN - 1..];
    let mut inducer = Inducer {
        before: &before[..ring.len],
        rows,
        edges: *window(&starts, 0),
        chosen: [0; BATCH + 16],
    };

    for byte in (0..256).filter(|&byte| counts[byte] > 0) {
        let mut next = starts[byte] as usize;
        while next < inducer.edges[byte] as usize {
            let len = BATCH.min(inducer.edges[byte] as usize - next);
            inducer.pass::<true>(simd, next, len, byte as u32);
            next += len;
        }
        let count = samples
            .partition_point(|&position| usize::from(ring.bytes()[position as usize]) == byte);
        for part in samples[..count].chunks(BATCH) {
            for (row, &position) in inducer.chosen.iter_mut().zip(part) {
                *row = position << 8 | u32::from(before[position as usize]);
            }
            for nth in 0..part.len().min(BATCH) {
                inducer.place::<true>(inducer.chosen[nth]);
            }
        }
        samples = &samples[count..];
    }

    let falling_ends = core::mem::replace(&mut inducer.edges, *window(&starts, 1));
    for byte in (0..256).rev().filter(|&byte| counts[byte] > 0) {
        let mut next = starts[byte + 1] as usize;
        while next > starts[byte] as usize {
            // After an equal byte, a rotation rises only if this one does.
            let rising = next > falling_ends[byte] as usize;
            let len =
                BATCH.min(next - if rising { inducer.edges[byte] } else { starts[byte] } as usize);
            next -= len;
            inducer.pass::<false>(simd, next, len, byte as u32 + u32::from(rising));
        }
    }
}

per_tier! {
    /// Fills `rows`. `samples` are their positions in sorted order.
    pub fn induce(ring: Ring, counts: &[u32; 256], samples: &[u32], rows: &mut [u32]) = induce_on
}

#[inline(always)]
fn last_column_on(_: impl Simd, rows: &[u32], column: &mut [u8]) -> usize {
    let mut origin = 0;
    for (number, (&row, byte)) in (0u32..).zip(rows.iter().zip(column)) {
        *byte = row as u8;
        origin |= if row < 256 { number } else { 0 };
    }
    origin as usize
}

per_tier! {
    /// Writes the last column, and gives the row of position 0.
    pub fn last_column(rows: &[u32], column: &mut [u8]) -> usize = last_column_on
}
