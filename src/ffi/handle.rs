//! What a `BZFILE` points to: a stream on a stdio file.

use super::file_io::{BUFFER_SIZE, check};
use super::reader::Reader;
use super::types::*;
use super::writer::Writer;
use crate::system::File;
use core::ffi::c_int;
use core::mem::MaybeUninit;
use quickbz2_core::{Boxed, Heap, OutOfMemory, Output};

/// The direction of a handle, with the state for that direction.
#[allow(clippy::large_enum_variant, reason = "it is boxed whole")]
pub enum Side {
    Reading(Reader),
    Writing(Writer),
}

/// An open `BZFILE`. Its three public fields lie at the offsets that they have in stock.
///
/// The reason is that a process can load stock beside this library, and the loader then binds
/// stock's calls of its own functions to ours. Stock's `BZ2_bzopen` then returns our handle, and
/// stock's `BZ2_bzread`, `BZ2_bzerror` and `BZ2_bzclose` read those three fields from it.
#[repr(C)]
pub struct Handle {
    pub file: File,
    _stocks_buffer: MaybeUninit<[u8; BUFFER_SIZE + size_of::<c_int>()]>,
    pub is_writing: bool,
    _stocks_stream: MaybeUninit<bz_stream>,
    pub last_code: c_int,
    side: Boxed<Side>,
}

impl Handle {
    pub fn open(
        file: File,
        side: impl FnOnce() -> Result<Side, OutOfMemory>,
    ) -> Result<Boxed<Self>, c_int> {
        check(file)?;
        let side = side().and_then(|side| Heap::GLOBAL.boxed(side));
        side.and_then(|side| Self::around(file, side)).or(Err(BZ_MEM_ERROR))
    }

    /// Boxes a handle for `side`. This is not inlined, so that the handle and the side, which are
    /// both large, are never on a small stack together.
    #[inline(never)]
    fn around(file: File, side: Boxed<Side>) -> Result<Boxed<Self>, OutOfMemory> {
        Heap::GLOBAL.boxed(Self {
            file,
            _stocks_buffer: MaybeUninit::uninit(),
            is_writing: matches!(*side, Side::Writing(_)),
            _stocks_stream: MaybeUninit::zeroed(),
            last_code: BZ_OK,
            side,
        })
    }

    #[inline]
    fn reader(&mut self) -> Result<&mut Reader, c_int> {
        if let Side::Reading(reader) = &mut *self.side {
            Ok(reader)
        } else {
            Err(BZ_SEQUENCE_ERROR)
        }
    }

    /// The bytes that were read from the file but not yet decoded.
    pub fn unread(&mut self) -> Result<&mut [u8], c_int> {
        self.reader().map(Reader::unread)
    }

    /// Gives `BZ_OK` when the output is full, or `BZ_STREAM_END`.
    #[inline]
    pub fn read(&mut self, output: &mut Output) -> Result<c_int, c_int> {
        self.reader()?.read(output)
    }

    /// The writer. Gives `BZ_SEQUENCE_ERROR` for a reading handle, and `BZ_IO_ERROR` if the file's
    /// error flag is set.
    pub fn writer(&mut self) -> Result<&mut Writer, c_int> {
        let Side::Writing(writer) = &mut *self.side else { return Err(BZ_SEQUENCE_ERROR) };
        check(self.file).and(Ok(writer))
    }

    /// Ends the stream, unless `abandon` is set or the handle's last call failed. Gives the counts
    /// of uncompressed bytes taken and of compressed bytes written.
    pub fn finish(&mut self, abandon: bool) -> Result<[u64; 2], c_int> {
        let (file, has_failed) = (self.file, self.last_code != BZ_OK);
        let writer = self.writer()?;
        if !abandon {
            if !has_failed {
                writer.end_stream()?;
            }
            file.flush();
            check(file)?;
        }
        Ok(writer.totals)
    }
}
