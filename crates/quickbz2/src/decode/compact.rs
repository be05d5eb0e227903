//! The inverse block sort in 2.5 bytes a row, for `small` mode and for when memory is refused.
//!
//! Each row holds a 20-bit link and no byte: the byte follows from the row's number.

use super::links::Column;
use crate::memory::{Arena, plain_struct};

/// Rows that share an entry of `Walk::least_bytes`.
const COARSE_BITS: u32 = 8;

pub const fn size(block_size: usize) -> usize {
    Arena::size::<u16>(block_size) + Arena::size::<u8>(block_size.div_ceil(2))
}

pub struct Rows<'a> {
    low: &'a mut [u16],
    high_nibbles: &'a mut [u8],
}

impl<'a> Rows<'a> {
    pub fn new(memory: &mut Arena<'a>, block_size: usize) -> Self {
        Self { low: memory.take(block_size), high_nibbles: memory.take(block_size.div_ceil(2)) }
    }

    /// Until the column is whole, a row holds its byte.
    pub fn add_runs(&mut self, column: &mut Column, bytes: &[u8], places: &[u32]) {
        column.add_runs(bytes, places, |start, len, link| {
            let (end, byte) = (start + len as usize, link as u8);
            match self.low[start..].first_chunk_mut() {
                Some(rows) if end - start <= 8 => *rows = [byte.into(); 8],
                _ => self.low[start..end].fill(byte.into()),
            }
        });
    }

    fn link(&self, row: usize) -> usize {
        let high = self.high_nibbles[row / 2] >> (row % 2 * 4) & 15;
        usize::from(high) << 16 | usize::from(self.low[row])
    }

    fn set_link(&mut self, row: usize, link: usize) {
        let (pair, shift) = (&mut self.high_nibbles[row / 2], row % 2 * 4);
        *pair = *pair & 0xF0 >> shift | ((link >> 16) as u8) << shift;
        self.low[row] = link as u16;
    }
}

plain_struct! {
    /// A walk forwards through the text.
    pub struct Walk {
        row: u32,
        /// For each byte, the end of the rows that begin with it.
        ends: [u32; 256],
        least_bytes: [u8; 1 << (20 - COARSE_BITS)],
    }
}

impl Walk {
    /// Links each row to the one before it in the text, then turns the origin's cycle round.
    pub fn begin(&mut self, rows: &mut Rows, column: &Column, origin: usize) {
        let len = column.len as usize;
        self.ends = column.first_rows();
        for row in 0..len {
            let next = &mut self.ends[usize::from(rows.low[row] as u8)];
            rows.set_link(row, *next as usize);
            *next += 1;
        }
        let mut byte = 0;
        for (row, least) in (0..len).step_by(1 << COARSE_BITS).zip(&mut self.least_bytes) {
            while self.ends[byte] as usize <= row {
                byte += 1;
            }
            *least = byte as u8;
        }

        let (mut later, mut row) = (origin, rows.link(origin));
        while row != origin {
            let earlier = rows.link(row);
            rows.set_link(row, later);
            (later, row) = (row, earlier);
        }
        rows.set_link(origin, later);
        self.row = origin as u32;
    }

    pub fn read(&mut self, rows: &Rows, text: &mut [u8]) {
        let mut row = self.row as usize;
        for slot in text {
            let mut byte = self.least_bytes[row >> COARSE_BITS];
            if self.ends[usize::from(byte)] as usize <= row {
                byte = self.ends.partition_point(|&end| end as usize <= row) as u8;
            }
            *slot = byte;
            row = rows.link(row);
        }
        self.row = row as u32;
    }
}
