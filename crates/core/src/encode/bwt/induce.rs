//! Induced sorting: all suffixes, given the sorted LMS ones (Nong, Zhang and Chan, 2009).
//!
//! Suffixes with the same first byte are in the order of the suffixes one byte on: `ab…` before
//! `an…` puts `nab…` before `nan…`. A pass upwards places the L-type suffixes, and a pass downwards
//! the S-type. The low byte of each of the `rows` is the byte before its suffix, so choosing rows needs
//! no text, and the last column is their low bytes. Rows are chosen a batch at a time, so neither loop
//! has a branch to mispredict.

use super::ring::Ring;
use super::rows::{self, Column, POSITION_SHIFT, RUN_MASK};
use crate::memory::{Arena, plain_struct};
use crate::simd::{Simd, prefetch, unrolled, window};

/// Rows that are looked at together.
const BATCH: usize = 1024;
/// With room for a wide store.
type Chosen = [u32; BATCH + 16];
/// How far beyond an edge the rows are fetched.
const AHEAD: usize = 32;

/// Neighbours in the text use different counters, so that equal bytes do not wait for each other.
type Counters = [[u32; 256]; 4];

plain_struct! {
    struct InductionScratch {
        chosen: Chosen,
        edges: [u32; 256],
        /// For each first byte, where its L-type rows end.
        l_type_ends: [u32; 256],
    }
}

pub const SCRATCH_SIZE: usize = Arena::size::<InductionScratch>(1);
const _: () = assert!(size_of::<Counters>() <= SCRATCH_SIZE);

pub fn count_bytes(text: &[u8], totals: &mut [u32], mut scratch: Arena) {
    let counts: &mut Counters = scratch.take_one();
    counts.as_flattened_mut().fill(0);
    let (fours, rest) = text.as_chunks::<4>();
    for four in fours {
        for (counts, &byte) in counts.iter_mut().zip(four) {
            counts[usize::from(byte)] += 1;
        }
    }
    rest.iter().for_each(|&byte| counts[0][usize::from(byte)] += 1);
    for (byte, total) in (0..256).zip(totals) {
        *total = counts.iter().map(|counts| counts[byte]).sum();
    }
}

struct Inducer<'a> {
    /// For each position, the byte before it.
    before: &'a [u8],
    rows: &'a mut [u32],
    /// For each first byte, the edge at which the pass adds rows.
    edges: &'a mut [u32; 256],
    chosen: &'a mut Chosen,
}

/// The row before that of position 0.
#[cold]
#[inline(always)]
fn last_row(before: &[u8], row: u32) -> u32 {
    (before.len() as u32 - 1) << POSITION_SHIFT
        | row & RUN_MASK
        | u32::from(before[before.len() - 1])
}

/// Places the suffix before that of each chosen row. It is the same on every tier.
#[inline(never)]
fn place<const UPWARDS: bool>(
    chosen: &[u32],
    before: &[u8],
    edges: &mut [u32; 256],
    rows: &mut [u32],
) {
    let mut place = |row: u32| {
        let earlier = row.wrapping_sub(1 << POSITION_SHIFT);
        let new_row = match before.get(rows::position(earlier)) {
            Some(&byte) => earlier & !0xFF | u32::from(byte),
            None => last_row(before, row),
        };
        let edge = &mut edges[usize::from(row as u8)];
        let at = if UPWARDS { *edge } else { *edge - 1 } as usize;
        *edge = if UPWARDS { *edge + 1 } else { *edge - 1 };
        rows[at] = new_row;
        prefetch(rows, if UPWARDS { at + AHEAD } else { at.wrapping_sub(AHEAD) });
    };
    let (fours, rest) = chosen.as_chunks::<4>();
    if UPWARDS {
        fours.iter().for_each(|four| {
            unrolled!(nth in 0..4 => { place(four[nth]) });
        });
        rest.iter().for_each(|&row| place(row));
    } else {
        rest.iter().rev().for_each(|&row| place(row));
        fours.iter().rev().for_each(|four| {
            unrolled!(nth in 0..4 => { place(four[3 - nth]) });
        });
    }
}

