//! Gives a file's output at any offset. It keeps a few blocks, and reads ahead for the workers once
//! reading is sequential.

use super::feed::{Feed, has_record};
use super::verify::Verifier;
use super::{Error, Index, IndexBuilder, Source};
use crate::decode::{self, magic::Magic};
use crate::format::Level;
use crate::memory::OutOfMemory;
use crate::pipeline::{Block, Decoded, Decoder, Settings};
use crate::pool::System;
use alloc::vec::Vec;

const KEPT_BLOCKS: usize = 4;
/// A short read can span two blocks, so only the third in a row shows that reading is sequential.
const SEQUENTIAL_STREAK: usize = 2;

#[derive(Clone, Copy, PartialEq)]
enum Knowledge {
    /// The index has the blocks that have been decoded so far.
    Partial,
    Complete,
    /// It has been loaded, and may be another file's.
    Unverified,
}

pub struct Reader<S: System> {
    pub(super) feed: Feed<S>,
    pub(super) index: Index,
    knowledge: Knowledge,
    verifier: Option<Verifier>,
    /// With their numbers. The last was used last.
    kept: Vec<(usize, Block)>,
    /// The number of the block that the feed gives next, if it is at one, and how many it has given
    /// in a row.
    pub(super) next: Option<usize>,
    streak: usize,
    small: bool,
}

impl<S: System> Reader<S> {
    /// The most bytes that it takes, apart from the index.
    pub fn memory(threads: usize, small: bool) -> usize {
        let kept = if small { 0 } else { KEPT_BLOCKS * Block::MAX_MEMORY };
        Decoder::<S>::memory(Level::MAX, threads, small) + Feed::<S>::memory(small) + kept
    }

    pub fn new(settings: Settings, small: bool, file_len: u64) -> Result<Self, OutOfMemory> {
        let (feed, mut kept) = (Feed::new(settings, small, file_len)?, Vec::new());
        kept.try_reserve_exact(KEPT_BLOCKS)?;
        let index = Index { compressed_len: file_len, ..Index::EMPTY };
        Ok(Self {
            feed,
            index,
            knowledge: Knowledge::Partial,
            verifier: None,
            kept,
            next: Some(0),
            streak: 0,
            small,
        })
    }

    /// Unless the index `is_trusted`, no output is given before the streams that it lies in and
    /// after have been checked against the file.
    pub fn set_index(&mut self, index: Index, is_trusted: bool) -> Result<(), Error> {
        (index.compressed_len == self.feed.file_len).then_some(()).ok_or(Error::OtherFile)?;
        self.knowledge = if is_trusted { Knowledge::Complete } else { Knowledge::Unverified };
        (self.index, self.verifier) = (index, None);
        self.kept.clear();
        self.next = None;
        Ok(())
    }

    /// Takes over what a decoder has found, if that reaches further than its own index.
    pub fn extend_index(&mut self, seen: &IndexBuilder) -> Result<(), OutOfMemory> {
        let (own, seen) = (&mut self.index, &seen.index);
        if self.knowledge == Knowledge::Partial && seen.last_bit() > own.last_bit() {
            let blocks = seen.blocks.get(own.blocks.len()..).unwrap_or_default();
            let trailers = seen.trailers.get(own.trailers.len()..).unwrap_or_default();
            own.blocks.try_reserve(blocks.len())?;
            own.trailers.try_reserve(trailers.len())?;
            own.blocks.extend_from_slice(blocks);
            own.trailers.extend_from_slice(trailers);
            (own.open_crc, self.next) = (seen.open_crc, None);
        }
        Ok(())
    }

    /// The whole index. It decodes what it has not seen yet.
    pub fn index(&mut self, source: &mut Source) -> Result<&Index, Error> {
        self.locate(source, u64::MAX)?;
        Ok(&self.index)
    }

    /// Some of the output from `offset` on. It is empty only at or after the end.
    #[inline]
    pub fn read_at(&mut self, source: &mut Source, offset: u64) -> Result<&[u8], Error> {
        let holds = |block: &Block| offset.wrapping_sub(block.offset) < block.output_len() as u64;
        if !self.kept.last().is_some_and(|(_, block)| holds(block)) && !self.load(source, offset)? {
            return Ok(&[]);
        }
        let Some((_, block)) = self.kept.last_mut() else { return Ok(&[]) };
        block.rewind();
        block.consume((offset - block.offset) as usize);
        Ok(block.unread())
    }

    /// Makes the block that holds `offset` the last kept one, and says whether there is any.
    #[inline(never)]
    fn load(&mut self, source: &mut Source, offset: u64) -> Result<bool, Error> {
        let Some(number) = self.locate(source, offset)? else { return Ok(false) };
        match self.kept.iter().position(|&(kept, _)| kept == number) {
            Some(place) => self.kept[place..].rotate_left(1),
            None => {
                self.go_to(source, number)?;
                self.decode_block(source)?;
            }
        }
        Ok(true)
    }

