//! Huffman decoding: bits become symbols, and each group of 50 has the code that its selector names.
//! With the code lengths 2 2 3 2 3, the bits `10 00 10 10 01 111` give 3 RUNA 3 3 RUNB end-of-block.
//!
//! [`triples`] reads nearly all symbols, up to three with a look-up. The loop here takes the rest
//! one by one, and can pause at any bit. Both hand their symbols straight to [`rle2`].

pub mod code;
pub mod triples;

use self::code::{Code, Codeword, MAX_LENGTH};
use super::rle2::{self, Batch};
use super::{Reader, Stop, require};
use crate::cpu::Tier;
use crate::format::{GROUP_SIZE, MAX_TABLES};
use crate::simd::Simd;

/// With less input, entering the fast loop is not worth while.
const MIN_FAST_INPUT: usize = 16;
/// With less room the batch counts as full, as the vector loops would be entered for little.
const MIN_ROOM: usize = 5 * GROUP_SIZE;
const _: () = assert!(rle2::BATCH <= triples::CAPACITY);

/// How far the block has been read.
#[derive(Clone, Copy, Default)]
pub struct SymbolReader {
    rle2: rle2::ZeroRuns,
    groups_begun: usize,
    left_in_group: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Filled {
    Batch,
    /// End-of-block is read, and is the batch's last index.
    EndOfBlock,
}

pub struct Codes<'a> {
    pub codes: &'a [Code; MAX_TABLES],
    /// Short blocks and the compact form go without.
    pub triples: Option<&'a mut triples::Memory>,
    pub selectors: &'a [u8],
    pub block_size: usize,
}

impl SymbolReader {
    pub fn column_len(&self) -> usize {
        self.rle2.len as usize
    }

    /// Empties the batch, and says how many MTF indices were in it.
    pub fn take_batch(&mut self) -> usize {
        core::mem::take(&mut self.rle2.count)
    }

    #[inline(always)]
    fn read(
        &mut self,
        tier: Tier,
        input: &mut Reader,
        codes: &mut Codes,
        batch: &mut Batch,
    ) -> Result<Filled, Stop> {
        loop {
            if self.left_in_group == 0 {
                if self.rle2.room() < MIN_ROOM {
                    return Ok(Filled::Batch);
                }
                require(self.groups_begun < codes.selectors.len())?;
                self.groups_begun += 1;
                self.left_in_group = GROUP_SIZE;
            }
            if let Some(memory) = &mut codes.triples
                && input.bytes_left() >= MIN_FAST_INPUT
            {
                let (mut symbols, mut reader) = (*self, *input);
                let selectors = codes.selectors;
                // If the compiler knew the tier it would inline both loops, and run out of registers.
                let tier = core::hint::black_box(tier);
                let len =
                    read_groups(tier, &mut symbols, &mut reader, codes.codes, selectors, memory);
                let found = &memory.symbols[..len];
                rle2::add_all(tier, &mut symbols.rle2, found, batch, codes.block_size)?;
                (*self, *input) = (symbols, reader);
                if self.left_in_group == 0 {
                    continue;
                }
            }

            // The fast loop leaves a single symbol. Without it, the whole group is read here.
            let table = &codes.codes[usize::from(codes.selectors[self.groups_begun - 1])];
            let left_after = if codes.triples.is_some() { self.left_in_group - 1 } else { 0 };
            while self.left_in_group > left_after {
                // Missing bits read as zeros, which gives the least code with this beginning: if
                // that one is longer than the input, so is the true one.
                let enough = input.need(MAX_LENGTH as u32 + 1);
                let Some(Codeword { symbol, length }) = table.look_up(input.peek()) else {
                    return enough.and(Err(Stop::Corrupt));
                };
                input.take(length)?;
                if symbol == table.end_of_block {
                    return self.rle2.end(batch, codes.block_size).and(Ok(Filled::EndOfBlock));
                }
                self.rle2.add(symbol, batch, codes.block_size)?;
                self.left_in_group -= 1;
            }
        }
    }
}

#[inline(always)]
fn read_groups_on(
    _: impl Simd,
    state: &mut SymbolReader,
    input: &mut Reader,
    tables: &[Code; MAX_TABLES],
    selectors: &[u8],
    memory: &mut triples::Memory,
) -> usize {
    // A copy can live in registers.
    let mut reader = *input;
    let (mut len, mut end, mut group) = (0, state.left_in_group, state.groups_begun);
    debug_assert!(end < state.rle2.room());
    let last_group = selectors.len().min(group + (state.rle2.room() - 1 - end) / GROUP_SIZE);
    let selectors = &selectors[..last_group];
    loop {
        let selector = usize::from(selectors[group - 1]);
        // Groups with the same code are read as one.
        if let Some(&next) = selectors[group..].first_chunk() {
            let others = u64::from_le_bytes(next) ^ u64::from_le_bytes([selector as u8; 8]);
            let same = others.trailing_zeros() as usize / 8;
            (end, group) = (end + same * GROUP_SIZE, group + same);
        }
        let symbols = &mut memory.symbols;
        len = memory.tables[selector].read(&tables[selector], &mut reader, symbols, len, end);
        if len < end || group == last_group {
            break;
        }
        (end, group) = (end + GROUP_SIZE, group + 1);
    }
    // Groups of which nothing was read are given back, but for the first.
    let unread = (end - len).saturating_sub(1) / GROUP_SIZE;
    (state.groups_begun, state.left_in_group) = (group - unread, end - len - unread * GROUP_SIZE);
    *input = reader;
    len
}

per_tier! {
    /// Reads into `memory.symbols` no more than the batch has room for, and says how many.
    fn read_groups(
        state: &mut SymbolReader,
        input: &mut Reader,
        tables: &[Code; MAX_TABLES],
        selectors: &[u8],
        memory: &mut triples::Memory,
    ) -> usize = read_groups_on, up_to = avx2
}

#[inline(always)]
fn fill_on(
    _: impl Simd,
    tier: Tier,
    symbols: &mut SymbolReader,
    input: &mut Reader,
    codes: &mut Codes,
    batch: &mut Batch,
) -> Result<Filled, Stop> {
    let (mut local_symbols, mut local_input) = (*symbols, *input);
    let result = local_symbols.read(tier, &mut local_input, codes, batch);
    (*symbols, *input) = (local_symbols, local_input);
    result
}

per_tier! {
    /// `uncapped` is the tier for the kernels that it calls.
    fn fill_capped(
        uncapped: Tier,
        symbols: &mut SymbolReader,
        input: &mut Reader,
        codes: &mut Codes,
        batch: &mut Batch,
    ) -> Result<Filled, Stop> = fill_on, up_to = avx2
}

/// Adds to the batch until it is full. No index in it falls past `codes.block_size`.
pub fn fill(
    tier: Tier,
    symbols: &mut SymbolReader,
    input: &mut Reader,
    codes: &mut Codes,
    batch: &mut Batch,
) -> Result<Filled, Stop> {
    fill_capped(tier, tier, symbols, input, codes, batch)
}
