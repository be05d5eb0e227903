//! Turns the last column into symbols: a rank where the byte changes, and digits for the runs.
//!
//! No list is kept. A byte's rank is the number of other bytes used since its last use: the steps
//! since then, less those whose byte has been used again. That is a count of bits.

use super::sort::MARGIN;
use crate::memory::{Arena, plain_struct};
use crate::simd::{Simd, list_set_bits, window, window_mut};

/// Symbols that may be written past the column's length.
pub const SLACK: usize = 16;
/// Changes that are gathered before they are ranked.
const BATCH: usize = 2048;
/// Steps between renumberings. With 256 bytes, times then stay below 512.
const EPOCH: usize = 256;

plain_struct! {
    struct Scratch {
        places: [u32; BATCH + 64 + 8],
        bytes: [u8; BATCH + 64],
    }
}

struct Recency {
    /// When each byte was last used. Between epochs, these are `0..used`.
    times: [u16; 256],
    /// The bytes in use.
    bytes: [u8; 256],
    used: usize,
}

impl Recency {
    #[inline(always)]
    fn new(used: &[bool; 256]) -> Self {
        let mut recency = Self { times: [0; 256], bytes: [0; 256], used: 0 };
        for byte in (0..=255).rev() {
            recency.times[usize::from(byte)] = recency.used as u16;
            recency.bytes[recency.used % 256] = byte;
            recency.used += usize::from(used[usize::from(byte)]);
        }
        recency
    }

    /// Replaces at most `EPOCH` bytes by their ranks.
    #[inline(always)]
    fn rank(&mut self, bytes: &mut [u8]) {
        const ONES: u64 = 0x0101_0101_0101_0101;
        // A bit for each time whose byte was used again; and in byte `w` of `later`, how many such
        // bits the words after `w` have.
        let (mut reused, mut later) = ([0u64; 8], 0u64);
        let mut now = self.used;
        for slot in bytes {
            let then =
                usize::from(core::mem::replace(&mut self.times[usize::from(*slot)], now as u16));
            let word = then / 64 % 8;
            let skipped = (reused[word] >> (then % 64)).count_ones() as usize
                + (later >> (8 * word)) as usize;
            *slot = (now - then - 1).wrapping_sub(skipped) as u8;
            reused[word] |= 1 << (then % 64);
            later = later.wrapping_add(!(u64::MAX << (8 * word)) & ONES);
            now += 1;
        }

        let mut total = 0;
        let earlier = reused.map(|word| {
            total += word.count_ones();
            total - word.count_ones()
        });
        for &byte in &self.bytes[..self.used] {
            let time = &mut self.times[usize::from(byte)];
            let word = usize::from(*time) / 64 % 8;
            *time -= (earlier[word] + (reused[word] << (63 - *time % 64)).count_ones()) as u16;
        }
    }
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

/// Writes the run of `gap - 1` bytes, then `symbol`. The run's digits are the bits of `gap` below
/// its top one.
#[inline(always)]
fn write(symbols: &mut [u16], mut len: usize, mut gap: u32, symbol: u16) -> usize {
    while gap > 255 {
        *window_mut(symbols, len) = DIGITS[gap as usize % 256];
        (len, gap) = (len + 8, gap >> 8);
    }
    let (slots, digits) = (window_mut(symbols, len), (gap | 1).ilog2() as usize);
    *slots = DIGITS[gap as usize];
    slots[digits] = symbol;
    len + digits + 1
}

#[inline(always)]
fn encode_on(
    simd: impl Simd,
    padded: &mut [u8],
    len: usize,
    used: &[bool; 256],
    symbols: &mut [u16],
    mut scratch: Arena,
) -> usize {
    let Scratch { places, bytes } = scratch.take_one();
    let mut recency = Recency::new(used);
    // The front byte stands before the column, and the column's last byte after it.
    padded[MARGIN - 1] = recency.bytes[recency.used - 1];
    let last = padded[MARGIN + len - 1];
    padded[MARGIN + len..][..64].fill(last);
    let (before, column) = (&padded[MARGIN - 1..], &padded[MARGIN..]);

    let (mut written, mut previous, mut start) = (0, u32::MAX, 0);
    while start < len {
        let mut count = 0;
        while start < len && count < BATCH - 64 {
            let changes = !simd.equal(window(before, start), window(column, start));
            count += list_set_bits(changes, start as u32, window_mut(places, count));
            start += 64;
        }
        for (byte, &place) in bytes.iter_mut().zip(&places[..count]) {
            *byte = column[place as usize];
        }
        for epoch in bytes[..count].chunks_mut(EPOCH) {
            recency.rank(epoch);
        }
        for (&rank, &place) in bytes.iter().zip(&places[..count]) {
            written = write(symbols, written, place.wrapping_sub(previous), u16::from(rank) + 1);
            previous = place;
        }
    }
    write(symbols, written, (len as u32).wrapping_sub(previous), recency.used as u16 + 1)
}

per_tier! {
    /// Codes the column of `len` bytes that lies between margins, and says how many symbols it took.
    pub fn encode(padded: &mut [u8], len: usize, used: &[bool; 256], symbols: &mut [u16], scratch: Arena)
        -> usize = encode_on
}
