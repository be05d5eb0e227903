//! A block's header: its CRC, the origin pointer, the map of the bytes in use, a selector for each
//! group, and each table's code lengths. For `banana` those are the origin 3, the bytes `abn`, one
//! selector, and two tables of five lengths.
//!
//! Each field is taken whole or not at all, so reading can pause at any bit.

use super::huffman::code::{Code, MAX_LENGTH};
use super::{Reader, Stop, require};
use crate::format::{MAX_SELECTORS, MAX_SYMBOLS, MAX_TABLES, MIN_TABLES};
use crate::memory::plain_struct;

/// Stock refuses an origin at once only if it is more than this past the largest block. A smaller
/// one that is still too large is an error at the block's end.
const ORIGIN_TOLERANCE: usize = 10;
const ORIGIN_BITS: u32 = 24;
/// Tables 0 to 5 in order, as `Header::table_order` holds them.
const FIRST_TABLE_ORDER: u32 = 0x54_3210;

/// By the next `MAX_TABLES` bits. A table is faster than the instruction that every x86-64 CPU has.
static LEADING_ONES: [u8; 1 << MAX_TABLES] = {
    let (mut table, mut bits) = ([0; 1 << MAX_TABLES], 0);
    while bits < table.len() {
        table[bits] = ((bits as u8) << (8 - MAX_TABLES)).leading_ones() as u8;
        bits += 1;
    }
    table
};

/// What some bits do to a code length. If their number is odd, the last one ends the length.
#[derive(Clone, Copy)]
#[repr(align(4))]
struct LengthChanges {
    bits: u8,
    rises: u8,
    falls: u8,
}

/// By the next eight bits, of which a length may take only some.
static CHANGES: [LengthChanges; 256] = {
    let (mut table, mut byte) = ([LengthChanges { bits: 0, rises: 0, falls: 0 }; 256], 0);
    while byte < table.len() {
        let changes = &mut table[byte];
        while changes.bits < 8 && changes.bits % 2 == 0 {
            match byte >> (6 - changes.bits) & 0b11 {
                0b10 => (changes.bits, changes.rises) = (changes.bits + 2, changes.rises + 1),
                0b11 => (changes.bits, changes.falls) = (changes.bits + 2, changes.falls + 1),
                _ => changes.bits += 1,
            }
        }
        byte += 1;
    }
    table
};

plain_struct! {
    /// The large parts of a header. They are written before they are read, and never cleared.
    pub struct HeaderTables {
        /// The bytes that the block uses, in order: the first move-to-front list.
        pub mtf_list: [u8; 256],
        pub codes: [Code; MAX_TABLES],
        lengths: [u8; MAX_SYMBOLS.next_multiple_of(align_of::<Code>())],
    }
}

#[derive(Clone, Copy, Default)]
enum Field {
    #[default]
    Crc,
    Origin,
    MapRows,
    Map,
    TableCount,
    SelectorCount,
    Selectors,
    FirstLength,
    Lengths,
    Done,
}

#[derive(Default)]
pub struct Header {
    pub crc: u32,
    pub randomised: bool,
    pub origin: usize,
    /// A bit for each 16 byte values, from the top down, set if the block may use any of them.
    pub map_rows: u16,
    pub used_bytes: usize,
    selector_count: usize,
    pub table_count: usize,
    next: Field,
    /// The rows of the map that are still to come.
    map_rows_left: u16,
    /// The move-to-front list of tables, four bits each.
    table_order: u32,
    selectors_read: usize,
    tables_read: usize,
    lengths_read: usize,
    length: u8,
}

impl Header {
    /// How many selectors are kept.
    #[inline]
    pub fn selector_count(&self) -> usize {
        self.selector_count.min(MAX_SELECTORS)
    }

    #[inline]
    pub fn is_read(&self) -> bool {
        matches!(self.next, Field::Done)
    }

