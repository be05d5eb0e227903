//! A decoder's workers can only take blocks that are in view. This buffer brings several into
//! view without waiting: it asks for much, but once, and only when all it held has been decoded.

use core::ops::Range;
use quickbz2_core::{Buffer, Heap};
use std::io::{Read, Result};

/// About 16 blocks of text, so that workers seldom stand idle at the buffer's end.
const SIZE_PER_THREAD: usize = 4 << 20;
/// More than a pipe gives at once. Only a source that fills the buffer makes it grow.
const FIRST_SIZE: usize = 128 << 10;
const GROWTH: usize = 8;

pub struct WideBuffer {
    bytes: Buffer,
    unread: Range<usize>,
    size: usize,
}

impl WideBuffer {
    pub fn new(threads: usize) -> Option<Box<Self>> {
        let bytes = Buffer::new(Heap::GLOBAL, [SIZE_PER_THREAD * threads]).ok()?;
        Some(Box::new(Self { bytes, unread: 0..0, size: FIRST_SIZE }))
    }

    #[inline]
    pub fn fill(&mut self, reader: &mut impl Read) -> Result<&[u8]> {
        if self.unread.is_empty() {
            if self.unread.end == self.size {
                self.size = self.size.saturating_mul(GROWTH).min(self.bytes.capacity(0));
            }
            self.unread = 0..reader.read(self.bytes.prefix(0, self.size))?;
        }
        Ok(&self.bytes.used(0)[self.unread.clone()])
    }

    pub fn consume(&mut self, len: usize) {
        self.unread.start += len;
    }
}
