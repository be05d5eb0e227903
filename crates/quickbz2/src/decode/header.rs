//! A block's header, from its CRC to its code lengths. Reading can pause at any bit.

use super::codes::{MAX_LENGTH, Table};
use super::{Reader, Stop, require};
use crate::format::{MAX_SELECTORS, MAX_SYMBOLS, MAX_TABLES, MIN_TABLES};
use crate::memory::plain_struct;

plain_struct! {
    /// The large parts of a header. They are written before they are read, and never cleared.
    pub struct Tables {
        /// The bytes that the block uses, in order: the first move-to-front list.
        pub bytes: [u8; 256],
        pub codes: [Table; MAX_TABLES],
        pub selectors: [u8; MAX_SELECTORS],
        lengths: [u8; MAX_SYMBOLS],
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
    pub byte_count: usize,
    selector_count: usize,
    pub table_count: usize,
    next: Field,
    /// Rows of the symbol map that are still to come.
    map_rows: u16,
    /// The move-to-front list of tables, four bits each.
    table_order: u32,
    selectors_read: usize,
    tables_read: usize,
    lengths_read: usize,
    length: u8,
}

impl Header {
    pub fn selectors<'a>(&self, tables: &'a Tables) -> &'a [u8] {
        &tables.selectors[..self.selector_count.min(MAX_SELECTORS)]
    }

    #[inline]
    pub fn is_read(&self) -> bool {
        matches!(self.next, Field::Done)
    }

    #[inline(never)]
    pub fn read(
        &mut self,
        input: &mut Reader,
        tables: &mut Tables,
        block_size: usize,
    ) -> Result<(), Stop> {
        loop {
            self.next = match self.next {
                Field::Crc => {
                    self.crc = input.take(32)?;
                    Field::Origin
                }
                Field::Origin => {
                    let field = input.take(25)?;
                    self.randomised = field >> 24 == 1;
                    self.origin = field as usize & 0xFF_FFFF;
                    require(self.origin <= block_size + 10)?;
                    Field::MapRows
                }
                Field::MapRows => {
                    self.map_rows = input.take(16)? as u16;
                    Field::Map
                }
                Field::Map => {
                    self.read_map(input, &mut tables.bytes)?;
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
                    self.table_order = 0x54_3210;
                    Field::Selectors
                }
                Field::Selectors => {
                    self.read_selectors(input, &mut tables.selectors)?;
                    Field::FirstLength
                }
                Field::FirstLength => {
                    (self.length, self.lengths_read) = (input.take(5)? as u8, 0);
                    Field::Lengths
                }
                Field::Lengths => {
                    let lengths = &mut tables.lengths[..self.byte_count + 2];
                    self.read_lengths(input, lengths)?;
                    tables.codes[self.tables_read].build(lengths);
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

    fn read_map(&mut self, input: &mut Reader, bytes: &mut [u8; 256]) -> Result<(), Stop> {
        while self.map_rows != 0 {
            let mut columns = (input.take(16)? as u16).reverse_bits();
            let row = self.map_rows.leading_zeros();
            self.map_rows ^= 0x8000 >> row;
            while columns != 0 {
                bytes[self.byte_count] = (16 * row + columns.trailing_zeros()) as u8;
                self.byte_count += 1;
                columns &= columns - 1;
            }
        }
        require(self.byte_count > 0)
    }

    fn read_selectors(&mut self, input: &mut Reader, selectors: &mut [u8]) -> Result<(), Stop> {
        while self.selectors_read < self.selector_count {
            input.refill();
            let rank = input.peek().leading_ones();
            require((rank as usize) < self.table_count)?;
            input.need(rank + 1)?;
            input.skip(rank + 1);
            let (order, ahead) = (self.table_order, (1 << (4 * rank)) - 1);
            let table = order >> (4 * rank) & 15;
            self.table_order = order & !ahead << 4 | (order & ahead) << 4 | table;
            if let Some(selector) = selectors.get_mut(self.selectors_read) {
                *selector = table as u8;
            }
            self.selectors_read += 1;
        }
        Ok(())
    }

    fn read_lengths(&mut self, input: &mut Reader, lengths: &mut [u8]) -> Result<(), Stop> {
        while let Some(length) = lengths.get_mut(self.lengths_read) {
            require((1..=MAX_LENGTH).contains(&self.length.into()))?;
            input.need(1)?;
            if input.peek() >> 63 == 0 {
                input.skip(1);
                *length = self.length;
                self.lengths_read += 1;
            } else {
                self.length = self.length + 1 - 2 * (input.take(2)? as u8 & 1);
            }
        }
        Ok(())
    }
}
