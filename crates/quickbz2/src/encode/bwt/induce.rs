//! Induced sorting: all suffixes, given the sorted LMS ones (Nong, Zhang and Chan, 2009).
//!
//! Suffixes with the same first byte are in the order of the suffixes one byte on: `ab…` before
//! `an…` puts `nab…` before `nan…`. A pass upwards places the L-type suffixes, and a pass downwards
//! the S-type. A row is `position << 8 | the byte before it`, so choosing rows needs no text, and the
//! last column is their low bytes. Rows are chosen a batch at a time, so neither loop has a branch to
//! mispredict.

use super::{MARGIN, Ring};
use crate::memory::{Arena, plain_struct};
use crate::simd::{Simd, prefetch, window};

const BATCH: usize = 1024;
/// How far beyond an edge the rows are fetched.
const AHEAD: usize = 32;

/// Neighbours in the text use different counters, so that equal bytes do not wait for each other.
type Counters = [[u32; 256]; 4];

plain_struct! {
    struct Scratch {
        chosen: [u32; BATCH + 16],
        /// For each first byte, where its rows begin, and where its L-type rows end.
        starts: [u32; 257],
        l_type_ends: [u32; 256],
    }
}

pub const SCRATCH_SIZE: usize = Arena::size::<Scratch>(1);
const _: () = assert!(size_of::<Counters>() <= SCRATCH_SIZE);

pub fn count_bytes(text: &[u8], mut scratch: Arena) -> [u32; 256] {
    let counts: &mut Counters = scratch.take_one();
    counts.as_flattened_mut().fill(0);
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
    chosen: &'a mut [u32; BATCH + 16],
}

#[cold]
#[inline(always)]
fn last_row(before: &[u8]) -> u32 {
    (before.len() as u32 - 1) << 8 | u32::from(before[before.len() - 1])
}

impl Inducer<'_> {
    /// Places the suffix before that of `row`.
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

    /// Places the suffix before each of `len` rows whose low byte is at least `bound` when going
    /// upwards, or below it when going downwards.
    #[inline(always)]
    fn pass<const UPWARDS: bool>(&mut self, simd: impl Simd, start: usize, len: usize, bound: u32) {
        let count = simd.choose_rows::<UPWARDS>(&self.rows[start..start + len], bound, self.chosen);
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
    mut lms: &[u32],
    rows: &mut [u32],
    mut scratch: Arena,
) {
    let Scratch { chosen, starts, l_type_ends } = scratch.take_one();
    starts[0] = 0;
    for byte in 0..256 {
        starts[byte + 1] = starts[byte] + counts[byte];
    }
    let before = &ring.padded[MARGIN - 1..];
    let mut inducer =
        Inducer { before: &before[..ring.len], rows, edges: *window(starts, 0), chosen };

    for byte in (0..256).filter(|&byte| counts[byte] > 0) {
        let mut next = starts[byte] as usize;
        while next < inducer.edges[byte] as usize {
            let len = BATCH.min(inducer.edges[byte] as usize - next);
            inducer.pass::<true>(simd, next, len, byte as u32);
            next += len;
        }
        let count =
            lms.partition_point(|&position| usize::from(ring.bytes()[position as usize]) == byte);
        for part in lms[..count].chunks(BATCH) {
            for (row, &position) in inducer.chosen.iter_mut().zip(part) {
                *row = position << 8 | u32::from(before[position as usize]);
            }
            for nth in 0..part.len().min(BATCH) {
                inducer.place::<true>(inducer.chosen[nth]);
            }
        }
        lms = &lms[count..];
    }

    *l_type_ends = inducer.edges;
    inducer.edges = *window(starts, 1);
    for byte in (0..256).rev().filter(|&byte| counts[byte] > 0) {
        let mut next = starts[byte + 1] as usize;
        while next > starts[byte] as usize {
            // After an equal byte, a suffix is S-type only if this one is.
            let s_type = next > l_type_ends[byte] as usize;
            let len =
                BATCH.min(next - if s_type { inducer.edges[byte] } else { starts[byte] } as usize);
            next -= len;
            inducer.pass::<false>(simd, next, len, byte as u32 + u32::from(s_type));
        }
    }
}

per_tier! {
    /// Fills `rows`. `lms` are the LMS positions in sorted order.
    pub fn induce(ring: Ring, counts: &[u32; 256], lms: &[u32], rows: &mut [u32], scratch: Arena)
        = induce_on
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
