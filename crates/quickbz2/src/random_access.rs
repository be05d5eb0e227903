//! Finds and decodes single blocks of a file that is all in memory, by bit position.
//!
//! A file is a chain of places: each block leads to the next, across trailers and headers. Where
//! the chain meets damage, that place counts as a block, which then fails to decode. So whoever
//! follows the chain cannot pass a gap unawares.

use crate::cpu::Tier;
use crate::decode::magic::{self, Magic};
use crate::decode::{BlockDecoder, Expander, Reader, Stop};
use crate::format::{Level, MAGIC_BITS, STREAM_MAGIC};
use crate::memory::{Heap, OutOfMemory};
use crate::output::Output;

/// More bytes than any block has, unless its header is padded: 900,000 codes of 20 bits, and tables.
const LOOK_BACK: usize = 2_400_000;
/// Bits that a search may parse, which bounds its time in a file full of false magics.
const SEARCH_BUDGET: u64 = 16 * 8 * LOOK_BACK as u64;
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

/// Where the chain goes on from the start of a stream.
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
            Err(place) => return Some(place),
        }
    }
}

/// The byte after the trailer at `bit`, or else the place of whatever is there instead.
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

/// Where the chain goes on from a block's end.
fn after_block(file: &[u8], end: u64) -> Option<u64> {
    after_trailer(file, end).map_or_else(Some, |start| first_in_stream(file, start))
}

fn next_block_magic(file: &[u8], mut from: u64) -> Option<u64> {
    loop {
        match magic::find(file, from)? {
            (bit, Magic::Block) => return Some(bit),
            (bit, Magic::End) => from = bit + 1,
        }
    }
}

/// Reads and checks a whole block. Gives its text, and the length of its output.
fn check<'a>(
    tier: Tier,
    block: &'a mut BlockDecoder,
    expander: &mut Expander,
    input: &mut Reader,
) -> Result<(&'a [u8], usize), Stop> {
    let stored_crc = { *input }.take(32)?;
    let text = block.read_text(input)?;
    match expander.measure(tier, text, &mut []) {
        Some((crc, len)) if crc == stored_crc => Ok((text, len)),
        _ => Err(Stop::Corrupt),
    }
}

/// The first place in the chain at or after byte `offset`.
///
/// A magic proves nothing, so this looks back for the sound block that leads past `offset`. The
/// earliest wins, because a block can hold a whole false one. If damage leaves none, the first
/// magic must do.
pub fn find_block(tier: Tier, file: &[u8], offset: usize) -> Result<Option<u64>, OutOfMemory> {
    if offset > 0 && offset >= file.len() {
        return Ok(None);
    }
    let wanted = 8 * offset as u64;
    let is_answer = |place: Option<u64>| place.is_none_or(|place| place >= wanted);
    let first = first_in_stream(file, 0);
    if is_answer(first) {
        return Ok(first);
    }

    let mut block = BlockDecoder::fast(Heap::GLOBAL, tier, Level::MAX)?;
    let mut expander = Expander::boxed()?;
    let before = &file[..file.len().min(offset + MAGIC_BITS as usize / 8)];
    let (mut from, mut spent) = (8 * offset.saturating_sub(LOOK_BACK) as u64, 0);
    while let Some(bit) =
        next_block_magic(before, from).filter(|&bit| bit < wanted && spent < SEARCH_BUDGET)
    {
        let start = Reader::at(file, bit + u64::from(MAGIC_BITS));
        let mut input = start;
        block.begin();
        if block.skim(&mut input).is_ok() {
            let next = after_block(file, input.position());
            spent += next.unwrap_or(bit_len(file)).saturating_sub(input.position());
            if is_answer(next) {
                if check(tier, &mut block, &mut expander, &mut { start }).is_ok() {
                    return Ok(next);
                }
                spent += SEARCH_BUDGET / 64;
            }
        }
        (from, spent) = (bit + 1, spent + (input.position() - bit));
    }
    Ok(next_block_magic(file, wanted))
}

/// Checks the block at `bit`, and writes it if all of it fits. Gives its length and the next place.
pub fn decode_block(
    tier: Tier,
    file: &[u8],
    bit: u64,
    output: &mut Output,
) -> Result<(usize, Option<u64>), Error> {
    let mut input = Reader::at(file, bit);
    if bit_len(file).saturating_sub(bit) < TRAILER_BITS {
        return Err(Error::Cut);
    } else if magic::read(&mut input) != Some(Magic::Block) {
        return Err(Error::NoBlockHere);
    }
    let mut block = BlockDecoder::fast(Heap::GLOBAL, tier, Level::MAX)?;
    let mut expander = Expander::boxed()?;
    let (text, len) =
        check(tier, &mut block, &mut expander, &mut input).map_err(|stop| match stop {
            Stop::NeedInput => Error::Cut,
            Stop::Corrupt => Error::Corrupt,
        })?;
    if len <= output.room() {
        expander.reset();
        expander.deliver_block(tier, text, output);
    }
    Ok((len, after_block(file, input.position())))
}
