//! Gives a file's output at any offset. It keeps a few blocks, and reads ahead for the workers once
//! reading is sequential.

use super::comparison::Comparison;
use super::{Index, IndexBuilder};
use crate::blocks::{BlockCursor, RECORD_BYTES, ReadAt, ReadError, View, read_exact};
use crate::decode::{self, magic::Magic};
use crate::format::Level;
use crate::memory::OutOfMemory;
use crate::pipeline::{Block, Decoded, Decoder, Ending, Settings, Trailing};
use crate::pool::System;
use alloc::vec::Vec;

const CACHED_BLOCKS: usize = 4;
/// A short read can span two blocks. So reading counts as sequential only once this many
/// consecutive blocks have been decoded and a further one is wanted.
const SEQUENTIAL_STREAK: usize = 2;

pub struct SeekReader<S: System> {
    cursor: BlockCursor<S>,
    /// The blocks and trailers from the start of the file on, as far as they are known.
    index: Index,
    index_memory_limit: usize,
    /// How the file ends, once the index reaches that far.
    ending: Option<Ending>,
    /// Present while part of the index has not been compared with the file, and so may describe
    /// another file. The index does not grow meanwhile.
    comparison: Option<Comparison>,
    /// Cache of decoded blocks by block number, most recently used last.
    cache: Vec<(usize, Block)>,
    /// The number of the block that the cursor gives next, if that is known.
    next: Option<usize>,
    /// How many consecutive blocks the cursor has given since it last jumped.
    streak: usize,
}

impl<S: System> SeekReader<S> {
    /// The most bytes of memory that a reader takes, apart from the index.
    pub fn memory(threads: usize, small: bool) -> usize {
        let cache = if small { 0 } else { CACHED_BLOCKS * Block::MAX_MEMORY };
        Decoder::<S>::memory(Level::MAX, threads, small) + BlockCursor::<S>::memory(small) + cache
    }

    pub fn new(settings: Settings, small: bool, file_len: u64) -> Result<Self, OutOfMemory> {
        let (cursor, mut cache) = (BlockCursor::new(settings, small, file_len)?, Vec::new());
        cache.try_reserve_exact(CACHED_BLOCKS)?;
        Ok(Self {
            cursor,
            index: Index::EMPTY,
            index_memory_limit: usize::MAX,
            ending: None,
            comparison: None,
            cache,
            next: Some(0),
            streak: 0,
        })
    }

    /// Uses the index of this file, or of the file as it was before it grew.
    ///
    /// No output is given until the index's entries for that stream and all earlier ones have been
    /// compared with the file. The comparison is skipped if the index `is_trusted` and the file has
    /// the length that the index records.
    pub fn set_index(
        &mut self,
        source: &mut ReadAt,
        index: Index,
        is_trusted: bool,
    ) -> Result<(), ReadError> {
        let has_grown = self.cursor.file_len > index.compressed_len;
        if self.cursor.file_len < index.compressed_len
            || has_grown && lacks_final_trailer(source, &index)
        {
            return Err(ReadError::OtherFile);
        }
        self.index = Index { identity: None, ..index };
        self.compare_again();
        self.comparison.take_if(|_| is_trusted && !has_grown);
        Ok(())
    }

    /// Drops all decoded blocks, and compares the index with the file before it is used again.
    pub fn compare_again(&mut self) {
        self.cache.clear();
        (self.next, self.ending, self.comparison) = (None, None, Some(Comparison::default()));
    }

    /// Takes note that the file has grown to `file_len` bytes. If the file has shrunk, the index
    /// and the decoded blocks are forgotten.
    pub fn set_len(&mut self, file_len: u64) {
        if file_len < self.cursor.file_len {
            self.index = Index::EMPTY;
            self.compare_again();
        } else if file_len > self.cursor.file_len {
            self.ending = None;
        }
        self.cursor.file_len = file_len;
    }

    /// Changes the thread count. The work that was done ahead is lost.
    pub fn rescale(&mut self, threads: usize) {
        self.cursor.rescale(threads);
    }

    /// Sets the rule for the bytes after the last stream.
    pub fn set_trailing(&mut self, trailing: Trailing) {
        (self.cursor.trailing, self.next, self.ending) = (trailing, None, None);
        self.cursor.rewind();
    }

    pub fn limit_index_memory(&mut self, limit: usize) {
        self.index_memory_limit = limit;
    }

    /// The byte after the block that was read last. After damage, the byte in which the damage
    /// begins.
    pub fn compressed_position(&self) -> u64 {
        self.cursor.reached
    }

