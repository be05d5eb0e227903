//! Compares an index with a file, without decoding.
//!
//! A trailer's CRC covers all blocks of its stream, so comparing the trailer is usually enough. But
//! that CRC is only the XOR of the blocks' CRCs, each rotated by one more bit, so equal blocks can
//! cancel out. Blocks that repeat are therefore compared one by one, and so are blocks that no
//! trailer covers yet.

use super::Index;
use crate::blocks::{RECORD_BITS, ReadAt, ReadError, View, read_exact};
use crate::decode::magic::Magic;
use crate::memory::OutOfMemory;
use alloc::vec::Vec;

/// Records (a magic and its CRC) that begin within this many bytes are fetched in one read.
const REACH: u64 = 1 << 18;

/// A magic and a CRC that the file must have at a bit.
struct ExpectedRecord {
    bit: u64,
    fields: (Magic, u32),
}

/// A place among the records of an index: the number of blocks and of trailers before it.
#[derive(Clone, Copy, Default)]
struct RecordCursor {
    blocks: usize,
    trailers: usize,
}

impl RecordCursor {
    /// The next record to compare, unless it lies beyond `last_bit`.
    fn next(
        &mut self,
        index: &Index,
        repeated_crcs: &[u32],
        last_bit: u64,
    ) -> Option<ExpectedRecord> {
        let trailer = index.trailers.get(self.trailers);
        let stream_end = trailer.map_or(u64::MAX, |trailer| trailer.bit);
        while let Some(block) = index.blocks.get(self.blocks).filter(|it| it.bit < stream_end) {
            (block.bit <= last_bit).then_some(())?;
            self.blocks += 1;
            if trailer.is_none() || repeated_crcs.binary_search(&block.crc).is_ok() {
                return Some(ExpectedRecord { bit: block.bit, fields: (Magic::Block, block.crc) });
            }
        }
        let trailer = trailer.filter(|trailer| trailer.bit <= last_bit)?;
        self.trailers += 1;
        Some(ExpectedRecord { bit: trailer.bit, fields: (Magic::End, trailer.crc) })
    }
}

/// How far one index has been found to match its file.
#[derive(Default)]
pub struct Comparison {
    compared: RecordCursor,
    /// The CRCs that more than one block has, sorted. They are collected at the first use.
    repeated_crcs: Option<Vec<u32>>,
}

fn repeated_crcs(index: &Index) -> Result<Vec<u32>, OutOfMemory> {
    let mut crcs = Vec::new();
    // A stream of one block has that block's CRC in its trailer, so it needs no entry.
    let mut blocks = &index.blocks[..];
    for trailer in &index.trailers {
        let count = blocks.iter().take_while(|block| block.bit < trailer.bit).count();
        if count > 1 {
            crcs.try_reserve(count)?;
            crcs.extend(blocks[..count].iter().map(|block| block.crc));
        }
        blocks = &blocks[count..];
    }
    crcs.sort_unstable();
    let mut previous = None;
    crcs.retain(|&crc| previous.replace(crc) == Some(crc));
    Ok(crcs)
}

impl Comparison {
    /// Compares the records up to `last_bit` that it has not compared yet.
    pub fn advance(
        &mut self,
        source: &mut ReadAt,
        index: &Index,
        last_bit: u64,
    ) -> Result<(), ReadError> {
        let repeated = match &mut self.repeated_crcs {
            Some(crcs) => crcs,
            none => none.insert(repeated_crcs(index)?),
        };
        let (mut buffer, mut cursor) = (Vec::new(), self.compared);
        while let Some(first) = cursor.next(index, repeated, last_bit) {
            // One pass over the nearby records finds how much to read, and a second compares them.
            let (offset, mut last) = (first.bit / 8, first.bit);
            let near = last_bit.min(first.bit + 8 * REACH);
            while let Some(record) = cursor.next(index, repeated, near) {
                last = record.bit;
            }
            let len = ((last + RECORD_BITS).div_ceil(8) - offset) as usize;
            buffer.clear();
            buffer.try_reserve_exact(len).map_err(OutOfMemory::from)?;
            buffer.resize(len, 0);
            read_exact(source, offset, &mut buffer)?;

            let view = View { offset, bytes: &buffer };
            cursor = self.compared;
            while let Some(record) = cursor.next(index, repeated, last) {
                if view.record_at(record.bit) != Some(record.fields) {
                    return Err(ReadError::OtherFile);
                }
            }
            self.compared = cursor;
        }
        Ok(())
    }
}

/// Compares all of an index with the file.
pub fn compare(source: &mut ReadAt, index: &Index) -> Result<(), ReadError> {
    Comparison::default().advance(source, index, u64::MAX)
}
