//! Writes a block's bits: the header, the symbol map, the selectors, the tables and the codes.
//! With the code lengths 2 3 3 3 2 3, the symbols 2 0 4 become `101 00 01`.
//!
//! A block is written as if it began on a byte, so it needs nothing from the one before it. Codes go
//! three to a store, with no branch.

use super::Coded;
use super::bwt::Transformed;
use super::huffman::MAX_LENGTH;
use super::tables::Tables;
use crate::cpu::Tier;
use crate::format::{BLOCK_MAGIC, GROUP_SIZE, MAGIC_BITS, MAX_TABLES};
use crate::memory::Arena;
use crate::simd::{Simd, unrolled, window, window_mut};

/// Bytes before a block's bits, so that shifting it in place never overtakes the reading.
pub const HEADROOM: usize = 16;

/// The widths of the format's fields. The origin's includes the bit that would say "randomised".
const ORIGIN_BITS: u32 = 1 + 24;
const TABLE_COUNT_BITS: u32 = 3;
const SELECTOR_COUNT_BITS: u32 = 15;
const FIRST_LENGTH_BITS: u32 = 5;
/// The most that can be added between stores.
pub const MAX_PUT: u32 = u64::BITS - 8;

/// The low `count` bits of `bits` are not yet final. Each store spoils up to 8 bytes.
pub struct Writer<'a> {
    pub buffer: &'a mut [u8],
    pub len: usize,
    pub bits: u64,
    pub count: u32,
}

impl Writer<'_> {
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

/// The symbol map: which rows of 16 byte values have one in use, then those rows.
#[inline(always)]
fn write_map(writer: &mut Writer, used: &[bool; 256]) {
    let bits = |flags: &[bool; 16]| flags.iter().fold(0, |bits, &flag| bits << 1 | u64::from(flag));
    let rows: [u64; 16] = core::array::from_fn(|row| bits(window(used, 16 * row)));
    writer.put(bits(&rows.map(|row| row != 0)), 16);
    for row in rows.into_iter().filter(|&row| row != 0) {
        writer.put(row, 16);
    }
}

/// Each selector is its move-to-front index, in unary.
#[inline(always)]
fn write_selectors(writer: &mut Writer, selectors: &[u8]) {
    writer.put(selectors.len() as u64, SELECTOR_COUNT_BITS);
    // The tables by their last use, four bits each, the latest lowest.
    let mut list = 0x54_3210u32;
    for table in selectors.iter().map(|&table| u32::from(table)) {
        // The top bit of each nibble that differs from the table.
        let others = (list ^ (table * 0x11_1111)) + 0x77_7777;
        let index = (!others & 0x88_8888).trailing_zeros() / 4;
        let moved = (16 << (4 * index)) - 1;
        list = list & !moved | list << 4 & moved | table;
        writer.put((2 << index) - 2, index + 1);
    }
}

#[inline(always)]
fn write_lengths(writer: &mut Writer, lengths: &[u8]) {
    let mut previous = lengths[0];
    writer.put(previous.into(), FIRST_LENGTH_BITS);
    for &length in lengths {
        // Each step is 10 for up or 11 for down, and a 0 follows the last.
        let step_bits = 2 * u32::from(length.abs_diff(previous));
        let steps = if length > previous { 0xAAAA_AAAA_AAAA_AAAA } else { u64::MAX };
        writer.put((steps & ((1 << step_bits) - 1)) << 1, step_bits + 1);
        previous = length;
    }
}

/// A symbol's code in the top bits, and its length in the lowest. The size makes any index safe.
type Codes = [u64; 512];
const LENGTH_MASK: u64 = 63;

pub const SCRATCH_SIZE: usize = Arena::size::<Codes>(MAX_TABLES);

