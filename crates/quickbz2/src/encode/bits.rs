//! Writes a block's bits, and joins blocks into a stream.
//!
//! A block is written as if it began on a byte, so it needs nothing from the one before it. The
//! stream then shifts it into place.

use super::Coded;
use super::sort::Sorted;
use super::tables::Tables;
use crate::format::{
    BLOCK_MAGIC, END_MAGIC, GROUP_SIZE, Level, MAGIC_BITS, MAX_TABLES, STREAM_MAGIC,
};
use crate::simd::{Simd, window, window_mut};

/// Bytes before a block's bits, so that shifting it in place never overtakes the reading.
pub const HEADROOM: usize = 16;

/// The low `count` bits of `bits` are not yet final. Each store spoils up to 8 bytes.
struct Writer<'a> {
    buffer: &'a mut [u8],
    len: usize,
    bits: u64,
    count: u32,
}

impl Writer<'_> {
    /// Up to 56 bits can be added between stores.
    #[inline(always)]
    fn add(&mut self, value: u64, length: u32) {
        self.bits = self.bits << length | value;
        self.count += length;
    }

    #[inline(always)]
    fn store(&mut self) {
        *window_mut(self.buffer, self.len) = self.bits.wrapping_shl(64 - self.count).to_be_bytes();
        self.len += self.count as usize / 8;
        self.count %= 8;
    }

    #[inline(always)]
    fn put(&mut self, value: u64, length: u32) {
        self.add(value, length);
        self.store();
    }
}

pub struct Block<'a> {
    pub crc: u32,
    pub sorted: &'a Sorted,
    pub tables: &'a Tables,
    pub selectors: &'a [u8],
    pub symbols: &'a [u16],
}

#[inline(always)]
fn write_map(writer: &mut Writer, used: &[bool; 256]) {
    let bits = |flags: &[bool; 16]| flags.iter().fold(0, |bits, &flag| bits << 1 | u64::from(flag));
    let rows: [u64; 16] = core::array::from_fn(|row| bits(window(used, 16 * row)));
    writer.put(bits(&rows.map(|row| row != 0)), 16);
    for row in rows.into_iter().filter(|&row| row != 0) {
        writer.put(row, 16);
    }
}

#[inline(always)]
fn write_selectors(writer: &mut Writer, selectors: &[u8]) {
    writer.put(selectors.len() as u64, 15);
    let mut ranks: [u8; 8] = core::array::from_fn(|table| table as u8);
    for &table in selectors {
        let rank = ranks[usize::from(table % 8)];
        ranks = ranks.map(|other| if other == rank { 0 } else { other + u8::from(other < rank) });
        writer.put((2 << rank) - 2, u32::from(rank) + 1);
    }
}

#[inline(always)]
fn write_lengths(writer: &mut Writer, lengths: &[u8]) {
    let mut previous = lengths[0];
    writer.put(previous.into(), 5);
    for &length in lengths {
        // Each step is 10 for up or 11 for down, and a 0 follows the last.
        let step_bits = 2 * u32::from(length.abs_diff(previous));
        let steps = if length > previous { 0xAAAA_AAAA_AAAA_AAAA } else { u64::MAX };
        writer.put((steps & ((1 << step_bits) - 1)) << 1, step_bits + 1);
        previous = length;
    }
}

/// A symbol's code above its length, which has the low 8 bits. The size makes any index safe.
type Codes = [u32; 512];

#[inline(always)]
fn assign_codes(lengths: &[u8], codes: &mut Codes) {
    let mut next = [0u32; 32];
    for &length in lengths {
        next[usize::from(length) + 1] += 2;
    }
    for length in 2..20 {
        next[length] += 2 * next[length - 1];
    }
    for (code, &length) in codes.iter_mut().zip(lengths) {
        *code = next[usize::from(length)] << 8 | u32::from(length);
        next[usize::from(length)] += 1;
    }
}

/// Writes up to three symbols.
#[inline(always)]
fn write_symbols(writer: &mut Writer, symbols: &[u16], codes: &Codes) {
    // The codes are joined first, so that the writer's own state waits on one shift only.
    let (mut joined, mut length) = (0u64, 0u32);
    for &symbol in symbols {
        let code = codes[usize::from(symbol) % 512];
        joined = joined.wrapping_shl(code) | u64::from(code >> 8);
        length += code;
    }
    writer.put(joined, length % 64);
}