    /// Copies the blocks and trailers that a decoder has found beyond the end of the reader's own
    /// index.
    pub fn extend_index(&mut self, seen: &IndexBuilder) -> Result<(), OutOfMemory> {
        let (own, seen) = (&mut self.index, &seen.index);
        let may_grow = self.ending.is_none() && (self.comparison.is_none() || own.last_bit() == 0);
        if may_grow && seen.last_bit() > own.last_bit() {
            (seen.memory() <= self.index_memory_limit).then_some(()).ok_or(OutOfMemory)?;
            let blocks = seen.blocks.get(own.blocks.len()..).unwrap_or_default();
            let trailers = seen.trailers.get(own.trailers.len()..).unwrap_or_default();
            own.blocks.try_reserve(blocks.len())?;
            own.trailers.try_reserve(trailers.len())?;
            own.blocks.extend_from_slice(blocks);
            own.trailers.extend_from_slice(trailers);
            (own.open_crc, self.next, self.comparison) = (seen.open_crc, None, None);
        }
        Ok(())
    }

    /// The whole index. It decodes what the index does not reach yet.
    pub fn index(&mut self, source: &mut ReadAt) -> Result<&Index, ReadError> {
        self.ending(source)?;
        self.index.compressed_len = self.cursor.file_len;
        Ok(&self.index)
    }

    /// How the file ends. It decodes what the index does not reach yet.
    pub fn ending(&mut self, source: &mut ReadAt) -> Result<Ending, ReadError> {
        self.block_holding(source, u64::MAX)?;
        Ok(self.ending.unwrap_or(Ending::Clean))
    }

    /// Some of the output from `offset` on. It is empty only at or after the end.
    #[inline]
    pub fn read_at(&mut self, source: &mut ReadAt, offset: u64) -> Result<&[u8], ReadError> {
        let holds = |block: &Block| offset.wrapping_sub(block.offset) < block.output_len() as u64;
        if !self.cache.last().is_some_and(|(_, block)| holds(block))
            && !self.load(source, offset)?
        {
            return Ok(&[]);
        }
        let Some((_, block)) = self.cache.last_mut() else { return Ok(&[]) };
        self.cursor.reached = block.bits.end.div_ceil(8);
        block.rewind();
        block.consume((offset - block.offset) as usize);
        Ok(block.unread())
    }

    /// Goes to the first block that begins at or after byte `start` of the file, and returns whether
    /// that block begins before byte `end`. The index plays no part.
    pub fn begin_range(
        &mut self,
        source: &mut ReadAt,
        start: u64,
        end: u64,
    ) -> Result<bool, ReadError> {
        self.next = None;
        self.cursor.begin_range(source, start, end)
    }

    /// The next block after `begin_range`, unless it begins at or after byte `end`.
    pub fn next_in_range(
        &mut self,
        source: &mut ReadAt,
        end: u64,
    ) -> Result<Option<Block>, ReadError> {
        self.cursor.next_in_range(source, end)
    }

    /// Makes the block that holds `offset` the last in the cache, and returns whether there is one.
    #[inline(never)]
    fn load(&mut self, source: &mut ReadAt, offset: u64) -> Result<bool, ReadError> {
        let Some(number) = self.block_holding(source, offset)? else { return Ok(false) };
        match self.cache.iter().position(|&(cached, _)| cached == number) {
            Some(place) => self.cache[place..].rotate_left(1),
            None => {
                self.go_to(source, number)?;
                self.decode_block(source)?;
            }
        }
        Ok(true)
    }

    /// The number of the block that holds `offset`, or `None` if the output ends first. The index
    /// is first extended that far, and compared with the file that far.
    fn block_holding(
        &mut self,
        source: &mut ReadAt,
        offset: u64,
    ) -> Result<Option<usize>, ReadError> {
        while offset >= self.index.uncompressed_len() && self.ending.is_none() {
            self.compare_up_to(source, u64::MAX)?;
            self.find_more(source)?;
        }
        if offset >= self.index.uncompressed_len() {
            return Ok(None);
        }
        let number = self.index.blocks.partition_point(|block| block.offset <= offset) - 1;
        self.compare_up_to(source, self.index.blocks[number].bit)?;
        Ok(Some(number))
    }

    /// Compares the index with the file, as far as the end of the stream that holds `bit`.
    fn compare_up_to(&mut self, source: &mut ReadAt, bit: u64) -> Result<(), ReadError> {
        let Some(comparison) = &mut self.comparison else { return Ok(()) };
        let trailers = &self.index.trailers;
        let trailer = trailers.get(trailers.partition_point(|trailer| trailer.bit < bit));
        comparison.advance(source, &self.index, trailer.map_or(u64::MAX, |it| it.bit))?;
        self.comparison.take_if(|_| trailer.is_none());
        Ok(())
    }

