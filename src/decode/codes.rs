//! Look-up tables for one canonical Huffman code, which may be incomplete or over-full.

use crate::format::{MAX_SYMBOLS, RUN_B};
use crate::memory::plain_struct;

pub const MAX_LENGTH: usize = 20;
/// Codes up to this length take one look-up.
pub const SHORT_BITS: u32 = 11;

/// What a code means: its rank in bits 8 to 15, or for a run digit its value in bits 6 and 7; and
/// its length in bits 0 to 5, where a shift instruction finds it without masking.
#[derive(Clone, Copy)]
pub struct Entry(u16);

impl Entry {
    fn new(symbol: u16, length: usize) -> Self {
        Self(length as u16 | if symbol <= RUN_B { (symbol + 1) << 6 } else { (symbol - 1) << 8 })
    }

    #[inline(always)]
    pub fn length(self) -> u32 {
        u32::from(self.0) & 63
    }

    /// 0 for a run digit.
    #[inline(always)]
    pub fn rank(self) -> u8 {
        (self.0 >> 8) as u8
    }

    #[inline(always)]
    pub fn is_digit(self) -> bool {
        self.0 < 256
    }

    /// 0 for a rank.
    #[inline(always)]
    pub fn digit(self) -> u32 {
        u32::from(self.0 as u8) >> 6
    }
}

pub enum Code {
    Symbol(Entry),
    EndOfBlock { length: u32 },
    Unassigned,
}

plain_struct! {
    pub struct Table {
        /// By the next `SHORT_BITS` bits: an entry, or 0 if `search` must decide.
        short: [u16; 1 << SHORT_BITS],
        /// By length: the end of its codes, left-aligned in `MAX_LENGTH` bits.
        ends: [u32; MAX_LENGTH + 1],
        /// By length: where its symbols begin in `sorted`.
        firsts: [u16; MAX_LENGTH + 1],
        sorted: [u16; MAX_SYMBOLS],
        end_of_block: u16,
    }
}

impl Table {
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
        let mut places = self.firsts;
        for (symbol, &length) in lengths.iter().enumerate() {
            let place = &mut places[usize::from(length)];
            self.sorted[usize::from(*place)] = symbol as u16;
            *place += 1;
        }

        let mut unfilled = &mut self.short[..];
        for &symbol in &self.sorted[..usize::from(self.firsts[SHORT_BITS as usize + 1])] {
            let length = usize::from(lengths[usize::from(symbol)]);
            let span = unfilled.len().min(1 << (SHORT_BITS as usize - length));
            let (slots, rest) = unfilled.split_at_mut(span);
            slots.fill(if symbol == self.end_of_block { 0 } else { Entry::new(symbol, length).0 });
            unfilled = rest;
        }
        unfilled.fill(0);
    }

    /// The short code at the top of `bits`, unless it is end-of-block.
    #[inline(always)]
    pub fn look_up(&self, bits: u64) -> Option<Entry> {
        let entry = self.short[(bits >> (64 - SHORT_BITS)) as usize];
        (entry != 0).then_some(Entry(entry))
    }

    /// Any code at the top of `bits`.
    #[inline(always)]
    pub fn search(&self, bits: u64) -> Code {
        let pattern = (bits >> (64 - MAX_LENGTH)) as u32;
        let length = 1 + self.ends[1..].iter().map(|&end| u32::from(end <= pattern)).sum::<u32>();
        let length = length as usize;
        if length > MAX_LENGTH {
            return Code::Unassigned;
        }
        let nth = (pattern - self.ends[length - 1]) >> (MAX_LENGTH - length);
        match self.sorted[usize::from(self.firsts[length]) + nth as usize] {
            symbol if symbol == self.end_of_block => Code::EndOfBlock { length: length as u32 },
            symbol => Code::Symbol(Entry::new(symbol, length)),
        }
    }
}