#[inline(always)]
fn write_block_on(_: impl Simd, block: &Block, buffer: &mut [u8]) -> Coded {
    let mut writer = Writer { buffer, len: HEADROOM, bits: 0, count: 0 };
    writer.put(BLOCK_MAGIC, MAGIC_BITS);
    writer.put(block.crc.into(), 32);
    // The top bit would say "randomised".
    writer.put(block.sorted.origin as u64, 25);
    write_map(&mut writer, &block.sorted.used);
    writer.put(block.tables.lengths().len() as u64, 3);
    write_selectors(&mut writer, block.selectors);
    let mut codes = [[0; 512]; MAX_TABLES];
    for (lengths, codes) in block.tables.lengths().zip(&mut codes) {
        write_lengths(&mut writer, lengths);
        assign_codes(lengths, codes);
    }

    let (groups, rest) = block.symbols.as_chunks::<GROUP_SIZE>();
    for (group, &table) in groups.iter().zip(block.selectors) {
        let codes = &codes[usize::from(table)];
        let (threes, last_two) = group.as_chunks::<3>();
        for three in threes {
            write_symbols(&mut writer, three, codes);
        }
        write_symbols(&mut writer, last_two, codes);
    }
    let last_codes = &codes[usize::from(block.selectors[block.selectors.len() - 1])];
    for symbol in rest.chunks(1) {
        write_symbols(&mut writer, symbol, last_codes);
    }
    Coded {
        bits: 8 * (writer.len - HEADROOM) + writer.count as usize,
        last_code_length: last_codes[usize::from(block.symbols[block.symbols.len() - 1])] % 256,
    }
}

per_tier!(pub fn write_block(block: &Block, buffer: &mut [u8]) -> Coded = write_block_on);

/// The stream's last bits, at most 32, which are not yet output. As in stock, the last field stays
/// here until another follows it.
pub struct Carry {
    bits: u64,
    count: u32,
    last_field: u32,
}

impl Carry {
    pub const EDGE_SIZE: usize = 24;

    pub fn header(level: Level) -> Self {
        let [b, z, h] = STREAM_MAGIC;
        Self { bits: u32::from_be_bytes([b, z, h, level.digit()]).into(), count: 32, last_field: 8 }
    }

    fn writer<'a>(&self, buffer: &'a mut [u8]) -> Writer<'a> {
        let mut writer = Writer { buffer, len: 0, bits: self.bits, count: self.count };
        writer.store();
        writer
    }

    /// Keeps the last field and the part of a byte before it. The rest is output; says how much.
    fn keep_end(&mut self, writer: Writer) -> usize {
        let written = 8 * writer.len + writer.count as usize;
        let released = (written - self.last_field as usize) / 8;
        self.count = (written - 8 * released) as u32;
        self.bits = writer.bits & ((1 << self.count) - 1);
        released
    }

    /// Moves a block to the start of its buffer, behind the carried bits.
    #[inline(never)]
    pub fn join(&mut self, coded: Coded, buffer: &mut [u8]) -> usize {
        let mut writer = self.writer(buffer);
        for done in (0..coded.bits).step_by(56) {
            let word = u64::from_be_bytes(*window(writer.buffer, HEADROOM + done / 8));
            let length = (coded.bits - done).min(56) as u32;
            writer.put(word >> (64 - length), length);
        }
        self.last_field = coded.last_code_length;
        self.keep_end(writer)
    }

    pub fn flush(&mut self, edge: &mut [u8; Self::EDGE_SIZE]) -> usize {
        let writer = self.writer(edge);
        self.keep_end(writer)
    }

    pub fn write_trailer(&self, crc: u32, edge: &mut [u8; Self::EDGE_SIZE]) -> usize {
        let mut writer = self.writer(edge);
        writer.put(END_MAGIC, MAGIC_BITS);
        writer.put(crc.into(), 32);
        writer.len + usize::from(writer.count > 0)
    }
}