    /// The number of the block that holds `offset`, once the index is known to be right so far.
    fn locate(&mut self, source: &mut Source, offset: u64) -> Result<Option<usize>, Error> {
        while self.knowledge == Knowledge::Partial && offset >= self.index.uncompressed_len() {
            // What follows the last known block is found by decoding that one.
            let known = self.index.blocks.len();
            if self.next != Some(known) {
                self.go_to(source, known.saturating_sub(1))?;
            }
            self.decode_block(source)?;
        }
        let number = self.index.blocks.partition_point(|block| block.offset <= offset);
        let number = number.checked_sub(1).filter(|_| offset < self.index.uncompressed_len());
        self.verify(source, number.map_or(u64::MAX, |it| self.index.blocks[it].bit))?;
        Ok(number)
    }

    /// Compares the index with the file, as far as the end of the stream that holds `bit`.
    fn verify(&mut self, source: &mut Source, bit: u64) -> Result<(), Error> {
        if self.knowledge != Knowledge::Unverified {
            return Ok(());
        }
        let verifier = match &mut self.verifier {
            Some(verifier) => verifier,
            none => none.insert(Verifier::new(&self.index)?),
        };
        let trailers = &self.index.trailers;
        let trailer = trailers.get(trailers.partition_point(|trailer| trailer.bit < bit));
        verifier.verify(source, trailer.map_or(u64::MAX, |it| it.bit), self.feed.file_len)
    }

    /// A byte that the block of this number ends before, if that is known.
    fn end_of(&self, number: usize) -> Option<u64> {
        let is_last = number + 1 == self.index.blocks.len() && self.knowledge != Knowledge::Partial;
        let next = self.index.blocks.get(number + 1).map(|next| next.bit.div_ceil(8));
        next.or(is_last.then(|| self.index.last_bit().div_ceil(8)))
    }

    /// Makes the block of this number the feed's next.
    fn go_to(&mut self, source: &mut Source, number: usize) -> Result<(), Error> {
        if self.next.take() != Some(number) {
            self.streak = 0;
            if let Some(&place) = self.index.blocks.get(number) {
                let bytes = self.feed.seek(source, place.bit, self.end_of(number))?;
                let is_there = has_record(bytes, place.bit % 8, Magic::Block, place.crc);
                is_there.then_some(()).ok_or(Error::OtherFile)?;
            } else {
                self.feed.rewind();
            }
        }
        self.next = Some(number);
        Ok(())
    }

    /// Keeps the feed's next block, or else completes the index.
    fn decode_block(&mut self, source: &mut Source) -> Result<(), Error> {
        let Some(number) = self.next.take() else { return Ok(()) };
        if self.kept.len() == KEPT_BLOCKS || self.small && !self.kept.is_empty() {
            self.kept.remove(0);
        }
        let end = self.end_of(number).filter(|_| self.streak < SEQUENTIAL_STREAK);
        let is_new = self.knowledge == Knowledge::Partial && number == self.index.blocks.len();
        let mut block = loop {
            let item = self.feed.next(source, end);
            match item
                .inspect_err(|&error| self.next = (error == Error::Source).then_some(number))?
            {
                Decoded::Block(block) => break block,
                Decoded::DamagedBlock(_) => return Err(decode::Error::Corrupt.into()),
                // After a seek the decoder cannot check a stream's CRC, but the index can.
                Decoded::StreamEnd { bit, stored_crc, .. }
                    if is_new && bit > self.index.last_bit() =>
                {
                    (stored_crc == self.index.open_crc)
                        .then_some(())
                        .ok_or(decode::Error::Corrupt)?;
                    self.index.add_trailer(bit)?;
                }
                Decoded::StreamEnd { .. } => {}
                Decoded::End(_) if is_new => {
                    self.knowledge = Knowledge::Complete;
                    return Ok(());
                }
                Decoded::End(_) => return Err(Error::OtherFile),
            }
        };
        let found = (block.bits.start, block.output_len(), block.stored_crc());
        if is_new {
            self.index.add_block(found.0, found.1, found.2)?;
        }
        let place =
            self.index.blocks.get(number).filter(|it| (it.bit, it.len as usize, it.crc) == found);
        block.offset = place.ok_or(Error::OtherFile)?.offset;
        self.kept.retain(|&(kept, _)| kept != number);
        self.kept.push((number, block));
        (self.next, self.streak) = (Some(number + 1), self.streak + 1);
        Ok(())
    }
}
