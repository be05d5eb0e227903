//! Where a file's blocks and trailers lie.

use crate::format::combine_crcs;
use crate::memory::OutOfMemory;
use crate::pipeline::{Decoded, Encoded};
use alloc::vec::Vec;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) struct BlockPlace {
    /// The position of its magic.
    pub bit: u64,
    /// Where its output lies.
    pub offset: u64,
    pub len: u32,
    pub crc: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) struct TrailerPlace {
    pub bit: u64,
    pub crc: u32,
}

/// Where each block of one compressed file lies, and what it holds.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Index {
    pub(super) blocks: Vec<BlockPlace>,
    pub(super) trailers: Vec<TrailerPlace>,
    pub(super) compressed_len: u64,
    /// That of the blocks since the last trailer.
    pub(super) open_crc: u32,
}

impl Index {
    pub(super) const EMPTY: Self =
        Self { blocks: Vec::new(), trailers: Vec::new(), compressed_len: 0, open_crc: 0 };

    /// The length of the compressed file.
    pub fn compressed_len(&self) -> u64 {
        self.compressed_len
    }

    /// The length of its output.
    pub fn uncompressed_len(&self) -> u64 {
        self.blocks.last().map_or(0, |last| last.offset.saturating_add(last.len.into()))
    }

    /// The position of the last magic that it has.
    pub(super) fn last_bit(&self) -> u64 {
        self.blocks.last().map_or(0, |it| it.bit).max(self.trailers.last().map_or(0, |it| it.bit))
    }

    pub(super) fn add_block(&mut self, bit: u64, len: usize, crc: u32) -> Result<(), OutOfMemory> {
        self.blocks.try_reserve(1)?;
        self.blocks.push(BlockPlace { bit, offset: self.uncompressed_len(), len: len as u32, crc });
        self.open_crc = combine_crcs(self.open_crc, crc);
        Ok(())
    }

    pub(super) fn add_trailer(&mut self, bit: u64) -> Result<(), OutOfMemory> {
        self.trailers.try_reserve(1)?;
        self.trailers.push(TrailerPlace { bit, crc: core::mem::take(&mut self.open_crc) });
        Ok(())
    }
}

/// Makes an [`Index`] from all the items of one decoder or encoder, in their order.
#[derive(Debug)]
pub struct IndexBuilder {
    pub(super) index: Index,
    /// Where an encoder's next magic is.
    next_bit: u64,
}

impl Default for IndexBuilder {
    fn default() -> Self {
        Self { index: Index::EMPTY, next_bit: 32 }
    }
}

impl IndexBuilder {
    /// Takes note of a decoder's item.
    pub fn add_decoded(&mut self, item: &Decoded) -> Result<(), OutOfMemory> {
        match item {
            Decoded::Block(it) => {
                self.index.add_block(it.bits.start, it.output_len(), it.stored_crc())
            }
            Decoded::StreamEnd { bit, .. } => self.index.add_trailer(*bit),
            Decoded::DamagedBlock(_) | Decoded::End(_) => Ok(()),
        }
    }

    /// Takes note of an encoder's item. In the dense mode an item can be several blocks, whose
    /// places only a decoder can tell.
    pub fn add_encoded(&mut self, item: &Encoded) -> Result<(), OutOfMemory> {
        match item {
            Encoded::Block(block) => {
                self.next_bit = block.bits.end;
                self.index.add_block(block.bits.start, block.input_len, block.crc)
            }
            Encoded::End { bytes, .. } if bytes.is_empty() => Ok(()),
            Encoded::End { .. } => self.index.add_trailer(self.next_bit),
        }
    }

    /// The index of a file of this length, trailing garbage included.
    pub fn finish(self, compressed_len: u64) -> Index {
        Index { compressed_len, ..self.index }
    }
}
