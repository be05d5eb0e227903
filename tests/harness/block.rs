//! Writes blocks and streams that no encoder would. A [`Block`] says what a block means; its
//! [`Fields`] are the bits, any of which can be replaced.

use std::iter::repeat_n;
use std::ops::Range;
use std::sync::LazyLock;

use super::bits::{Bits, bits};
use super::stock;

pub const BLOCK_MAGIC: u64 = 0x3141_5926_5359;
pub const END_MAGIC: u64 = 0x1772_4538_5090;
/// Where the origin lies, from the start of a block.
pub const ORIGIN_BITS: Range<usize> = 81..105;
pub const RUN_A: usize = 0;
pub const RUN_B: usize = 1;
/// Symbols for each selector.
pub const GROUP: usize = 50;

#[derive(Clone)]
pub struct Block {
    pub randomised: bool,
    pub origin: usize,
    /// The bytes in the map, in order.
    pub used: Vec<u8>,
    /// Each table's code lengths, for `used.len() + 2` symbols.
    pub tables: Vec<Vec<u8>>,
    pub selectors: Vec<usize>,
    /// Without the end-of-block symbol.
    pub symbols: Vec<usize>,
}

#[derive(Clone)]
pub struct Fields {
    pub magic: Bits,
    pub crc: u32,
    pub randomised: Bits,
    pub origin: Bits,
    pub map: Bits,
    pub table_count: Bits,
    pub selector_count: Bits,
    pub selectors: Bits,
    pub tables: Bits,
    pub symbols: Bits,
}

pub fn crc(data: &[u8]) -> u32 {
    static TABLE: LazyLock<[u32; 256]> = LazyLock::new(|| {
        let shift = |crc: u32, _| (crc << 1) ^ ((crc >> 31) * 0x04C1_1DB7);
        std::array::from_fn(|byte| (0..8).fold((byte as u32) << 24, shift))
    });
    let table = &*TABLE;
    !data.iter().fold(!0, |crc, &byte| crc << 8 ^ table[usize::from((crc >> 24) as u8 ^ byte)])
}

/// The format's first stage: four bytes and a count for each run of 4 to 255.
pub fn shorten_runs(data: &[u8]) -> Vec<u8> {
    let mut block = vec![];
    for run in data.chunk_by(u8::eq).flat_map(|run| run.chunks(255)) {
        block.extend(run.iter().take(4));
        block.extend(run.len().checked_sub(4).map(|count| count as u8));
    }
    block
}

/// The run symbols for `len` repeats of the byte in front.
pub fn run_symbols(mut len: usize) -> Vec<usize> {
    let mut symbols = vec![];
    while len > 0 {
        symbols.push([RUN_B, RUN_A][len % 2]);
        len = (len - 1) / 2;
    }
    symbols
}

/// Moves `item` to the front and returns where it was.
fn move_to_front<T: PartialEq>(list: &mut [T], item: T) -> usize {
    let place = list.iter().position(|entry| *entry == item).unwrap();
    list[..=place].rotate_right(1);
    place
}

/// Canonical codes. One that does not fit its length wraps, and so reads as some other symbol.
fn codes(lengths: &[u8]) -> Vec<Bits> {
    let mut order: Vec<usize> = (0..lengths.len()).collect();
    order.sort_by_key(|&symbol| lengths[symbol]);
    let mut codes = vec![Bits::default(); lengths.len()];
    let mut next = 0u32;
    for symbol in order {
        let unused = 32 - lengths[symbol];
        codes[symbol] = Bits::number(lengths[symbol].into(), (next >> unused).into());
        next = next.wrapping_add(1 << unused);
    }
    codes
}

pub fn table_bits(lengths: &[u8]) -> Bits {
    let mut table = Bits::number(5, lengths[0].into());
    let mut current = lengths[0];
    for &length in lengths {
        for _ in 0..length.abs_diff(current) {
            table.push(2, if length > current { 0b10 } else { 0b11 });
        }
        table.push(1, 0);
        current = length;
    }
    table
}

impl Block {
    /// The block whose bytes, with runs still shortened, are `text`. The sort is naive.
    pub fn of_text(text: &[u8]) -> Self {
        let twice = text.repeat(2);
        let mut rows: Vec<usize> = (0..text.len()).collect();
        rows.sort_by_key(|&start| &twice[start..start + text.len()]);
        let column: Vec<u8> = rows.iter().map(|start| twice[start + text.len() - 1]).collect();
        Self::of_column(&column, rows.iter().position(|&start| start == 0).unwrap())
    }

    /// Any column will do, even one that no text sorts to.
    pub fn of_column(column: &[u8], origin: usize) -> Self {
        let mut is_used = [false; 256];
        column.iter().for_each(|&byte| is_used[usize::from(byte)] = true);
        let used = (0..=255).filter(|&byte| is_used[usize::from(byte)]).collect();
        Self::of_column_with_map(column, origin, used)
    }