    /// Reads on. It also returns when `selector_count` has become known, so that the caller can
    /// make `selectors` that long.
    #[inline(never)]
    pub fn read(
        &mut self,
        input: &mut Reader,
        tables: &mut HeaderTables,
        selectors: &mut [u8],
        block_size: usize,
    ) -> Result<(), Stop> {
        loop {
            self.next = match self.next {
                Field::Crc => {
                    self.crc = input.take(32)?;
                    Field::Origin
                }
                Field::Origin => {
                    let field = input.take(1 + ORIGIN_BITS)?;
                    self.randomised = field >> ORIGIN_BITS == 1;
                    self.origin = field as usize % (1 << ORIGIN_BITS);
                    require(self.origin <= block_size + ORIGIN_TOLERANCE)?;
                    Field::MapRows
                }
                Field::MapRows => {
                    self.map_rows = input.take(16)? as u16;
                    self.map_rows_left = self.map_rows;
                    Field::Map
                }
                Field::Map => {
                    self.read_map(input, &mut tables.mtf_list)?;
                    Field::TableCount
                }
                Field::TableCount => {
                    self.table_count = input.take(3)? as usize;
                    require((MIN_TABLES..=MAX_TABLES).contains(&self.table_count))?;
                    Field::SelectorCount
                }
                Field::SelectorCount => {
                    self.selector_count = input.take(15)? as usize;
                    require(self.selector_count > 0)?;
                    self.table_order = FIRST_TABLE_ORDER;
                    self.next = Field::Selectors;
                    return Ok(());
                }
                Field::Selectors => {
                    self.read_selectors(input, selectors)?;
                    Field::FirstLength
                }
                Field::FirstLength => {
                    (self.length, self.lengths_read) = (input.take(5)? as u8, 0);
                    Field::Lengths
                }
                Field::Lengths => {
                    // RUNA and RUNB stand for MTF index 0, and end-of-block is one more.
                    let lengths = &mut tables.lengths[..self.used_bytes + 2];
                    self.read_lengths(input, lengths)?;
                    // A block of one group has a table that nothing selects.
                    if selectors.len() > 1 || usize::from(selectors[0]) == self.tables_read {
                        tables.codes[self.tables_read].build(lengths);
                    }
                    self.tables_read += 1;
                    if self.tables_read < self.table_count {
                        Field::FirstLength
                    } else {
                        Field::Done
                    }
                }
                Field::Done => return Ok(()),
            };
        }
    }

    /// The map has 16 rows of 16 byte values, and leaves out the rows that are empty.
    fn read_map(&mut self, input: &mut Reader, bytes: &mut [u8; 256]) -> Result<(), Stop> {
        while self.map_rows_left != 0 {
            let mut columns = (input.take(16)? as u16).reverse_bits();
            let row = self.map_rows_left.leading_zeros();
            self.map_rows_left ^= 0x8000 >> row;
            while columns != 0 {
                bytes[self.used_bytes] = (16 * row + columns.trailing_zeros()) as u8;
                self.used_bytes += 1;
                columns &= columns - 1;
            }
        }
        require(self.used_bytes > 0)
    }

    /// A selector is the MTF index of its table, in unary.
    fn read_selectors(&mut self, input: &mut Reader, selectors: &mut [u8]) -> Result<(), Stop> {
        // Copies can live in registers.
        let (mut reader, mut order, mut read) = (*input, self.table_order, self.selectors_read);
        let result = (read..self.selector_count).try_for_each(|nth| {
            // Missing bits read as zeros, and the check that follows finds them.
            _ = reader.need(MAX_TABLES as u32);
            let index = u32::from(LEADING_ONES[(reader.peek() >> (64 - MAX_TABLES)) as usize]);
            require((index as usize) < self.table_count)?;
            reader.take(index + 1)?;
            let (table, ahead) = (order >> (4 * index) & 15, (1 << (4 * index)) - 1);
            order = order & !ahead << 4 | (order & ahead) << 4 | table;
            if let Some(selector) = selectors.get_mut(nth) {
                *selector = table as u8;
            }
            read = nth + 1;
            Ok(())
        });
        (*input, self.table_order, self.selectors_read) = (reader, order, read);
        result
    }

    /// Each length starts as the one before it: `10` adds 1, `11` takes 1 away, and `0` ends it.
    fn read_lengths(&mut self, input: &mut Reader, lengths: &mut [u8]) -> Result<(), Stop> {
        // Copies can live in registers.
        let (mut reader, mut length, mut read) = (*input, self.length, self.lengths_read);
        let mut read_all = || {
            while let Some(slot) = lengths.get_mut(read) {
                require((1..=MAX_LENGTH).contains(&length.into()))?;
                if reader.need(u8::BITS).is_ok() {
                    let LengthChanges { bits, rises, falls } =
                        CHANGES[(reader.peek() >> 56) as usize];
                    // In whatever order those come, the length stays within its limits.
                    if falls < length && usize::from(length + rises) <= MAX_LENGTH {
                        reader.skip(bits.into());
                        length = length + rises - falls;
                        (*slot, read) = (length, read + usize::from(bits % 2));
                        continue;
                    }
                }
                reader.need(1)?;
                if reader.peek() >> 63 == 0 {
                    reader.skip(1);
                    (*slot, read) = (length, read + 1);
                } else {
                    length = length + 1 - 2 * (reader.take(2)? as u8 & 1);
                }
            }
            Ok(())
        };
        let result = read_all();
        (*input, self.length, self.lengths_read) = (reader, length, read);
        result
    }
}
