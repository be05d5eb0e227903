//! The blocks that begin in a range of compressed bytes, for those who share out a file. It needs
//! no index, and reads little beyond the range.

use super::feed::{RECORD_BYTES, read_exact};
use super::{Error, Reader, Source};
use crate::decode;
use crate::format::MAX_BLOCK_BYTES;
use crate::memory::{Buffer, Heap};
use crate::pipeline::{Block, Decoded, Ending};
use crate::pool::System;
use crate::random_access::find_first_of_range;

impl<S: System> Reader<S> {
    /// Goes to the first block that begins at or after byte `start`, and says whether that is
    /// before byte `end`.
    pub fn begin_range(
        &mut self,
        source: &mut Source,
        start: u64,
        end: u64,
    ) -> Result<bool, Error> {
        self.next = None;
        if start == 0 {
            self.feed.rewind();
            return Ok(end > 0);
        }
        let first =
            if start < end.min(self.feed.file_len) { self.find(source, start)? } else { None };
        let Some(bit) = first.filter(|bit| bit / 8 < end) else { return Ok(false) };
        self.feed.seek(source, bit, None).and(Ok(true))
    }

    /// A magic may be false, so this reads enough on both sides to hold the block around `start`.
    fn find(&mut self, source: &mut Source, start: u64) -> Result<Option<u64>, Error> {
        let (reach, file_len) = (MAX_BLOCK_BYTES as u64, self.feed.file_len);
        let (from, to) = (start.saturating_sub(reach), file_len.min(start.saturating_add(reach)));
        let mut buffer = Buffer::new(Heap::GLOBAL, [(to - from) as usize])?;
        let bytes = buffer.prefix(0, (to - from) as usize);
        read_exact(source, from, bytes)?;
        let found = find_first_of_range(self.feed.settings.tier, bytes, (start - from) as usize)?;
        // Where those bytes end, the search takes the file to be cut.
        let unsure_from = if to < file_len { to - 2 * RECORD_BYTES } else { file_len };
        match found.map(|bit| 8 * from + bit) {
            Some(bit) if bit / 8 < unsure_from => Ok(Some(bit)),
            // After damage, it passes over a valid block that reaches beyond those bytes.
            None if to < file_len => self.feed.find_magic(source, start, true),
            _ => self.feed.find_magic(source, unsure_from, true),
        }
    }

    /// The next block after `begin_range`, unless it begins at or after byte `end`. That one is
    /// decoded too, so damage between two ranges is an error in at least one.
    pub fn next_in_range(&mut self, source: &mut Source, end: u64) -> Result<Option<Block>, Error> {
        loop {
            match self.feed.next(source, None)? {
                Decoded::Block(block) | Decoded::DamagedBlock(block)
                    if block.bits.start / 8 >= end =>
                {
                    return Ok(None);
                }
                Decoded::Block(block) => return Ok(Some(block)),
                Decoded::StreamEnd { .. } => {}
                Decoded::End(Ending::Clean) => return Ok(None),
                // A stream with a damaged header passes for garbage, and other ranges do read on.
                Decoded::End(Ending::Garbage { offset })
                    if self.feed.find_magic(source, offset, false)?.is_none() =>
                {
                    return Ok(None);
                }
                _ => return Err(decode::Error::Corrupt.into()),
            }
        }
    }
}
