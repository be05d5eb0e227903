//! Feeds the pipeline from a source that is read by position, in few and large pieces.

use super::{Error, Source};
use crate::decode::magic::{self, Magic};
use crate::decode::{self, Reader};
use crate::memory::{Buffer, Heap, OutOfMemory};
use crate::pipeline::{Decoded, Decoder, Pipeline, Settings, Supply};
use crate::pool::System;
use core::ops::Range;

/// About a block. Pieces double from here while reading goes on.
const FIRST_PIECE: usize = 256 << 10;
const LARGEST_PIECE: usize = 4 << 20;
/// They hold a magic and the CRC after it, at any bit.
pub const RECORD_BYTES: u64 = 11;

/// Fills `buffer` from `offset` on.
pub fn read_exact(source: &mut Source, offset: u64, buffer: &mut [u8]) -> Result<(), Error> {
    let mut done = 0;
    while done < buffer.len() {
        match source(offset + done as u64, &mut buffer[done..]).ok_or(Error::Source)? {
            0 => return Err(decode::Error::Cut.into()),
            count => done += count,
        }
    }
    Ok(())
}

/// Whether `bytes` have this magic at `bit`, and then this CRC.
pub fn has_record(bytes: &[u8], bit: u64, wanted: Magic, crc: u32) -> bool {
    let input = &mut Reader::at(bytes, bit);
    magic::read(input) == Some(wanted) && input.take(32) == Ok(crc)
}

pub struct Feed<S: System> {
    decoder: Decoder<S>,
    pub settings: Settings,
    small: bool,
    pub file_len: u64,
    buffer: Buffer,
    /// What the decoder has not taken of the buffer, and the byte of the file that follows it.
    unread: Range<usize>,
    position: u64,
    piece_len: usize,
}

impl<S: System> Feed<S> {
    pub fn memory(small: bool) -> usize {
        if small { FIRST_PIECE } else { LARGEST_PIECE }
    }

    pub fn new(settings: Settings, small: bool, file_len: u64) -> Result<Self, OutOfMemory> {
        let buffer = Buffer::new(Heap::GLOBAL, [Self::memory(small)])?;
        let (decoder, piece_len) = (Decoder::new(settings, small, true), FIRST_PIECE);
        Ok(Self {
            decoder,
            settings,
            small,
            file_len,
            buffer,
            unread: 0..0,
            position: 0,
            piece_len,
        })
    }

    /// Goes back to the file's header.
    pub fn rewind(&mut self) {
        self.decoder = Decoder::new(self.settings, self.small, true);
        (self.unread, self.position, self.piece_len) = (0..0, 0, FIRST_PIECE);
    }

    /// Goes to the magic at `bit`, and gives the first bytes from there: up to byte `end`, if that
    /// is known to be enough.
    pub fn seek(
        &mut self,
        source: &mut Source,
        bit: u64,
        end: Option<u64>,
    ) -> Result<&[u8], Error> {
        (self.position, self.piece_len) = (bit / 8, FIRST_PIECE);
        self.fill(source, end)?;
        let bytes = &self.buffer.used(0)[self.unread.clone()];
        self.decoder.seek(bit, *bytes.first().ok_or(decode::Error::Cut)?)?;
        self.unread.start = usize::from(!bit.is_multiple_of(8));
        Ok(bytes)
    }

    fn fill(&mut self, source: &mut Source, end: Option<u64>) -> Result<(), Error> {
        let wanted = end.filter(|&end| end > self.position).map(|end| end - self.position);
        let most = self.file_len.saturating_sub(self.position).min(self.buffer.capacity(0) as u64);
        let len = wanted.unwrap_or(self.piece_len as u64).min(most) as usize;
        read_exact(source, self.position, self.buffer.prefix(0, len))?;
        (self.unread, self.position) = (0..len, self.position + len as u64);
        if wanted.is_none() {
            self.piece_len = LARGEST_PIECE.min(2 * self.piece_len);
        }
        Ok(())
    }

    /// The next item. With an `end`, nothing beyond that byte is read unless it is needed. After a
    /// failure of the source, it can go on.
    #[inline(never)]
    pub fn next(&mut self, source: &mut Source, end: Option<u64>) -> Result<Decoded, Error> {
        loop {
            let supply = match end {
                _ if self.position >= self.file_len => Supply::Ended,
                Some(end) if self.position >= end => Supply::Paused,
                _ => Supply::More,
            };
            let mut input = &self.buffer.used(0)[self.unread.clone()];
            let item = self.decoder.next(&mut input, supply);
            self.unread.start = self.unread.end - input.len();
            match item? {
                Some(item) => return Ok(item),
                None => self.fill(source, end)?,
            }
        }
    }

    /// Reads `bytes` of the file, which are few, for the caller alone. A `seek` or `rewind` follows.
    pub fn peek(&mut self, source: &mut Source, bytes: Range<u64>) -> Result<&[u8], Error> {
        let len = bytes.end.min(self.file_len).saturating_sub(bytes.start).min(FIRST_PIECE as u64);
        let buffer = self.buffer.prefix(0, len as usize);
        read_exact(source, bytes.start, buffer).and(Ok(buffer))
    }

    /// The first magic from byte `from` on, of a block if `blocks_only`. A `seek` or `rewind` follows.
    pub fn find_magic(
        &mut self,
        source: &mut Source,
        from: u64,
        blocks_only: bool,
    ) -> Result<Option<u64>, Error> {
        let tier = self.settings.tier;
        for start in (from..self.file_len).step_by(FIRST_PIECE - RECORD_BYTES as usize) {
            let (bytes, mut bit) = (self.peek(source, start..u64::MAX)?, 0);
            while let Some((found, magic)) = magic::scan(tier, bytes, bit) {
                if magic == Magic::Block || !blocks_only {
                    return Ok(Some(8 * start + found));
                }
                bit = found + 1;
            }
        }
        Ok(None)
    }
}
