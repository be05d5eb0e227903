//! Room for the kernel to copy a file's bytes into.

use alloc::vec::Vec;
use core::ops::{Deref, DerefMut, Range};
use quickbz2_core::{ALIGNMENT, OutOfMemory};

const PADDING: usize = ALIGNMENT - 1;

/// Bytes that begin on a cache line. A large `Vec` begins 16 bytes into a page, and on Zen 3 a
/// `read` to that offset takes five times as long.
pub struct ReadBuffer(Vec<u8>);

impl ReadBuffer {
    pub fn new(len: usize) -> Self {
        Self(alloc::vec![0; len + PADDING])
    }

    /// The contents may shift. On failure it stays as it is.
    pub fn grow_to(&mut self, len: usize) -> Result<(), OutOfMemory> {
        let more = len.saturating_sub(self.len());
        self.0.try_reserve_exact(more)?;
        self.0.resize(self.0.len() + more, 0);
        Ok(())
    }

    #[inline]
    fn aligned(&self) -> Range<usize> {
        let start = self.0.as_ptr().addr().wrapping_neg() % ALIGNMENT;
        start..start + self.0.len() - PADDING
    }
}

impl Deref for ReadBuffer {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.0[self.aligned()]
    }
}

impl DerefMut for ReadBuffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u8] {
        let aligned = self.aligned();
        &mut self.0[aligned]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_begins_on_a_cache_line_at_every_size() {
        let mut buffer = ReadBuffer::new(0);
        for len in [0, 1, 100, 128 << 10, 4 << 20, 64 << 20] {
            buffer.grow_to(len).unwrap();
            assert!(buffer.grow_to(usize::MAX).is_err());
            for bytes in [&buffer, &ReadBuffer::new(len)] {
                assert_eq!((bytes.as_ptr().addr() % ALIGNMENT, bytes.len()), (0, len));
            }
        }
    }
}
