//! A compressed file that is read by position: from memory, or through a caller's function.

use super::View;
use crate::decode;
use crate::memory::{Buffer, Heap, OutOfMemory};
use core::ops::Range;

/// Reads some of the compressed file at an offset, and returns how many bytes it read. It returns
/// `None` if the read failed. Whoever supplied the function keeps the cause.
pub type ReadAt<'a> = dyn FnMut(u64, &mut [u8]) -> Option<usize> + 'a;

/// Why a read by position has failed.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum ReadError {
    /// The [`ReadAt`] function has failed.
    Source,
    Decode(decode::Error),
    /// The file is not the one that the index describes.
    OtherFile,
}

impl From<decode::Error> for ReadError {
    fn from(error: decode::Error) -> Self {
        Self::Decode(error)
    }
}

impl From<OutOfMemory> for ReadError {
    fn from(error: OutOfMemory) -> Self {
        Self::Decode(error.into())
    }
}

/// Fills `buffer` from `offset` on.
pub fn read_exact(source: &mut ReadAt, offset: u64, buffer: &mut [u8]) -> Result<(), ReadError> {
    let mut done = 0;
    while done < buffer.len() {
        match source(offset + done as u64, &mut buffer[done..]).ok_or(ReadError::Source)? {
            0 => return Err(decode::Error::Cut.into()),
            count => done += count,
        }
    }
    Ok(())
}

/// Gives views of a file at any offset.
pub enum FileBytes<'a, 'source> {
    InMemory(&'a [u8]),
    /// `buffer` holds the bytes `cached` of a file of `len` bytes.
    Cached {
        source: &'a mut ReadAt<'source>,
        len: u64,
        buffer: Buffer,
        cached: Range<u64>,
    },
}

impl<'a, 'source> FileBytes<'a, 'source> {
    /// Makes a cache for a file of `len` bytes, and fills it with the byte range `first` in one
    /// read. No later read is longer than that range.
    pub fn cached(
        source: &'a mut ReadAt<'source>,
        len: u64,
        first: Range<u64>,
    ) -> Result<Self, ReadError> {
        let buffer = Buffer::new(Heap::GLOBAL, [(first.end - first.start).min(len) as usize])?;
        let mut file = Self::Cached { source, len, buffer, cached: 0..0 };
        file.view(first.start, 1)?;
        Ok(file)
    }

    pub fn len(&self) -> u64 {
        match self {
            Self::InMemory(bytes) => bytes.len() as u64,
            Self::Cached { len, .. } => *len,
        }
    }

    /// The bytes from `offset` on: at least `least` of them, unless the file ends first. `least` must
    /// not exceed the length of the first read.
    pub fn view(&mut self, offset: u64, least: u64) -> Result<View<'_>, ReadError> {
        let bytes = match self {
            _ if offset >= self.len() => &[],
            Self::InMemory(bytes) => &bytes[offset as usize..],
            Self::Cached { source, len, buffer, cached } => {
                if offset < cached.start || (offset + least).min(*len) > cached.end {
                    let count = (*len - offset).min(buffer.capacity(0) as u64);
                    *cached = 0..0;
                    read_exact(source, offset, buffer.prefix(0, count as usize))?;
                    *cached = offset..offset + count;
                }
                &buffer.used(0)
                    [(offset - cached.start) as usize..(cached.end - cached.start) as usize]
            }
        };
        Ok(View { offset, bytes })
    }
}