    /// Takes one step towards extending the index by a further block, or finding the end of the
    /// file.
    fn find_more(&mut self, source: &mut ReadAt) -> Result<(), ReadError> {
        let known = self.index.blocks.len();
        if self.index.ends_at(self.cursor.file_len) {
            self.ending = Some(Ending::Clean);
            return Ok(());
        } else if self.next != Some(known) {
            match self.index.final_trailer() {
                Some(trailer) => {
                    self.next = None;
                    let record = self.cursor.seek(source, trailer.bit, None)?;
                    require_match(record == Some((Magic::End, trailer.crc)))?;
                    self.next = Some(known);
                }
                // The index does not record where a block ends, so the last block is decoded again
                // to find its end.
                None => self.go_to(source, known.saturating_sub(1))?,
            }
        }
        self.decode_block(source)
    }

    /// A byte before which the block of this number ends, if that is known.
    fn end_of(&self, number: usize) -> Option<u64> {
        self.index.blocks.get(number)?;
        let next_block = self.index.blocks.get(number + 1).map(|next| next.bit);
        Some(next_block.or(self.index.final_trailer().map(|trailer| trailer.bit))?.div_ceil(8))
    }

    /// Makes the block of this number the cursor's next. The block must be in the index, unless it
    /// is block 0.
    fn go_to(&mut self, source: &mut ReadAt, number: usize) -> Result<(), ReadError> {
        if self.next.take() != Some(number) {
            self.streak = 0;
            if let Some(&place) = self.index.blocks.get(number) {
                let record = self.cursor.seek(source, place.bit, self.end_of(number))?;
                require_match(record == Some((Magic::Block, place.crc)))?;
            } else {
                self.cursor.rewind();
            }
        }
        self.next = Some(number);
        Ok(())
    }

    /// Decodes and caches the cursor's next block, or finds the end of the file. New blocks and
    /// trailers go into the index.
    fn decode_block(&mut self, source: &mut ReadAt) -> Result<(), ReadError> {
        let Some(number) = self.next.take() else { return Ok(()) };
        if self.cache.len() == CACHED_BLOCKS || self.cursor.small && !self.cache.is_empty() {
            self.cache.remove(0);
        }
        let end = self.end_of(number).filter(|_| self.streak < SEQUENTIAL_STREAK);
        let is_new = number == self.index.blocks.len();
        let mut block = loop {
            if is_new && self.index.memory() > self.index_memory_limit {
                return Err(OutOfMemory.into());
            }
            let item = self.cursor.next(source, end);
            // After a failure of the source the cursor is still in place, and the call can be repeated.
            self.next = matches!(item, Err(ReadError::Source)).then_some(number);
            match item? {
                Decoded::Block(block) => break block,
                Decoded::DamagedBlock(_) => return Err(decode::Error::Corrupt.into()),
                Decoded::StreamEnd { bit, stored_crc, .. }
                    if is_new && bit > self.index.last_bit() =>
                {
                    // After a seek the decoder cannot check a stream's CRC, but the index can.
                    if stored_crc != self.index.open_crc {
                        self.cursor.reached = bit / 8;
                        return Err(decode::Error::Corrupt.into());
                    }
                    self.index.add_trailer(bit)?;
                }
                Decoded::StreamEnd { .. } => {}
                Decoded::End(ending) => {
                    require_match(is_new)?;
                    self.ending = Some(ending);
                    return Ok(());
                }
            }
        };
        let found = (block.bits.start, block.output_len(), block.stored_crc());
        if is_new {
            self.index.add_block(found.0, found.1, found.2)?;
        }
        let place =
            self.index.blocks.get(number).filter(|it| (it.bit, it.len as usize, it.crc) == found);
        block.offset = place.ok_or(ReadError::OtherFile)?.offset;
        self.cache.retain(|&(cached, _)| cached != number);
        self.cache.push((number, block));
        (self.next, self.streak) = (Some(number + 1), self.streak + 1);
        Ok(())
    }
}

fn require_match(index_matches_file: bool) -> Result<(), ReadError> {
    index_matches_file.then_some(()).ok_or(ReadError::OtherFile)
}

/// Whether the file lacks the index's final trailer. This quick test tells most other files from
/// one that has merely grown. If the source fails, the answer is `false`, and the full comparison
/// decides.
fn lacks_final_trailer(source: &mut ReadAt, index: &Index) -> bool {
    index.final_trailer().is_some_and(|trailer| {
        let (offset, bytes) = (trailer.bit / 8, &mut [0; RECORD_BYTES as usize]);
        read_exact(source, offset, bytes).is_ok()
            && View { offset, bytes }.record_at(trailer.bit) != Some((Magic::End, trailer.crc))
    })
}
