//! Seeking in any bzip2 file: one stream or many, from any encoder, larger than memory.
//!
//! ```
//! use quickbz2::seek::{Index, SeekableDecoder};
//! use quickbz2::{Compression, Options};
//! use std::io::{BufRead, Cursor, Seek, SeekFrom};
//!
//! let text: String = (0..99_999).map(|n| format!("{n:05}\n")).collect();
//! let file = quickbz2::compress(text.as_bytes(), Compression::fast(), 1);
//! let saved = SeekableDecoder::new(Cursor::new(&file))?.index()?.to_bytes()?;
//!
//! let mut reader = SeekableDecoder::with_options(Cursor::new(&file), Options::new().threads(0))?;
//! reader.set_index(Index::from_bytes(&saved)?)?;
//! reader.seek(SeekFrom::Start(6 * 76_543))?;
//! assert_eq!(reader.lines().next().unwrap()?, "76543");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod index_file;
mod ranges;
mod stamp;

use crate::pipeline::{Ending, Trailing};
use crate::{DecodeError, Native, Options, OutOfMemory};
use quickbz2_core::blocks::{ReadAt, ReadError};
use quickbz2_core::seek::{MAX_FILE_LEN, PRELUDE_LEN, SeekReader};
use std::fs::File;
use std::io::{self, BufRead, ErrorKind, Read, Seek, SeekFrom};

pub use quickbz2_core::seek::{Index, IndexBuilder, IndexError};
pub use ranges::{Blocks, IntoBlocks};
pub use stamp::FileStamp;

/// Reads a stored index, which must be all that `stored` holds. It reads at most one byte more than
/// the length that the index records. A faulty index is an error of kind `InvalidData` that holds
/// an [`IndexError`].
pub fn read_index(stored: impl Read) -> io::Result<Index> {
    read_index_within(stored, usize::MAX)
}

fn read_index_within(mut stored: impl Read, memory_limit: usize) -> io::Result<Index> {
    let mut bytes = Vec::new();
    stored.by_ref().take(PRELUDE_LEN as u64).read_to_end(&mut bytes)?;
    let rest = Index::stored_len(&bytes).map_err(index_error)?.saturating_sub(PRELUDE_LEN as u64);
    if memory_limit < usize::MAX && rest > memory_limit as u64 {
        return Err(index_error(IndexError::OutOfMemory));
    }
    // Reading one byte more shows a file that is too long.
    stored.take(rest + 1).read_to_end(&mut bytes)?;
    Index::from_bytes_within(&bytes, memory_limit).map_err(index_error)
}

fn index_error(error: IndexError) -> io::Error {
    let is_memory = error == IndexError::OutOfMemory;
    io::Error::new(if is_memory { ErrorKind::OutOfMemory } else { ErrorKind::InvalidData }, error)
}

/// Gives the plain bytes of every stream in a source, at any offset.
///
/// It builds an [`Index`] as it goes, so only the first visit to a place decodes all before it. It
/// keeps a few blocks, and reads ahead for its workers once reading is sequential. The source is
/// read in pieces of a block or more, so it needs no buffer and may be an object store.
///
/// Every byte that it gives has passed its block's CRC. Damage is an error that holds a
/// [`DecodeError`]. Bytes after the last stream are ignored, unless they are a damaged stream, as
/// [`Trailing::Searched`] says. After an error of the source, a call can be repeated.
pub struct SeekableDecoder<R> {
    source: R,
    reader: Box<SeekReader<Native>>,
    position: u64,
}

impl<R: Read + Seek> SeekableDecoder<R> {
    /// Makes a decoder that works on the calling thread. The file is all of `source`, at the length
    /// that it has now.
    pub fn new(source: R) -> io::Result<Self> {
        Self::with_options(source, Options::new())
    }

    /// As [`new`](Self::new), with threads or a memory limit.
    pub fn with_options(mut source: R, options: Options) -> io::Result<Self> {
        let len = source.seek(SeekFrom::End(0))?.min(MAX_FILE_LEN);
        let plan = options.seeking_plan().checked();
        let reader = plan.and_then(|plan| SeekReader::new(plan.settings, plan.small, len));
        Ok(Self { source, reader: Box::new(reader.map_err(DecodeError::from)?), position: 0 })
    }

    /// Changes the rule for the bytes after the last stream, which by default is
    /// [`Trailing::Searched`]. The new rule applies to reading and indexing.
    /// [`blocks`](Self::blocks) may still report what the default rule would.
    pub fn with_trailing(mut self, trailing: Trailing) -> Self {
        self.reader.set_trailing(trailing);
        self
    }

    /// Uses a saved index of this file, or of the file as it was before it grew.
    ///
    /// Before any output is given, the CRCs of its stream and of all earlier ones are compared with
    /// the file, at up to one small read for each stream and repeated block. A difference is an error
    /// that holds [`IndexError::OtherFile`].
    pub fn set_index(&mut self, index: Index) -> Result<(), IndexError> {
        self.use_index(index, false)
    }

