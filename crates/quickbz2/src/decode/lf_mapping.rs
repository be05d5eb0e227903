//! The LF mapping leads from a row of the sorted block to the row one byte earlier in the text: the
//! nth occurrence of a byte in the last column is the nth row that begins with that byte. In
//! `nnbaaa` the first rows of `a`, `b` and `n` are 0, 3 and 4, so the mapping is 4 5 3 0 1 2.
//!
//! A row's link is `occurrence << 8 | byte`, and the byte's first row is added when it is followed.
//! That needs no counts from later in the column, so there is no second pass, and a run is one
//! vector store.

use crate::memory::plain_struct;
use crate::simd::{Simd, prefetch, window_mut};

/// Links written at once. So many may be spoilt past the column's end.
pub const SLACK: usize = 8;
/// How far ahead of the writing the links' memory is fetched.
const FETCH_AHEAD: usize = 512;

plain_struct! {
    pub struct LastColumn {
        /// For each byte, its next link.
        next_links: [u32; 256],
        len: u32,
        /// The byte that fills the column from `len` up to the next byte's position.
        front: u32,
    }
}

impl LastColumn {
    /// Empties the column. `front` is the byte that MTF index 0 names at first.
    pub fn begin(&mut self, front: u8) {
        self.next_links = core::array::from_fn(|byte| byte as u32);
        (self.len, self.front) = (0, front.into());
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len as usize
    }

    /// Calls `write(start, length, first link)` for the run that ends at each byte's position.
    #[inline(always)]
    pub fn add_runs(
        &mut self,
        bytes: &[u8],
        positions: &[u32],
        mut write: impl FnMut(usize, u32, u32),
    ) {
        let mut run = (self.len, self.front as u8);
        let ((fours, rest), position_fours) =
            (bytes.as_chunks::<4>(), positions.as_chunks::<4>().0);
        for (bytes, positions) in fours.iter().zip(position_fours) {
            self.add_run(&mut run, (positions[0], bytes[0]), &mut write);
            self.add_run(&mut run, (positions[1], bytes[1]), &mut write);
            self.add_run(&mut run, (positions[2], bytes[2]), &mut write);
            self.add_run(&mut run, (positions[3], bytes[3]), &mut write);
        }
        for (&byte, &position) in rest.iter().zip(&positions[4 * fours.len()..]) {
            self.add_run(&mut run, (position, byte), &mut write);
        }
        (self.len, self.front) = (run.0, run.1.into());
    }

    /// Writes `run`, which is a position and a byte, up to the `next` one.
    #[inline(always)]
    fn add_run(
        &mut self,
        run: &mut (u32, u8),
        next: (u32, u8),
        write: &mut impl FnMut(usize, u32, u32),
    ) {
        let (start, byte) = core::mem::replace(run, next);
        let (link, len) = (self.next_links[usize::from(byte)], next.0 - start);
        self.next_links[usize::from(byte)] = link + (len << 8);
        write(start as usize, len, link);
    }

    /// For each byte, the first row that begins with it.
    pub fn first_rows(&self) -> [u32; 256] {
        let mut rows = 0;
        self.next_links.map(|link| {
            rows += link >> 8;
            rows - (link >> 8)
        })
    }
}

#[inline(always)]
fn write_on(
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
        |mut start, mut len, mut first| {
            *window_mut(links, start) = simd.ramp(first, 1 << 8);
            prefetch(links, start + FETCH_AHEAD);
            while len > SLACK as u32 {
                (start, len) = (start + SLACK, len - SLACK as u32);
                first += (SLACK as u32) << 8;
                *window_mut(links, start) = simd.ramp(first, 1 << 8);
                prefetch(links, start + FETCH_AHEAD);
            }
        },
    );
}

per_tier!(pub fn write(column: &mut LastColumn, bytes: &[u8], positions: &[u32], links: &mut [u32]) = write_on);
