//! Where a file's blocks and trailers lie.

use crate::blocks::{HEADER_BITS, stream_end};
use crate::format::combine_crcs;
use crate::memory::OutOfMemory;
use crate::pipeline::{Decoded, Encoded};
use alloc::vec::Vec;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) struct BlockPlace {
    /// The position of the block's magic, in bits.
    pub bit: u64,
    /// The offset of the block's output in the whole output.
    pub offset: u64,
    pub len: u32,
    pub crc: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) struct TrailerPlace {
    pub bit: u64,
    pub crc: u32,
}

/// Together with the file's length, this identifies one state of one file. It holds the device, the
/// inode, and the seconds and nanoseconds of the times of last modification and of last change.
pub type FileIdentity = [u64; 6];

/// Where each block of one compressed file lies, and what it holds.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Index {
    pub(super) blocks: Vec<BlockPlace>,
    pub(super) trailers: Vec<TrailerPlace>,
    pub(super) compressed_len: u64,
    /// The combined CRC of the blocks since the last trailer.
    pub(super) open_crc: u32,
    /// The file that the index has been found to match, if that was recorded.
    pub(super) identity: Option<FileIdentity>,
}

impl Index {
    pub(super) const EMPTY: Self = Self {
        blocks: Vec::new(),
        trailers: Vec::new(),
        compressed_len: 0,
        open_crc: 0,
        identity: None,
    };

    /// The length of the compressed file.
    pub fn compressed_len(&self) -> u64 {
        self.compressed_len
    }

    /// The length of the file's output.
    pub fn uncompressed_len(&self) -> u64 {
        self.blocks.last().map_or(0, |last| last.offset.saturating_add(last.len.into()))
    }

    /// The number of blocks in the file.
    pub fn block_count(&self) -> usize {
        self.blocks.len()
    }

    /// The number of streams in the file.
    pub fn stream_count(&self) -> usize {
        self.trailers.len()
    }

    /// The bytes of memory that the index takes, including the room to load, compare or store it.
    pub fn memory(&self) -> usize {
        // The most bytes that a block or a trailer takes in a stored index, unless the file is
        // padded or empty.
        const STORED_BLOCK: usize = 12;
        const STORED_TRAILER: usize = 4;
        self.blocks.len() * (size_of::<BlockPlace>() + size_of::<u32>() + STORED_BLOCK)
            + self.trailers.len() * (size_of::<TrailerPlace>() + STORED_TRAILER)
    }

    #[doc(hidden)]
    pub fn identity(&self) -> Option<FileIdentity> {
        self.identity
    }

    #[doc(hidden)]
    pub fn set_identity(&mut self, identity: Option<FileIdentity>) {
        self.identity = identity;
    }

    /// The last trailer, unless blocks follow it.
    pub(super) fn final_trailer(&self) -> Option<TrailerPlace> {
        self.trailers.last().copied().filter(|trailer| trailer.bit == self.last_bit())
    }

    /// Whether the last stream in the index ends a file of `len` bytes.
    pub(super) fn ends_at(&self, len: u64) -> bool {
        self.final_trailer().is_some_and(|trailer| stream_end(trailer.bit) == len)
    }

    /// The position of the last magic in the index.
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
    /// The position of the next magic that an encoder will write.
    next_bit: u64,
}

impl Default for IndexBuilder {
    fn default() -> Self {
        Self { index: Index::EMPTY, next_bit: HEADER_BITS }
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

    /// The bytes of memory that the index takes so far, as [`Index::memory`] counts them.
    pub fn memory(&self) -> usize {
        self.index.memory()
    }

    /// The index of a file of this length, trailing garbage included.
    pub fn finish(self, compressed_len: u64) -> Index {
        Index { compressed_len, ..self.index }
    }
}