    /// As [`set_index`](Self::set_index), but if the file has the index's length, only the blocks that
    /// are read are compared. The index of a very similar file can then give output from the wrong
    /// offset.
    pub fn set_trusted_index(&mut self, index: Index) -> Result<(), IndexError> {
        self.use_index(index, true)
    }

    /// As [`set_index`](Self::set_index) for a source that reads `file`. The comparison is skipped
    /// only if the index [is trusted](index_file::is_trusted).
    pub fn set_index_for(&mut self, index: Index, file: &File) -> Result<(), IndexError> {
        let is_trusted = index_file::is_trusted(&index, file);
        self.use_index(index, is_trusted)
    }

    fn use_index(&mut self, index: Index, is_trusted: bool) -> Result<(), IndexError> {
        with_source(&mut self.source, |source| self.reader.set_index(source, index, is_trusted))
            .or(Err(IndexError::OtherFile))
    }

    /// Takes over what a [`Decoder`](crate::pipeline::Decoder) has found so far in this same source,
    /// so that those blocks need not be decoded again to be found. It copies only what is new.
    pub fn extend_index(&mut self, seen: &IndexBuilder) -> Result<(), OutOfMemory> {
        self.reader.extend_index(seen)
    }

    /// Tells the decoder that the file has grown to `len` bytes, and is otherwise as it was. The
    /// index and the decoded blocks stay. If the file has shrunk, they are forgotten.
    pub fn set_len(&mut self, len: u64) {
        self.reader.set_len(len.min(MAX_FILE_LEN));
    }

    /// Tells the decoder that the file may have been rewritten. The decoded blocks are dropped, and
    /// the index is compared with the file again, as after [`set_index`](Self::set_index).
    pub fn compare_again(&mut self) {
        self.reader.compare_again();
    }

    /// Changes the [thread count](crate#threads) at any time, whatever the memory limit.
    pub fn set_threads(&mut self, threads: usize) {
        self.reader.rescale(crate::thread_count(threads));
    }

    /// Makes a call fail with [`DecodeError::OutOfMemory`] where the index would grow past this
    /// [memory](Index::memory).
    pub fn limit_index_memory(&mut self, bytes: usize) {
        self.reader.limit_index_memory(bytes);
    }

    /// The compressed byte after the block that was read last. After a [`DecodeError`], the byte in
    /// which the faulty block, trailer or header begins.
    pub fn compressed_position(&self) -> u64 {
        self.reader.compressed_position()
    }

    /// Whether ignored bytes follow the last stream. It decodes as much of the file as it has not seen.
    pub fn ending(&mut self) -> io::Result<Ending> {
        with_source(&mut self.source, |source| self.reader.ending(source))
    }

    /// The whole index. It decodes as much of the file as it has not seen.
    pub fn index(&mut self) -> io::Result<&Index> {
        with_source(&mut self.source, |source| self.reader.index(source))
    }
}

impl<R> SeekableDecoder<R> {
    /// The source.
    pub fn get_ref(&self) -> &R {
        &self.source
    }

    /// The source. Its position does not matter.
    pub fn get_mut(&mut self) -> &mut R {
        &mut self.source
    }

    /// Gives the source back.
    pub fn into_inner(self) -> R {
        self.source
    }
}

#[inline]
fn with_source<T>(
    source: &mut (impl Read + Seek),
    call: impl FnOnce(&mut ReadAt) -> Result<T, ReadError>,
) -> io::Result<T> {
    let mut failure = None;
    let result = call(&mut |offset, buffer| {
        let read = source.seek(SeekFrom::Start(offset)).and_then(|_| source.read_exact(buffer));
        read.map_err(|error| failure = Some(error)).ok().and(Some(buffer.len()))
    });
    result.map_err(|error| read_error(error, failure))
}

/// `failure` is the source's own error, if it has failed.
fn read_error(error: ReadError, failure: Option<io::Error>) -> io::Error {
    match error {
        ReadError::Source => failure.unwrap_or(ErrorKind::Other.into()),
        ReadError::Decode(error) => DecodeError::of_stream(error).into(),
        ReadError::OtherFile => index_error(IndexError::OtherFile),
    }
}

impl<R: Read + Seek> BufRead for SeekableDecoder<R> {
    #[inline]
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        with_source(&mut self.source, |source| self.reader.read_at(source, self.position))
    }

    fn consume(&mut self, len: usize) {
        self.position = self.position.saturating_add(len as u64);
    }
}

impl<R: Read + Seek> Read for SeekableDecoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = if buffer.is_empty() { 0 } else { self.fill_buf()?.read(buffer)? };
        self.consume(len);
        Ok(len)
    }
}

/// As with a file, a position may lie beyond the end. Only `SeekFrom::End` decodes anything.
impl<R: Read + Seek> Seek for SeekableDecoder<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => self.index()?.uncompressed_len().checked_add_signed(step),
        };
        let message = "a seek to a negative or overflowing position";
        self.position = position.ok_or_else(|| io::Error::new(ErrorKind::InvalidInput, message))?;
        Ok(self.position)
    }
}
