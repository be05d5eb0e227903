//! Reads the fixed fields between blocks from a stretch of the file.
//!
//! A *record* is a magic and the CRC after it. Every block begins with one, and a trailer is one.

use crate::decode::Reader;
use crate::decode::magic::{self, Magic};
use crate::format::{MAGIC_BITS, has_header};
use core::ops::Range;

pub const HEADER_BITS: u64 = 32;
pub const RECORD_BITS: u64 = MAGIC_BITS as u64 + 32;
/// This many bytes hold a whole record, at whichever bit of the first byte the record begins.
pub const RECORD_BYTES: u64 = RECORD_BITS / 8 + 1;

/// The byte after the stream whose trailer begins at `trailer_bit`.
pub const fn stream_end(trailer_bit: u64) -> u64 {
    (trailer_bit + RECORD_BITS).div_ceil(8)
}

/// The end of a stream, and what follows it.
#[derive(Clone, Copy)]
pub struct Trailer {
    pub stored_crc: u32,
    /// The byte after the stream.
    pub end: u64,
    /// Whether a stream header follows, or `None` if too few bytes are in view to tell.
    pub has_next_header: Option<bool>,
}

impl Trailer {
    /// The position of the first magic of the next stream, if there is such a stream.
    pub fn next_magic(self) -> u64 {
        8 * self.end + HEADER_BITS
    }
}

/// Some consecutive bytes of the file. Its methods take and give positions in the whole file.
#[derive(Clone, Copy)]
pub struct View<'a> {
    /// The number of bytes that come before these.
    pub offset: u64,
    pub bytes: &'a [u8],
}

impl<'a> View<'a> {
    pub fn first_bit(self) -> u64 {
        8 * self.offset
    }

    /// The byte after the last one in view.
    pub fn end(self) -> u64 {
        self.offset + self.bytes.len() as u64
    }

    /// The bytes that hold `bits`, if all of them are in view.
    pub fn holding(self, bits: Range<u64>) -> Option<&'a [u8]> {
        let index = |byte: u64| usize::try_from(byte.checked_sub(self.offset)?).ok();
        self.bytes.get(index(bits.start / 8)?..index(bits.end.div_ceil(8))?)
    }

    /// The same view, without the bytes from `end` on.
    pub fn before(self, end: u64) -> Self {
        let len = end.min(self.end()).saturating_sub(self.offset);
        Self { bytes: &self.bytes[..len as usize], ..self }
    }

    /// The magic at `bit` and the CRC after it, if a whole record is there.
    pub fn record_at(self, bit: u64) -> Option<(Magic, u32)> {
        let input = &mut Reader::at(self.bytes, bit.checked_sub(self.first_bit())?);
        Some((magic::read(input)?, input.take(32).ok()?))
    }

    /// The trailer at `bit`, if a whole one is there.
    pub fn trailer_at(self, bit: u64) -> Option<Trailer> {
        let (Magic::End, stored_crc) = self.record_at(bit)? else { return None };
        let end = stream_end(bit);
        let has_next_header = has_header(&self.bytes[(end - self.offset) as usize..]);
        Some(Trailer { stored_crc, end, has_next_header })
    }
}
