//! Look-up tables for one canonical Huffman code, which may be incomplete or over-full.

use crate::format::MAX_SYMBOLS;
use crate::memory::plain_struct;
use crate::simd::window_mut;

pub const MAX_LENGTH: usize = 20;
/// Codes up to this length take one look-up.
const SHORT_BITS: u32 = 9;
/// Entries that are written at once, and may be spoilt past a table's end.
const FILLED: usize = 16;
/// As many as a 64-bit shift reads of its count.
const LENGTH_BITS: u32 = 6;

pub struct Codeword {
    pub symbol: u16,
    pub length: u32,
}

plain_struct! {
    pub struct Code {
        /// By the next bits: a symbol above its length, or 0 if `search` must decide.
        short: [u16; (1 << SHORT_BITS) + FILLED],
        /// 64 less the bits that `short` goes by. Those are fewer than `SHORT_BITS` if no code is so
        /// long, since a tiny block would feel the filling of a whole table.
        short_shift: u32,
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
        let (mut counts, mut longest) = ([0u16; MAX_LENGTH + 1], 1);
        for &length in lengths {
            counts[usize::from(length)] += 1;
            longest = longest.max(length);
        }
        let (mut end, mut first) = (0, 0);
        for (length, count) in counts.into_iter().enumerate() {
            end += u32::from(count) << (MAX_LENGTH - length);
            (self.ends[length], self.firsts[length]) = (end, first);
            first += count;
        }
        let mut slots_by_length = self.firsts;
        for (symbol, &length) in lengths.iter().enumerate() {
            let slot = &mut slots_by_length[usize::from(length)];
            self.sorted[usize::from(*slot)] = symbol as u16;
            *slot += 1;
        }

        let bits = usize::from(longest).min(SHORT_BITS as usize);
        self.short_shift = u64::BITS - bits as u32;
        let mut filled = 0;
        for &symbol in &self.sorted[..usize::from(self.firsts[bits + 1])] {
            let length = usize::from(lengths[usize::from(symbol)]);
            // An over-full code has symbols that get no entries.
            let end = (filled + (1 << (bits - length))).min(1 << bits);
            loop {
                *window_mut(&mut self.short, filled) =
                    [symbol << LENGTH_BITS | length as u16; FILLED];
                filled += FILLED;
                if filled >= end {
                    break;
                }
            }
            filled = end;
        }
        self.short[filled..1 << bits].fill(0);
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
        match self.short[bits.wrapping_shr(self.short_shift) as usize] {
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