    pub fn of_column_with_map(column: &[u8], origin: usize, used: Vec<u8>) -> Self {
        let mut recent = used.clone();
        let mut symbols = vec![];
        for run in column.chunk_by(u8::eq) {
            let place = move_to_front(&mut recent, run[0]);
            symbols.extend((place > 0).then_some(place + 1));
            symbols.extend(run_symbols(run.len() - usize::from(place > 0)));
        }
        Self { origin, ..Self::of_symbols(used, symbols) }
    }

    /// Has two tables, with codes all of one length.
    pub fn of_symbols(used: Vec<u8>, symbols: Vec<usize>) -> Self {
        let alphabet = used.len() + 2;
        let tables = vec![vec![alphabet.next_power_of_two().ilog2() as u8; alphabet]; 2];
        let selectors = vec![0; symbols.len() / GROUP + 1];
        Self { randomised: false, origin: 0, used, tables, selectors, symbols }
    }

    /// A valid block whose coded symbols spell `payload`, which must not hold 18 ones in a row.
    pub fn carrying(payload: &Bits) -> Fields {
        // Symbol 2 + n is n ones and a zero; the run and end symbols have the longest codes.
        let lengths: Vec<u8> = [19, 20].into_iter().chain(1..=18).chain([20]).collect();
        let payload: Vec<bool> = payload.iter().chain([false]).collect();
        let symbols: Vec<usize> =
            payload.split_inclusive(|one| !one).map(|code| code.len() + 1).collect();
        assert!(symbols.iter().all(|&symbol| symbol < 20));
        let block =
            Self { tables: vec![lengths; 2], ..Self::of_symbols((b'a'..=b's').collect(), symbols) };
        let mut candidates =
            (0..block.symbols.len()).map(|origin| Self { origin, ..block.clone() }.fields());
        candidates.find(Fields::is_valid).unwrap()
    }

    /// The CRC is that of whatever stock decodes from the block.
    pub fn fields(&self) -> Fields {
        let fields = Fields {
            magic: Bits::number(48, BLOCK_MAGIC),
            crc: 0,
            randomised: Bits::number(1, self.randomised.into()),
            origin: Bits::number(24, self.origin as u64),
            map: self.map_bits(),
            table_count: Bits::number(3, self.tables.len() as u64),
            selector_count: Bits::number(15, self.selectors.len() as u64),
            selectors: self.selector_bits(),
            tables: self.tables.iter().fold(bits(""), |all, lengths| all + table_bits(lengths)),
            symbols: self.symbol_bits(),
        };
        fields.with_true_crc()
    }

    fn map_bits(&self) -> Bits {
        let mut rows = [0u64; 16];
        for &byte in &self.used {
            rows[usize::from(byte / 16)] |= 0x8000 >> (byte % 16);
        }
        let mut map: Bits = rows.iter().map(|&row| row != 0).collect();
        rows.iter().filter(|&&row| row != 0).for_each(|&row| map.push(16, row));
        map
    }

    fn selector_bits(&self) -> Bits {
        let mut recent = [0, 1, 2, 3, 4, 5, 6];
        let unary = |&table| repeat_n(true, move_to_front(&mut recent, table)).chain([false]);
        self.selectors.iter().flat_map(unary).collect()
    }

    /// Groups that have no selector are coded with the first table.
    fn symbol_bits(&self) -> Bits {
        let codes: Vec<_> = self.tables.iter().map(|lengths| codes(lengths)).collect();
        let mut coded = Bits::default();
        for (index, &symbol) in self.symbols.iter().chain([&(self.used.len() + 1)]).enumerate() {
            let table = self.selectors.get(index / GROUP).unwrap_or(&0);
            coded.append(&codes[*table][symbol]);
        }
        coded
    }
}

impl Fields {
    pub fn bits(&self) -> Bits {
        let crc = Bits::number(32, self.crc.into());
        let head = [&self.magic, &crc, &self.randomised, &self.origin, &self.map];
        let counts = [&self.table_count, &self.selector_count];
        let body = [&self.selectors, &self.tables, &self.symbols];
        head.into_iter().chain(counts).chain(body).sum()
    }

    /// Stock delivers a block before it checks the CRC, so it can be asked what the CRC should be.
    pub fn with_true_crc(self) -> Self {
        Self { crc: crc(&self.output()), ..self }
    }

    pub fn output(&self) -> Vec<u8> {
        stock::block_output(&self.bits().into_bytes(), 0)
    }

    pub fn is_valid(&self) -> bool {
        stock::decompress(&stream(9, [self])).code == bzip2_sys::BZ_STREAM_END
    }
}

/// A whole stream but for its padding.
pub fn stream_bits<'a>(level: u8, blocks: impl IntoIterator<Item = &'a Fields>) -> Bits {
    let mut stream = Bits::of_bytes(&[b'B', b'Z', b'h', b'0' + level]);
    let mut combined_crc = 0u32;
    for block in blocks {
        stream.append(&block.bits());
        combined_crc = combined_crc.rotate_left(1) ^ block.crc;
    }
    stream + Bits::number(48, END_MAGIC) + Bits::number(32, combined_crc.into())
}

pub fn stream<'a>(level: u8, blocks: impl IntoIterator<Item = &'a Fields>) -> Vec<u8> {
    stream_bits(level, blocks).into_bytes()
}
