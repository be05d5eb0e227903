//! A decoder's workers can only take blocks that are in view. This buffer brings several into
//! view without waiting: it asks for much, but once, and only when all it held has been decoded.

use crate::read_buffer::ReadBuffer;
use core::ops::Range;
use std::io::{Read, Result};

/// About 16 blocks of text, so that workers seldom stand idle at the buffer's end.
const SIZE_PER_THREAD: usize = 4 << 20;
/// More than a pipe gives at once. Only a source that fills the buffer makes it grow.
const FIRST_SIZE: usize = 128 << 10;
const GROWTH: usize = 8;

pub struct WideBuffer {
    bytes: ReadBuffer,
    unread: Range<usize>,
    max_size: usize,
}

impl WideBuffer {
    pub fn new(threads: usize) -> Self {
        let max_size = SIZE_PER_THREAD * threads;
        Self { bytes: ReadBuffer::new(FIRST_SIZE), unread: 0..0, max_size }
    }

    #[inline]
    pub fn fill(&mut self, reader: &mut impl Read) -> Result<&[u8]> {
        if self.unread.is_empty() {
            if self.unread.end == self.bytes.len() {
                self.grow();
            }
            self.unread = 0..reader.read(&mut self.bytes)?;
        }
        Ok(&self.bytes[self.unread.clone()])
    }

    pub fn consume(&mut self, len: usize) {
        self.unread.start += len;
    }

    /// Without the memory, it stays as it is.
    fn grow(&mut self) {
        let size = self.bytes.len().saturating_mul(GROWTH).min(self.max_size);
        _ = self.bytes.grow_to(size);
    }
}
