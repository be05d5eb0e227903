//! A contiguous queue of compressed bytes that have been read ahead of the decoder.

use crate::memory::OutOfMemory;
use alloc::vec::Vec;

#[derive(Default)]
pub struct Window {
    buffer: Vec<u8>,
    start: usize,
}

impl Window {
    /// The most memory that a window takes if it never holds more than `len` bytes.
    pub const fn memory(len: usize) -> usize {
        len / 2 * 3
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.start == self.buffer.len()
    }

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

    /// Makes room for `more` bytes. It cannot fail if the window has ever had room for the total.
    pub fn reserve(&mut self, more: usize) -> Result<(), OutOfMemory> {
        let (len, is_full) =
            (self.bytes().len(), self.buffer.capacity() - self.buffer.len() < more);
        // Moving the bytes early keeps the window in the cache, and costs at most what was consumed.
        if is_full || self.start > len {
            self.buffer.drain(..core::mem::take(&mut self.start));
            // Spare room puts off the next move. It is optional, so a refusal is ignored.
            _ = self.buffer.try_reserve_exact(Self::memory(len + more).saturating_sub(len));
        }
        Ok(self.buffer.try_reserve_exact(more)?)
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<(), OutOfMemory> {
        self.reserve(bytes.len())?;
        self.buffer.extend_from_slice(bytes);
        Ok(())
    }

    /// Lets `read` fill room for `most` bytes, appends as many as it reports, and returns that
    /// number.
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
