//! The second run-length stage (RLE2): MTF indices become the symbols that Huffman codes. An index
//! above 0 becomes that plus 1. A run of zeros is counted in the digits RUNA (symbol 0, worth 1) and
//! RUNB (symbol 1, worth 2), lowest first: 2 0 2 2 0 0 gives 3 RUNA 3 3 RUNB.
//!
//! The digits are the bits of the run's length plus 1, less the top one, so a table writes them all
//! at once, and a run of no zeros needs no branch.

use crate::simd::window_mut;

/// The symbols so far.
pub struct Writer<'a> {
    pub symbols: &'a mut [u16],
    pub len: usize,
    /// The place of the last change.
    pub previous: u32,
}

/// The bits of a byte, lowest first.
static DIGITS: [[u16; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut index = 0;
    while index < 256 * 8 {
        table[index / 8][index % 8] = ((index / 8) >> (index % 8)) as u16 & 1;
        index += 1;
    }
    table
};

impl Writer<'_> {
    /// Writes the run up to `place`, then `symbol`. The run's digits are the bits of the gap below
    /// its top one.
    #[inline(always)]
    pub fn write(&mut self, place: u32, symbol: u16) {
        let mut gap = place.wrapping_sub(core::mem::replace(&mut self.previous, place));
        while gap > 255 {
            *window_mut(self.symbols, self.len) = DIGITS[gap as usize % 256];
            (self.len, gap) = (self.len + 8, gap >> 8);
        }
        let (slots, digits) = (window_mut(self.symbols, self.len), (gap | 1).ilog2() as usize);
        *slots = DIGITS[gap as usize];
        slots[digits] = symbol;
        self.len += digits + 1;
    }

    #[inline(always)]
    pub fn write_indices(&mut self, places: &[u32], indices: &[u8]) {
        // A copy can live in registers.
        let mut local = Writer { symbols: self.symbols, ..*self };
        for (&place, &index) in places.iter().zip(indices) {
            local.write(place, u16::from(index) + 1);
        }
        (self.len, self.previous) = (local.len, local.previous);
    }
}
