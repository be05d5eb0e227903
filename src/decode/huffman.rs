//! Turns a block's codes into batches of move-to-front ranks and the places where they fall.
//!
//! A code costs one look-up and no branch that depends on it: every code writes the next slot of
//! the batch, and only a rank moves on from that slot. Run digits just add to a running total.

use super::codes::{Code, Entry, MAX_LENGTH, SHORT_BITS, Table};
use super::{Reader, Stop, require};
use crate::format::{GROUP_SIZE, MAX_TABLES};
use crate::memory::plain_struct;
use crate::simd::Simd;

pub const BATCH: usize = 2048;
/// Short codes that one refill is enough for.
const ROUND: usize = (Reader::REFILLED / SHORT_BITS) as usize;
/// Input that a round can take, with room for the last refill's load.
const ROUND_BYTES: usize = ROUND * MAX_LENGTH / 8 + 24;
/// Stock gives up on a longer run before its end.
const MAX_DIGITS: u32 = 21;

plain_struct! {
    pub struct Batch {
        pub ranks: [u8; BATCH],
        /// Rank `i` falls at place `offsets[i] + i` of the last column. Between it and the next
        /// rank, its byte repeats.
        pub offsets: [u32; BATCH],
    }
}

/// How far the block has been read.
#[derive(Clone, Copy, Default)]
pub struct Symbols {
    /// Ranks in the batch.
    count: usize,
    /// The column's length so far, less `count`.
    offset: u32,
    /// Digits so far in the run that is being read.
    digits: u32,
    groups_begun: usize,
    left_in_group: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Filled {
    Batch,
    /// End-of-block is read, and is the batch's last rank. It falls just past the column.
    Block,
}

pub struct Codes<'a> {
    pub tables: &'a [Table; MAX_TABLES],
    pub selectors: &'a [u8],
    pub block_size: usize,
}

impl Symbols {
    /// Empties the batch, and says how many ranks were in it.
    pub fn take_batch(&mut self) -> usize {
        self.offset += self.count as u32;
        core::mem::take(&mut self.count)
    }

    #[inline(always)]
    fn add(&mut self, entry: Entry, batch: &mut Batch) {
        batch.ranks[self.count % BATCH] = entry.rank();
        batch.offsets[self.count % BATCH] = self.offset;
        self.offset += entry.digit() << self.digits;
        let is_digit = u32::from(entry.is_digit());
        self.digits = (self.digits + 1) & is_digit.wrapping_neg();
        self.count += 1 - is_digit as usize;
    }

    #[inline(always)]
    fn len(&self) -> usize {
        self.offset as usize + self.count
    }

    /// Reads whole rounds while no limit is near. It stops early at any code but a symbol's.
    #[inline(always)]
    fn read_rounds(
        &mut self,
        input: &mut Reader,
        table: &Table,
        block_size: usize,
        batch: &mut Batch,
    ) {
        while self.left_in_group >= ROUND
            && input.bytes_left() >= ROUND_BYTES
            && self.len() <= block_size
        {
            input.refill_fast();
            for done in 0..ROUND {
                if let Some(entry) = table.look_up(input.peek()) {
                    input.skip(entry.length());
                    self.add(entry, batch);
                    continue;
                }
                input.refill_fast();
                let Code::Symbol(entry) = table.search(input.peek()) else {
                    self.left_in_group -= done;
                    return;
                };
                input.skip(entry.length());
                self.add(entry, batch);
                input.refill_fast();
            }
            self.left_in_group -= ROUND;
        }
    }

    /// A run may pass the block's end for as long as it is unfinished.
    #[inline(always)]
    fn check_size(&self, block_size: usize, batch: &Batch) -> Result<(), Stop> {
        if self.len() <= block_size {
            return Ok(());
        }
        let last_rank_fits =
            self.count == 0 || batch.offsets[self.count - 1] as usize + self.count <= block_size;
        require(last_rank_fits && self.digits <= MAX_DIGITS)
    }

    #[inline(always)]
    fn read(
        &mut self,
        input: &mut Reader,
        codes: &Codes,
        batch: &mut Batch,
    ) -> Result<Filled, Stop> {
        loop {
            if self.left_in_group == 0 {
                self.check_size(codes.block_size, batch)?;
                if self.count > BATCH - GROUP_SIZE {
                    return Ok(Filled::Batch);
                }
                require(self.groups_begun < codes.selectors.len())?;
                self.groups_begun += 1;
                self.left_in_group = GROUP_SIZE;
            }
            let table = &codes.tables[usize::from(codes.selectors[self.groups_begun - 1])];
            self.read_rounds(input, table, codes.block_size, batch);
            if self.left_in_group == 0 {
                continue;
            }

            // One code, with every check. Missing bits read as zeros, which gives the least code
            // with this beginning: if that one is longer than the input, so is the true one.
            self.check_size(codes.block_size, batch)?;
            input.refill();
            let short = table.look_up(input.peek()).map(Code::Symbol);
            match short.unwrap_or_else(|| table.search(input.peek())) {
                Code::Symbol(entry) => {
                    input.need(entry.length())?;
                    input.skip(entry.length());
                    self.add(entry, batch);
                    self.left_in_group -= 1;
                }
                Code::EndOfBlock { length } => {
                    input.take(length)?;
                    require(self.len() <= codes.block_size)?;
                    (batch.ranks[self.count], batch.offsets[self.count]) = (0, self.offset);
                    self.count += 1;
                    return Ok(Filled::Block);
                }
                Code::Unassigned => {
                    input.need(MAX_LENGTH as u32 + 1)?;
                    return Err(Stop::Corrupt);
                }
            }
        }
    }
}

#[inline(always)]
fn fill_on(
    _: impl Simd,
    symbols: &mut Symbols,
    input: &mut Reader,
    codes: &Codes,
    batch: &mut Batch,
) -> Result<Filled, Stop> {
    // Copies can live in registers.
    let (mut local_symbols, mut local_input) = (*symbols, *input);
    let result = local_symbols.read(&mut local_input, codes, batch);
    (*symbols, *input) = (local_symbols, local_input);
    result
}

per_tier! {
    /// Adds to the batch until it is full. No rank in it falls past `codes.block_size`.
    pub fn fill(symbols: &mut Symbols, input: &mut Reader, codes: &Codes, batch: &mut Batch)
        -> Result<Filled, Stop> = fill_on
}
