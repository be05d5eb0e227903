//! Decodes a file from any magic on. The file is read by position, in a few large pieces.

use super::{RECORD_BYTES, ReadAt, ReadError, View, read_exact};
use crate::decode::{self, magic::Magic};
use crate::memory::{Buffer, Heap, OutOfMemory};
use crate::pipeline::{Decoded, Decoder, Pipeline, Settings, Supply, Trailing};
use crate::pool::System;
use core::ops::Range;

/// About one compressed block. Pieces double from this size while reading goes on.
const FIRST_PIECE: usize = 256 << 10;
const LARGEST_PIECE: usize = 4 << 20;

pub struct BlockCursor<S: System> {
    decoder: Decoder<S>,
    pub settings: Settings,
    pub small: bool,
    /// A change takes effect at the next `rewind`.
    pub trailing: Trailing,
    pub file_len: u64,
    /// The byte after the last item that was decoded. After damage, the byte in which the damage
    /// begins.
    pub reached: u64,
    buffer: Buffer,
    /// The part of the buffer that the decoder has not taken.
    unread: Range<usize>,
    /// The byte of the file at which the next piece begins, and that piece's length.
    read_offset: u64,
    piece_len: usize,
}

impl<S: System> BlockCursor<S> {
    /// The bytes of memory that a cursor takes in addition to its decoder's.
    pub fn memory(small: bool) -> usize {
        if small { FIRST_PIECE } else { LARGEST_PIECE }
    }

    pub fn new(settings: Settings, small: bool, file_len: u64) -> Result<Self, OutOfMemory> {
        Ok(Self {
            decoder: Self::new_decoder(settings, small, Trailing::Searched),
            settings,
            small,
            trailing: Trailing::Searched,
            file_len,
            reached: 0,
            buffer: Buffer::new(Heap::GLOBAL, [Self::memory(small)])?,
            unread: 0..0,
            read_offset: 0,
            piece_len: FIRST_PIECE,
        })
    }

    fn new_decoder(settings: Settings, small: bool, trailing: Trailing) -> Decoder<S> {
        Decoder::new(settings, small, true).with_trailing(trailing)
    }

    /// Changes the thread count. The work that was done ahead is lost.
    pub fn rescale(&mut self, threads: usize) {
        self.settings.threads = threads;
        self.decoder.rescale(threads);
    }

    /// Goes back to the file's header.
    pub fn rewind(&mut self) {
        self.decoder = Self::new_decoder(self.settings, self.small, self.trailing);
        (self.unread, self.read_offset, self.piece_len) = (0..0, 0, FIRST_PIECE);
    }

    /// Goes to the magic at `bit`, and returns that magic and the CRC after it. Returns `None` if
    /// no magic is there, or the file ends before the CRC does. A caller that needs only the bytes
    /// before `end` can say so, and only those are read.
    pub fn seek(
        &mut self,
        source: &mut ReadAt,
        bit: u64,
        end: Option<u64>,
    ) -> Result<Option<(Magic, u32)>, ReadError> {
        (self.reached, self.read_offset, self.piece_len) = (bit / 8, bit / 8, FIRST_PIECE);
        self.fill(source, end.map(|end| end.max(bit / 8 + RECORD_BYTES)))?;
        let bytes = &self.buffer.used(0)[self.unread.clone()];
        self.decoder.seek(bit, *bytes.first().ok_or(decode::Error::Cut)?)?;
        self.unread.start = usize::from(!bit.is_multiple_of(8));
        Ok(View { offset: bit / 8, bytes }.record_at(bit))
    }

    fn fill(&mut self, source: &mut ReadAt, end: Option<u64>) -> Result<(), ReadError> {
        let offset = self.read_offset;
        let wanted = end.filter(|&end| end > offset).map(|end| end - offset);
        let most = self.file_len.saturating_sub(offset).min(self.buffer.capacity(0) as u64);
        let len = wanted.unwrap_or(self.piece_len as u64).min(most) as usize;
        read_exact(source, offset, self.buffer.prefix(0, len))?;
        (self.unread, self.read_offset) = (0..len, offset + len as u64);
        if wanted.is_none() {
            self.piece_len = LARGEST_PIECE.min(2 * self.piece_len);
        }
        Ok(())
    }

    /// Decodes the next item. Nothing from byte `end` on is read unless the item needs it. The call
    /// can be repeated after the source has failed.
    #[inline(never)]
    pub fn next(&mut self, source: &mut ReadAt, end: Option<u64>) -> Result<Decoded, ReadError> {
        loop {
            let supply = match end {
                _ if self.read_offset >= self.file_len => Supply::Ended,
                Some(end) if self.read_offset >= end => Supply::Paused,
                _ => Supply::More,
            };
            let mut input = &self.buffer.used(0)[self.unread.clone()];
            let item = self.decoder.next(&mut input, supply);
            self.unread.start = self.unread.end - input.len();
            self.reached = match item {
                Err(_) | Ok(Some(Decoded::DamagedBlock(_))) => self.decoder.error_offset(),
                Ok(Some(Decoded::StreamEnd { stored_crc, crc, bit })) if stored_crc != crc => {
                    bit / 8
                }
                Ok(_) => self.decoder.position(),
            };
            match item? {
                Some(item) => return Ok(item),
                None => self.fill(source, end)?,
            }
        }
    }
}
