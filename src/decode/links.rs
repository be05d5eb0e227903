//! Writes the last column as links that lead backwards through the text.
//!
//! A link is `occurrence << 8 | byte`: the row before it in the text is the byte's first row plus
//! the occurrence. That needs no counts from later in the column, so there is no second pass, and a
//! run is one vector store.

use crate::memory::plain_struct;
use crate::simd::{Simd, window_mut};

/// Links written at once. So many may be spoilt past the column's end.
pub const SLACK: usize = 8;

plain_struct! {
    pub struct Column {
        /// How often each byte has occurred.
        pub counts: [u32; 256],
        pub len: u32,
        /// The byte that fills the column from `len` up to the next rank's place.
        pub front: u32,
    }
}

impl Column {
    /// Calls `write(start, end, byte, occurrence)` for the run that ends at each rank's place.
    #[inline(always)]
    pub fn add_runs(
        &mut self,
        bytes: &[u8],
        offsets: &[u32],
        mut write: impl FnMut(usize, usize, u8, u32),
    ) {
        let (mut start, mut byte) = (self.len as usize, self.front as u8);
        for (index, (&next, &offset)) in bytes.iter().zip(offsets).enumerate() {
            let end = offset as usize + index;
            let occurrence = self.counts[usize::from(byte)];
            self.counts[usize::from(byte)] = occurrence + (end - start) as u32;
            write(start, end, byte, occurrence);
            (start, byte) = (end, next);
        }
        (self.len, self.front) = (start as u32, byte.into());
    }

    /// For each byte, the first row that begins with it.
    pub fn first_rows(&self) -> [u32; 256] {
        let mut rows = 0;
        self.counts.map(|count| {
            rows += count;
            rows - count
        })
    }
}

#[inline(always)]
fn write_on(_: impl Simd, column: &mut Column, bytes: &[u8], offsets: &[u32], links: &mut [u32]) {
    column.add_runs(
        bytes,
        offsets,
        #[inline(always)]
        |mut start, end, byte, occurrence| {
            let mut first = occurrence << 8 | u32::from(byte);
            loop {
                *window_mut::<u32, SLACK>(links, start) =
                    core::array::from_fn(|n| first + ((n as u32) << 8));
                start += SLACK;
                if start >= end {
                    break;
                }
                first += (SLACK as u32) << 8;
            }
        },
    );
}

per_tier!(pub fn write(column: &mut Column, bytes: &[u8], offsets: &[u32], links: &mut [u32]) = write_on);
