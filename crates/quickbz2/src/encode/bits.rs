//! Writes a block's bits: the header, the symbol map, the selectors, the tables and the codes.
//!
//! A block is written as if it began on a byte, so it needs nothing from the one before it. Codes go
//! three to a store, with no branch.

use super::Coded;
use super::bwt::Transformed;
use super::tables::Tables;
use crate::format::{BLOCK_MAGIC, GROUP_SIZE, MAGIC_BITS, MAX_TABLES};
use crate::memory::Arena;
use crate::simd::{Simd, window, window_mut};

/// Bytes before a block's bits, so that shifting it in place never overtakes the reading.
pub const HEADROOM: usize = 16;

/// The low `count` bits of `bits` are not yet final. Each store spoils up to 8 bytes.
pub struct Writer<'a> {
    pub buffer: &'a mut [u8],
    pub len: usize,
    pub bits: u64,
    pub count: u32,
}

impl Writer<'_> {
    /// Up to 56 bits can be added between stores.
    #[inline(always)]
    fn add(&mut self, value: u64, length: u32) {
        self.bits = self.bits << length | value;
        self.count += length;
    }

    #[inline(always)]
    pub fn store(&mut self) {
        *window_mut(self.buffer, self.len) = self.bits.wrapping_shl(64 - self.count).to_be_bytes();
        self.len += self.count as usize / 8;
        self.count %= 8;
    }

    #[inline(always)]
    pub fn put(&mut self, value: u64, length: u32) {
        self.add(value, length);
        self.store();
    }
}

/// What a block says. `symbols` end with end-of-block, and no code is longer than 17 bits.
pub struct Fields<'a> {
    pub crc: u32,
    pub transformed: &'a Transformed,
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
    let mut indices: [u8; 8] = core::array::from_fn(|table| table as u8);
    for &table in selectors {
        let index = indices[usize::from(table % 8)];
        indices =
            indices.map(|other| if other == index { 0 } else { other + u8::from(other < index) });
        writer.put((2 << index) - 2, u32::from(index) + 1);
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

pub const SCRATCH_SIZE: usize = Arena::size::<Codes>(MAX_TABLES);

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
fn write_block_on(_: impl Simd, block: &Fields, buffer: &mut [u8], mut scratch: Arena) -> Coded {
    let mut writer = Writer { buffer, len: HEADROOM, bits: 0, count: 0 };
    writer.put(BLOCK_MAGIC, MAGIC_BITS);
    writer.put(block.crc.into(), 32);
    // The top bit would say "randomised".
    writer.put(block.transformed.origin as u64, 25);
    write_map(&mut writer, &block.transformed.used);
    writer.put(block.tables.lengths().len() as u64, 3);
    write_selectors(&mut writer, block.selectors);
    let codes: &mut [Codes; MAX_TABLES] = scratch.take_one();
    for (lengths, codes) in block.tables.lengths().zip(&mut *codes) {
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

per_tier!(pub fn write_block(block: &Fields, buffer: &mut [u8], scratch: Arena) -> Coded = write_block_on, up_to = avx2);
