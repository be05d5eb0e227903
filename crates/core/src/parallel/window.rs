//! Compressed bytes that have been read ahead of the decoder, in one piece.

use crate::memory::OutOfMemory;
use alloc::vec::Vec;
use core::ops::Range;

#[derive(Default)]
pub struct Window {
    buffer: Vec<u8>,
    start: usize,
}

impl Window {
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    #[inline]
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.buffer[self.start..]
    }

    /// Drops bytes at the front.
    #[inline]
    pub fn consume(&mut self, count: usize) {
        self.start = self.buffer.len().min(self.start + count);
    }

    /// Drops bytes at the back, so that at most `len` remain.
    pub fn truncate(&mut self, len: usize) {
        self.buffer.truncate(self.start.saturating_add(len));
    }

    /// Drops bytes in the middle.
    pub fn remove(&mut self, range: Range<usize>) {
        self.buffer.drain(self.start + range.start..self.start + range.end);
    }

    /// Makes room for `more` bytes. It cannot fail if the window has ever had room for the total.
    pub fn reserve(&mut self, more: usize) -> Result<(), OutOfMemory> {
        // Waiting until half of it is dead means that no more is moved than has been consumed.
        if self.start < self.bytes().len() && self.buffer.try_reserve(more).is_ok() {
            return Ok(());
        }
        self.buffer.drain(..core::mem::take(&mut self.start));
        Ok(self.buffer.try_reserve(more)?)
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<(), OutOfMemory> {
        self.reserve(bytes.len())?;
        self.buffer.extend_from_slice(bytes);
        Ok(())
    }

    /// Appends as many bytes as `read` says that it put in room for `most`, and says how many.
    pub fn read(
        &mut self,
        most: usize,
        read: impl FnOnce(&mut [u8]) -> usize,
    ) -> Result<usize, OutOfMemory> {
        self.reserve(most)?;
        let end = self.buffer.len();
        self.buffer.resize(end + most, 0);
        let len = read(&mut self.buffer[end..]).min(most);
        self.buffer.truncate(end + len);
        Ok(len)
    }
}
