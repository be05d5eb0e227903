//! Finds and decodes single blocks of a file that is all in memory. The calls keep no state.

use super::file::FileBytes;
use super::walker::Walker;
use super::{RECORD_BITS, ReadError};
use crate::cpu::Tier;
use crate::decode::{Error, Stop};
use crate::output::Output;

/// Runs `call` on a walker over `file`.
fn with_walker<T>(
    tier: Tier,
    file: &[u8],
    call: impl FnOnce(&mut Walker) -> Result<T, ReadError>,
) -> Result<T, Error> {
    call(&mut Walker::new(tier, FileBytes::InMemory(file))?).map_err(|error| match error {
        ReadError::Decode(error) => error,
        // Neither can happen to bytes in memory.
        ReadError::Source | ReadError::OtherFile => Error::Corrupt,
    })
}

/// The position of the first block that begins at or after byte `offset`, or `None` if no block
/// does. The call fails only for lack of memory.
pub fn find_block(tier: Tier, file: &[u8], offset: usize) -> Result<Option<u64>, Error> {
    with_walker(tier, file, |walker| walker.locate(offset as u64))
}

/// Checks the block at `bit`, and writes its output if all of that fits. Returns the length of the
/// output, and the position of the next block unless this one is the last. [`Error::NotBzip2`]
/// means that no block magic is at `bit`.
pub fn decode_block(
    tier: Tier,
    file: &[u8],
    bit: u64,
    output: &mut Output,
) -> Result<(usize, Option<u64>), Error> {
    if (8 * file.len() as u64).saturating_sub(bit) < RECORD_BITS {
        return Err(Error::Cut);
    }
    with_walker(tier, file, |walker| {
        walker.has_block_at(bit)?.then_some(()).ok_or(Error::NotBzip2)?;
        let block = walker.check(bit, Some(output))?.map_err(|stop| match stop {
            Stop::NeedInput => Error::Cut,
            Stop::Corrupt => Error::Corrupt,
        })?;
        Ok((block.output_len, walker.lead_from(block.end)?))
    })
}
