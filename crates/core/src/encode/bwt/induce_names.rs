//! Induced sorting of a reduced text: `induce` for an alphabet of up to 65,535 names.
//!
//! Most buckets are tiny here, so a pass takes no notice of them. A row's low byte says which pass
//! induces from it: in the names 5 7 3, the row of `3…` is for the pass upwards, since `7 3…` is
//! L-type. A pass follows a bit mask of 64 rows at a time.

use super::ring::Ring;
use super::rows::{self, Column, POSITION_SHIFT, RUN_MASK};
use crate::memory::{Arena, recast};
use crate::simd::{Simd, rarely, window};
use core::hint::select_unpredictable;

/// The bits of a row's low byte: the suffix before it is L-type, or S-type, or the row is LMS and in
/// its final place. Once a row has been induced from, it has none, and its top half is its symbol
/// in the last column.
const UPWARDS: u32 = 0;
const DOWNWARDS: u32 = 1;
const LMS: u32 = 2;
/// One more bit marks a seed or an empty row. Seeds from a reduced text need not be as many as the LMS
/// rows that replace them, so they have room of their own, and some such rows are left at the end.
const VOID: u32 = 3;
/// Rows that are cleared of void ones together.
const BATCH: usize = 128;

pub const fn scratch_size(names: usize) -> usize {
    Arena::size::<u32>(names)
}

struct NameInducer<'a> {
    /// For each position, the name before it.
    before: &'a [[u8; 2]],
    rows: &'a mut [u32],
    /// For each first name, the edge at which the pass adds rows.
    edges: &'a mut [u32],
    /// The row of position 0.
    origin: usize,
}

/// The name before `position` in the top half, and the name at it in the other.
#[inline(always)]
fn pair(before: &[[u8; 2]], position: usize) -> u32 {
    u32::from_be_bytes(recast(*window::<_, 2>(before, position)))
}

impl NameInducer<'_> {
    /// Places the suffix at `position`, which is the one before that of the row in `slot`. Gives its
    /// slot and its row.
    #[inline(always)]
    fn place<const PASS: u32>(&mut self, slot: usize, position: usize, pair: u32) -> (usize, u32) {
        let (row, before, first) = (self.rows[slot], pair >> 16, pair & 0xFFFF);
        self.rows[slot] = first << 16 | row & (RUN_MASK | 1 << VOID);

        let edge = &mut self.edges[first as usize];
        let at = if PASS == UPWARDS { *edge } else { *edge - 1 } as usize;
        *edge = if PASS == UPWARDS { *edge + 1 } else { *edge - 1 };
        let goes_on = if PASS == UPWARDS { before >= first } else { before <= first };
        let moved = (position as u32) << POSITION_SHIFT;
        let stopped =
            if PASS == UPWARDS { moved | 1 << DOWNWARDS } else { before << 16 | 1 << LMS };
        self.rows[at] = select_unpredictable(goes_on, moved | 1 << PASS, stopped) | row & RUN_MASK;
        (at, self.rows[at])
    }

    #[inline(always)]
    fn induce_from<const PASS: u32>(&mut self, slot: usize) -> (usize, u32) {
        let position = rows::position(self.rows[slot]).wrapping_sub(1);
        // One check finds both ends of the text.
        let inner = &self.before[1..];
        if position.wrapping_sub(1) < inner.len().saturating_sub(1) {
            return self.place::<PASS>(slot, position, pair(inner, position - 1));
        }
        rarely();
        let position = position.min(self.before.len() - 2);
        let placed = self.place::<PASS>(slot, position, pair(self.before, position));
        if position == 0 {
            self.origin = placed.0;
        }
        placed
    }

    #[inline(always)]
    fn pass<const PASS: u32>(&mut self, simd: impl Simd) {
        let windows = self.rows.len() / 64;
        for nth in 0..windows {
            let start = 64 * if PASS == UPWARDS { nth } else { windows - 1 - nth };
            // The next row is always the lowest bit.
            let lane = |offset: usize| if PASS == UPWARDS { offset } else { offset ^ 63 };
            let mut waiting = simd.rows_with_bit(window(self.rows, start), PASS);
            if PASS == DOWNWARDS {
                waiting = waiting.reverse_bits();
            }
            while waiting != 0 {
                let (at, row) =
                    self.induce_from::<PASS>(start + lane(waiting.trailing_zeros() as usize));
                waiting &= waiting - 1;
                if at.wrapping_sub(start) < 64 {
                    rarely();
                    waiting |= u64::from(row >> PASS & 1) << lane(at - start);
                }
            }
        }
    }
}

#[inline(always)]
fn induce_on(
    simd: impl Simd,
    ring: Ring,
    starts: &[u32],
    seeds: &mut [u32],
    rows: &mut [u32],
    mut scratch: Arena,
) -> usize {
    let (ends, starts) = (&starts[1..], &starts[..starts.len() - 1]);
    let before = &ring.before().as_chunks().0[..ring.symbols() + 1];
    let rows = &mut rows[..(ends[ends.len() - 1] as usize).next_multiple_of(64)];
    let edges = scratch.take(ends.len());
    rows.fill(1 << VOID);
    edges.copy_from_slice(ends);
    for seed in seeds.iter_mut().rev() {
        let pair = pair(ring.before().as_chunks().0, rows::position(*seed));
        let (before, first) = (pair >> 16, pair & 0xFFFF);
        edges[first as usize] -= 1;
        rows[edges[first as usize] as usize] = *seed & !0xFF | 1 << UPWARDS | 1 << VOID;
        *seed = before << 16 | *seed & RUN_MASK;
    }

    let mut inducer = NameInducer { before, rows, edges, origin: 0 };
    inducer.edges.copy_from_slice(starts);
    inducer.pass::<UPWARDS>(simd);
    inducer.edges.copy_from_slice(ends);
    inducer.pass::<DOWNWARDS>(simd);
    let suffixes = |&row: &u32| if row & 1 << VOID == 0 { rows::run(row) as u32 } else { 0 };
    inducer.rows[..inducer.origin].iter().map(suffixes).sum::<u32>() as usize
}

per_tier! {
    /// Fills `rows` from the `seeds`, and gives the origin. `starts` has each name's first row, and
    /// then the number of rows.
    pub fn induce(ring: Ring, starts: &[u32], seeds: &mut [u32], rows: &mut [u32], scratch: Arena) -> usize
        = induce_on, up_to = avx2
}

#[inline(always)]
fn last_column_on(
    simd: impl Simd,
    runs: Option<&[u32]>,
    rows: &[u32],
    names: &mut [u16],
    len: usize,
) {
    let name = |row: u32| (row >> 16) as u16;
    let Some(seeds) = runs else {
        return names.iter_mut().zip(rows).for_each(|(symbol, &row)| *symbol = name(row));
    };
    let mut column = Column::new(names, len, seeds, name);
    // With room for a wide store.
    let mut filled = [0; BATCH + 16];
    for part in rows.chunks(BATCH) {
        let count = simd.choose_rows::<false>(part, 1 << VOID, &mut filled);
        for &row in &filled[..count] {
            column.write(row, name(row), row & 1 << LMS != 0);
        }
    }
}

per_tier! {
    /// Writes the last column's `len` names, in the machine's byte order, from what `induce` left.
    pub fn last_column(runs: Option<&[u32]>, rows: &[u32], names: &mut [u16], len: usize) = last_column_on, up_to = avx2
}
