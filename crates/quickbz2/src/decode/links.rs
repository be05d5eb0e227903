//! Writes the last column as links that lead backwards through the text.
//!
//! A link is `occurrence << 8 | byte`: the row before it in the text is the byte's first row plus
//! the occurrence. That needs no counts from later in the column, so there is no second pass, and a
//! run is one vector store.

use crate::memory::plain_struct;
use crate::simd::{Simd, prefetch, window_mut};

/// Links written at once. So many may be spoilt past the column's end.
pub const SLACK: usize = 8;
/// How far ahead of the writing the links' memory is fetched.
const FETCH_AHEAD: usize = 512;

plain_struct! {
    pub struct Column {
        /// For each byte, its next link.
        next_links: [u32; 256],
        pub len: u32,
        /// The byte that fills the column from `len` up to the next rank's place.
        front: u32,
    }
}

impl Column {
    pub fn new(front: u8) -> Self {
        Self { next_links: core::array::from_fn(|byte| byte as u32), len: 0, front: front.into() }
    }

    /// Calls `write(start, length, first link)` for the run that ends at each rank's place.
    #[inline(always)]
    pub fn add_runs(
        &mut self,
        bytes: &[u8],
        places: &[u32],
        mut write: impl FnMut(usize, u32, u32),
    ) {
        let mut run = (self.len, self.front as u8);
        let ((fours, rest), place_fours) = (bytes.as_chunks::<4>(), places.as_chunks::<4>().0);
        for (bytes, places) in fours.iter().zip(place_fours) {
            self.add_run(&mut run, (places[0], bytes[0]), &mut write);
            self.add_run(&mut run, (places[1], bytes[1]), &mut write);
            self.add_run(&mut run, (places[2], bytes[2]), &mut write);
            self.add_run(&mut run, (places[3], bytes[3]), &mut write);
        }
        for (&byte, &place) in rest.iter().zip(&places[4 * fours.len()..]) {
            self.add_run(&mut run, (place, byte), &mut write);
        }
        (self.len, self.front) = (run.0, run.1.into());
    }

    /// Writes `run`, which is a place and a byte, up to the `next` one.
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
fn write_on(simd: impl Simd, column: &mut Column, bytes: &[u8], places: &[u32], links: &mut [u32]) {
    column.add_runs(
        bytes,
        places,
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

per_tier!(pub fn write(column: &mut Column, bytes: &[u8], places: &[u32], links: &mut [u32]) = write_on);
