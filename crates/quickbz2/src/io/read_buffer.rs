//! A buffer for input whose reads grow for as long as the source fills them.

use crate::OutOfMemory;
use core::ops::Range;
use quickbz2_core::{Buffer, Heap};
use std::io::{Read, Result};

/// The buffer's memory begins on a cache line, since on Zen 3 a `read` takes five times as long
/// otherwise. The memory is touched only as far as the reads have grown.
pub struct ReadBuffer {
    bytes: Buffer,
    unread: Range<usize>,
    /// The length of the next read, and the factor by which that grows.
    piece_len: usize,
    growth: usize,
}

impl ReadBuffer {
    pub fn new(
        first: usize,
        largest: usize,
        growth: usize,
    ) -> core::result::Result<Self, OutOfMemory> {
        Ok(Self {
            bytes: Buffer::new(Heap::GLOBAL, [largest])?,
            unread: 0..0,
            piece_len: first,
            growth,
        })
    }

    /// The unread bytes, after one read if there were none.
    #[inline]
    pub fn fill(&mut self, reader: &mut impl Read) -> Result<&[u8]> {
        if self.unread.is_empty() {
            let len = reader.read(self.bytes.prefix(0, self.piece_len))?;
            self.unread = 0..len;
            if len == self.piece_len {
                self.piece_len = len.saturating_mul(self.growth).min(self.bytes.capacity(0));
            }
        }
        Ok(self.unread())
    }

    #[inline]
    pub fn unread(&self) -> &[u8] {
        &self.bytes.used(0)[self.unread.clone()]
    }

    #[inline]
    pub fn consume(&mut self, len: usize) {
        self.unread.start += len;
    }
}