impl Inducer<'_> {
    /// Places the suffix before each of `len` rows whose low byte is at least `bound` when going
    /// upwards, or below it when going downwards.
    #[inline(always)]
    fn pass<const UPWARDS: bool>(&mut self, simd: impl Simd, start: usize, len: usize, bound: u32) {
        let count = simd.choose_rows::<UPWARDS>(&self.rows[start..start + len], bound, self.chosen);
        place::<UPWARDS>(&self.chosen[..count], self.before, self.edges, self.rows);
    }
}

#[inline(always)]
fn induce_on(
    simd: impl Simd,
    ring: Ring,
    starts: &[u32; 257],
    mut seeds: &[u32],
    rows: &mut [u32],
    mut scratch: Arena,
) {
    let InductionScratch { chosen, edges, l_type_ends } = scratch.take_one();
    *edges = *window(starts, 0);
    let mut inducer = Inducer { before: &ring.before()[..ring.len], rows, edges, chosen };
    // A short text would feel a search through all the bytes.
    let least = starts[1..].partition_point(|&end| end == 0);
    let bytes = least..starts[..256].partition_point(|&start| start < starts[256]);
    let in_use = bytes.filter(|&byte| starts[byte] < starts[byte + 1]);

    for byte in in_use.clone() {
        let mut next = starts[byte] as usize;
        while next < inducer.edges[byte] as usize {
            let len = BATCH.min(inducer.edges[byte] as usize - next);
            inducer.pass::<true>(simd, next, len, byte as u32);
            next += len;
        }
        let here = |&seed: &u32| usize::from(ring.bytes()[rows::position(seed)]) == byte;
        let (now, later) = seeds.split_at(seeds.partition_point(here));
        for batch in now.chunks(BATCH) {
            // A loop this short has many loads under way at once.
            for (row, &seed) in inducer.chosen.iter_mut().zip(batch) {
                *row = seed | u32::from(ring.before()[rows::position(seed)]);
            }
            place::<true>(
                &inducer.chosen[..batch.len()],
                inducer.before,
                inducer.edges,
                inducer.rows,
            );
        }
        seeds = later;
    }

    *l_type_ends = *inducer.edges;
    *inducer.edges = *window(starts, 1);
    for byte in in_use.rev() {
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
    /// Fills `rows` from the `seeds`. `starts` has each byte's first row, and then the number of rows.
    /// Built for AVX-512, it is a little slower on Zen 5.
    pub fn induce(ring: Ring, starts: &[u32; 257], seeds: &[u32], rows: &mut [u32], scratch: Arena)
        = induce_on, up_to = avx2
}

#[inline(always)]
fn last_column_on(
    _: impl Simd,
    starts: &[u32; 257],
    runs: Option<&[u32]>,
    rows: &[u32],
    (column, len): (&mut [u8], usize),
    mut scratch: Arena,
) -> usize {
    let origin = rows::origin(rows);
    let Some(seeds) = runs else {
        column.iter_mut().zip(rows).for_each(|(byte, &row)| *byte = row as u8);
        return origin;
    };
    let InductionScratch { l_type_ends, .. } = scratch.take_one();
    let mut column = Column::new(column, len, seeds, |seed| seed as u8);
    for (byte, &l_type_end) in l_type_ends.iter().enumerate() {
        for &row in &rows[starts[byte] as usize..l_type_end as usize] {
            column.repeat(row, row as u8);
        }
        for &row in &rows[l_type_end as usize..starts[byte + 1] as usize] {
            column.write(row, row as u8, row as u8 > byte as u8);
        }
    }
    rows::suffixes(&rows[..origin])
}

per_tier! {
    /// Writes the last column from what `induce` left in `rows` and the scratch, and gives the origin.
    /// `runs` are the seeds, if they came from a reduced text.
    pub fn last_column(starts: &[u32; 257], runs: Option<&[u32]>, rows: &[u32], column: (&mut [u8], usize), scratch: Arena)
        -> usize = last_column_on, up_to = avx2
}
