//! Look-up tables for one canonical Huffman code, which may be incomplete or over-full.

use crate::format::MAX_SYMBOLS;
use crate::memory::plain_struct;

pub const MAX_LENGTH: usize = 20;
/// Codes up to this length take one look-up.
const SHORT_BITS: u32 = 9;
/// As many as a 64-bit shift reads of its count.
const LENGTH_BITS: u32 = 6;

pub struct Codeword {
    pub symbol: u16,
    pub length: u32,
}

plain_struct! {
    pub struct Code {
        /// By the next `SHORT_BITS` bits: a symbol above its length, or 0 if `search` must decide.
        short: [u16; 1 << SHORT_BITS],
        /// By length: the end of its codes, left-aligned in `MAX_LENGTH` bits.
        ends: [u32; MAX_LENGTH + 1],
        /// By length: where its symbols begin in `sorted`.
        firsts: [u16; MAX_LENGTH + 1],
        sorted: [u16; MAX_SYMBOLS],
        pub end_of_block: u16,
    }
}

impl Code {
    /// `lengths` are 1 to `MAX_LENGTH`, and end with that of end-of-block.
    pub fn build(&mut self, lengths: &[u8]) {
        self.end_of_block = lengths.len() as u16 - 1;
        let mut counts = [0u16; MAX_LENGTH + 1];
        for &length in lengths {
            counts[usize::from(length)] += 1;
        }
        (self.ends[0], self.firsts[0]) = (0, 0);
        for length in 1..=MAX_LENGTH {
            let span = u32::from(counts[length]) << (MAX_LENGTH - length);
            self.ends[length] = self.ends[length - 1] + span;
            self.firsts[length] = self.firsts[length - 1] + counts[length - 1];
        }
        let mut slots_by_length = self.firsts;
        for (symbol, &length) in lengths.iter().enumerate() {
            let slot = &mut slots_by_length[usize::from(length)];
            self.sorted[usize::from(*slot)] = symbol as u16;
            *slot += 1;
        }

        let mut unfilled = &mut self.short[..];
        for &symbol in &self.sorted[..usize::from(self.firsts[SHORT_BITS as usize + 1])] {
            let length = usize::from(lengths[usize::from(symbol)]);
            let span = unfilled.len().min(1 << (SHORT_BITS as usize - length));
            let (slots, rest) = unfilled.split_at_mut(span);
            slots.fill(symbol << LENGTH_BITS | length as u16);
            unfilled = rest;
        }
        unfilled.fill(0);
    }

    /// The symbols with codes of this length, which is below `MAX_LENGTH`, in the codes' order.
    #[inline(always)]
    pub fn symbols_of(&self, length: u32) -> &[u16] {
        &self.sorted[self.firsts[length as usize].into()..self.firsts[length as usize + 1].into()]
    }

    /// Whether it is below 256, and not end-of-block.
    #[inline(always)]
    pub fn fits_byte(&self, symbol: u16) -> bool {
        symbol < self.end_of_block.min(256)
    }

    /// The code at the top of `bits`, if any is assigned there.
    #[inline(always)]
    pub fn look_up(&self, bits: u64) -> Option<Codeword> {
        match self.short[(bits >> (64 - SHORT_BITS)) as usize] {
            0 => self.search::<{ SHORT_BITS as usize }>(bits),
            entry => Some(Codeword {
                symbol: entry >> LENGTH_BITS,
                length: u32::from(entry) % (1 << LENGTH_BITS),
            }),
        }
    }

    /// As `look_up`, but only for a code of more than `ABOVE` bits.
    #[inline(always)]
    pub fn search<const ABOVE: usize>(&self, bits: u64) -> Option<Codeword> {
        let pattern = (bits >> (64 - MAX_LENGTH)) as u32;
        if !(self.ends[ABOVE]..self.ends[MAX_LENGTH]).contains(&pattern) {
            return None;
        }
        let ends = &self.ends[ABOVE + 1..MAX_LENGTH];
        let length =
            ABOVE + 1 + ends.iter().map(|&end| u32::from(end <= pattern)).sum::<u32>() as usize;
        let nth = (pattern - self.ends[length - 1]) >> (MAX_LENGTH - length);
        let symbol = self.sorted[usize::from(self.firsts[length]) + nth as usize];
        Some(Codeword { symbol, length: length as u32 })
    }
}
