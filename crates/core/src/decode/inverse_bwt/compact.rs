//! The inverse BWT in 2.5 bytes a row, as one walk that gives the text a part at a time.
//!
//! Each row holds a 20-bit link and no byte: the rows are sorted, so the byte follows from the
//! row's number. With no room to turn the text round, the links are turned round instead: for
//! `banana`, the rows 3 0 4 1 5 2 become 3 2 5 1 4 0, whose first bytes read `banana`.

use crate::decode::lf_mapping::{BYTE_SHIFT, LastColumn};
use crate::format::Level;
use crate::memory::plain_struct;
use core::ops::Range;

const ROW_BITS: u32 = 20;
const _: () = assert!(Level::MAX.block_size() <= 1 << ROW_BITS);
/// Rows that share an entry of `CompactWalk::least_bytes`.
const COARSE_BITS: u32 = 8;

/// Until the last column is whole, the low part of a row's link holds its byte.
pub fn write_column(column: &mut LastColumn, bytes: &[u8], positions: &[u32], low: &mut [u16]) {
    column.add_runs(bytes, positions, |Range { start, end }, link| {
        let byte = (link >> BYTE_SHIFT) as u8;
        match low[start..].first_chunk_mut::<8>() {
            Some(rows) if end - start <= rows.len() => rows.fill(byte.into()),
            _ => low[start..end].fill(byte.into()),
        }
    });
}

pub struct Links<'a> {
    pub low: &'a mut [u16],
    pub high_nibbles: &'a mut [u8],
}

impl Links<'_> {
    fn get(&self, row: usize) -> usize {
        let high = self.high_nibbles[row / 2] >> (row % 2 * 4) & 15;
        usize::from(high) << 16 | usize::from(self.low[row])
    }

    fn set(&mut self, row: usize, link: usize) {
        let (pair, shift) = (&mut self.high_nibbles[row / 2], row % 2 * 4);
        *pair = *pair & 0xF0 >> shift | ((link >> 16) as u8) << shift;
        self.low[row] = link as u16;
    }
}

plain_struct! {
    /// A walk forwards through the text.
    pub struct CompactWalk {
        row: u32,
        /// For each byte, the end of the rows that begin with it.
        ends: [u32; 256],
        least_bytes: [u8; 1 << (ROW_BITS - COARSE_BITS)],
    }
}

impl CompactWalk {
    /// Links each row to the one before it in the text, then turns the origin's cycle round.
    pub fn begin(&mut self, links: &mut Links, column: &LastColumn, origin: usize) {
        let len = column.len();
        self.ends.iter_mut().zip(column.first_rows()).for_each(|(end, first)| *end = first);
        for row in 0..len {
            let next = &mut self.ends[usize::from(links.low[row] as u8)];
            links.set(row, *next as usize);
            *next += 1;
        }
        let mut byte = 0;
        for (row, least) in (0..len).step_by(1 << COARSE_BITS).zip(&mut self.least_bytes) {
            while self.ends[byte] as usize <= row {
                byte += 1;
            }
            *least = byte as u8;
        }

        let (mut later, mut row) = (origin, links.get(origin));
        while row != origin {
            let earlier = links.get(row);
            links.set(row, later);
            (later, row) = (row, earlier);
        }
        links.set(origin, later);
        self.row = origin as u32;
    }

    pub fn read(&mut self, links: &Links, text: &mut [u8]) {
        let mut row = self.row as usize;
        for slot in text {
            let mut byte = self.least_bytes[row >> COARSE_BITS];
            if self.ends[usize::from(byte)] as usize <= row {
                byte = self.ends.partition_point(|&end| end as usize <= row) as u8;
            }
            *slot = byte;
            row = links.get(row);
        }
        self.row = row as u32;
    }
}
