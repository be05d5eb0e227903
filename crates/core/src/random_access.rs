//! Finds and decodes single blocks of a file that is all in memory, by bit position.
//!
//! Each block's end locates the next block, across trailers and headers: it "leads" there. Damage
//! at that position counts as a block, which then fails to decode. So whoever goes from block to
//! block cannot pass a gap unawares.

mod checker;
mod search;
#[cfg(test)]
mod tests;

use crate::cpu::Tier;
use crate::decode::magic::{self, Magic};
use crate::decode::{Reader, Stop};
use crate::format::{Level, MAGIC_BITS, MAX_BLOCK_BYTES, STREAM_MAGIC};
use crate::memory::OutOfMemory;
use crate::output::Output;

use checker::Checker;

const TRAILER_BITS: u64 = MAGIC_BITS as u64 + 32;

pub enum Error {
    NoBlockHere,
    Corrupt,
    Cut,
    OutOfMemory,
}

impl From<OutOfMemory> for Error {
    fn from(_: OutOfMemory) -> Self {
        Self::OutOfMemory
    }
}

fn bit_len(file: &[u8]) -> u64 {
    8 * file.len() as u64
}

/// The first block from the start of a stream on.
fn first_in_stream(file: &[u8], mut start: usize) -> Option<u64> {
    loop {
        let (here, rest) = (8 * start as u64, &file[start..]);
        let digit = rest.strip_prefix(&STREAM_MAGIC).and_then(|rest| rest.first());
        if digit.and_then(|&digit| Level::from_digit(digit)).is_none() {
            // What follows the last stream is ignored, as the `bzip2` program ignores it.
            let cut = !rest.is_empty() && STREAM_MAGIC.starts_with(rest);
            return (start == 0 || cut || magic::find(file, here).is_some()).then_some(here);
        }
        match after_trailer(file, here + 32) {
            Ok(next) => start = next,
            Err(bit) => return Some(bit),
        }
    }
}

/// The byte after the trailer at `bit`, or else the position of whatever is there instead.
fn after_trailer(file: &[u8], bit: u64) -> Result<usize, u64> {
    if bit + TRAILER_BITS <= bit_len(file)
        && magic::read(&mut Reader::at(file, bit)) == Some(Magic::End)
    {
        Ok((bit + TRAILER_BITS).div_ceil(8) as usize)
    } else {
        // A cut at the very end must still fall in some range of the file's bytes.
        Err(bit.min(bit_len(file) - 1))
    }
}

/// The block after the one that ends at bit `end`.
fn after_block(file: &[u8], end: u64) -> Option<u64> {
    after_trailer(file, end).map_or_else(Some, |start| first_in_stream(file, start))
}

fn has_block_magic(file: &[u8], bit: u64) -> bool {
    magic::read(&mut Reader::at(file, bit)) == Some(Magic::Block)
}

/// The first block at or after byte `offset`.
pub fn find_block(tier: Tier, file: &[u8], offset: usize) -> Result<Option<u64>, OutOfMemory> {
    match offset {
        0 => Ok(first_in_stream(file, 0)),
        _ if offset >= file.len() => Ok(None),
        _ => Ok(search::find(&mut Checker::new(tier)?, file, offset)),
    }
}

/// As [`find_block`], with `offset` in `1..file.len()`. It looks further back past damage, which
/// would make a salvage walk quadratic.
pub(crate) fn find_first_of_range(
    tier: Tier,
    file: &[u8],
    offset: usize,
) -> Result<Option<u64>, OutOfMemory> {
    Ok(search::find_once(&mut Checker::new(tier)?, file, offset))
}

/// Checks the block at `bit`, and writes it if all of it fits. Gives its length and the next block.
pub fn decode_block(
    tier: Tier,
    file: &[u8],
    bit: u64,
    output: &mut Output,
) -> Result<(usize, Option<u64>), Error> {
    if bit_len(file).saturating_sub(bit) < TRAILER_BITS {
        return Err(Error::Cut);
    } else if !has_block_magic(file, bit) {
        return Err(Error::NoBlockHere);
    }
    let mut checker = Checker::new(tier)?;
    let block = checker.check(file, bit).map_err(|stop| match stop {
        Stop::NeedInput => Error::Cut,
        Stop::Corrupt => Error::Corrupt,
    })?;
    let (len, next) = (block.len, after_block(file, block.end));
    if len <= output.room() {
        block.deliver(output);
    }
    Ok((len, next))
}