#[inline(always)]
fn assign_codes(lengths: &[u8], codes: &mut Codes) {
    // Canonical codes: those of one length follow the shorter ones, in the order of the symbols.
    let mut next = [0u32; MAX_LENGTH as usize + 2];
    for &length in lengths {
        next[usize::from(length) + 1] += 2;
    }
    for length in 2..next.len() {
        next[length] += 2 * next[length - 1];
    }
    for (code, &length) in codes.iter_mut().zip(lengths) {
        *code = u64::from(next[usize::from(length)]) << (64 - length) | u64::from(length);
        next[usize::from(length)] += 1;
    }
}

/// Writes the header and the tables, and assigns the codes.
#[inline(never)]
fn write_header(writer: &mut Writer, block: &Fields, codes: &mut [Codes; MAX_TABLES]) {
    let mut local = Writer { buffer: writer.buffer, ..*writer };
    local.put(BLOCK_MAGIC, MAGIC_BITS);
    local.put(block.crc.into(), u32::BITS);
    local.put(block.transformed.origin as u64, ORIGIN_BITS);
    write_map(&mut local, &block.transformed.used);
    local.put(block.tables.lengths().len() as u64, TABLE_COUNT_BITS);
    write_selectors(&mut local, block.selectors);
    for (lengths, codes) in block.tables.lengths().zip(codes) {
        write_lengths(&mut local, lengths);
        assign_codes(lengths, codes);
    }
    (writer.len, writer.bits, writer.count) = (local.len, local.bits, local.count);
}

/// As [`Writer`], but the waiting bits are at the top. Three codes then never reach the lengths, so an
/// entry of [`Codes`] serves as the code and as the length without being taken apart.
struct CodeWriter<'a> {
    buffer: &'a mut [u8],
    len: usize,
    bits: u64,
    count: u32,
}

impl CodeWriter<'_> {
    /// Writes up to three symbols.
    #[inline(always)]
    fn write(&mut self, symbols: &[u16], codes: &Codes) {
        for &symbol in symbols {
            let code = codes[usize::from(symbol) % 512];
            self.bits |= code.wrapping_shr(self.count);
            self.count += code as u32;
        }
        *window_mut(self.buffer, self.len) = self.bits.to_be_bytes();
        self.bits = (self.bits & !LENGTH_MASK).wrapping_shl(self.count & !7);
        self.len += self.count as usize / 8;
        self.count %= 8;
    }
}

/// Gives the bits written in all.
#[inline(always)]
fn write_codes_on(
    _: impl Simd,
    block: &Fields,
    codes: &[Codes; MAX_TABLES],
    writer: Writer,
) -> usize {
    let Writer { buffer, len, bits, count } = writer;
    let mut writer = CodeWriter { buffer, len, bits: bits << 1 << (63 - count), count };
    let (groups, rest) = block.symbols.as_chunks::<GROUP_SIZE>();
    for (group, &table) in groups.iter().zip(block.selectors) {
        let codes = &codes[usize::from(table)];
        let (twelves, last_two) = group.as_chunks::<12>();
        for twelve in twelves {
            unrolled!(nth in 0..4 => { writer.write(&twelve[3 * nth..][..3], codes) });
        }
        writer.write(last_two, codes);
    }
    for symbol in rest.chunks(1) {
        writer.write(symbol, &codes[usize::from(block.selectors[groups.len()])]);
    }
    8 * (writer.len - HEADROOM) + writer.count as usize
}

per_tier! {
    fn write_codes(block: &Fields, codes: &[Codes; MAX_TABLES], writer: Writer) -> usize
        = write_codes_on, up_to = avx2
}

pub fn write_block(tier: Tier, block: &Fields, buffer: &mut [u8], mut scratch: Arena) -> Coded {
    let (mut writer, codes) =
        (Writer { buffer, len: HEADROOM, bits: 0, count: 0 }, scratch.take_one());
    write_header(&mut writer, block, codes);
    let last_table = &block.tables.lengths[usize::from(block.selectors[block.selectors.len() - 1])];
    Coded {
        bits: write_codes(tier, block, codes, writer),
        last_code_length: last_table[block.tables.alphabet - 1].into(),
    }
}
