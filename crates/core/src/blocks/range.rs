//! Gives the blocks that begin in a range of compressed bytes, for jobs that share out a file.

use super::file::FileBytes;
use super::locate::LARGEST_BACKWARD_STEP;
use super::walker::Walker;
use super::{BlockCursor, ReadAt, ReadError};
use crate::decode;
use crate::pipeline::{Block, Decoded};
use crate::pool::System;

// The bytes around a range's start that are fetched in one read. They hold all that the search for
// the range's first block looks at, unless the file is crafted or damaged.
const BYTES_BEFORE_START: u64 = 3_300_000;
const BYTES_AROUND_START: u64 = BYTES_BEFORE_START + 1_100_000;
const _: () = assert!(BYTES_AROUND_START >= LARGEST_BACKWARD_STEP);

impl<S: System> BlockCursor<S> {
    /// Goes to the first block that begins at or after byte `start`, and returns whether that block
    /// begins before byte `end`.
    pub fn begin_range(
        &mut self,
        source: &mut ReadAt,
        start: u64,
        end: u64,
    ) -> Result<bool, ReadError> {
        if start == 0 {
            self.rewind();
            return Ok(end > 0);
        } else if start >= end.min(self.file_len) {
            return Ok(false);
        }
        let from = start.saturating_sub(BYTES_BEFORE_START);
        let file = FileBytes::cached(source, self.file_len, from..from + BYTES_AROUND_START)?;
        let first = Walker::new(self.settings.tier, file)?.locate(start)?;
        let Some(bit) = first.filter(|bit| bit / 8 < end) else { return Ok(false) };
        self.seek(source, bit, None).and(Ok(true))
    }

    /// The next block of the range that `begin_range` began. Returns `None` at the end of the file,
    /// or if the block begins at or after byte `end`. Even that block is decoded, so damage between
    /// two ranges is an error in at least one of them.
    pub fn next_in_range(
        &mut self,
        source: &mut ReadAt,
        end: u64,
    ) -> Result<Option<Block>, ReadError> {
        loop {
            match self.next(source, None)? {
                Decoded::Block(block) | Decoded::DamagedBlock(block)
                    if block.bits.start / 8 >= end =>
                {
                    return Ok(None);
                }
                Decoded::Block(block) => return Ok(Some(block)),
                Decoded::DamagedBlock(_) => return Err(decode::Error::Corrupt.into()),
                Decoded::StreamEnd { .. } => {}
                Decoded::End(_) => return Ok(None),
            }
        }
    }
}
