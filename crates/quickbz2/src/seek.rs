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

use crate::pipeline::Block;
use crate::{DecodeError, Native, Options, OutOfMemory};
use quickbz2_core::seek::{Error, PRELUDE_LEN, Reader};
use std::io::{self, BufRead, ErrorKind, Read, Seek, SeekFrom};
use std::ops::Range;

pub use quickbz2_core::seek::{Index, IndexBuilder, IndexError};

/// Reads a stored index, and no more than its own length says. What is wrong with it comes as an
/// error of kind `InvalidData` that holds an [`IndexError`].
pub fn read_index(mut stored: impl Read) -> io::Result<Index> {
    let mut bytes = Vec::new();
    stored.by_ref().take(PRELUDE_LEN as u64).read_to_end(&mut bytes)?;
    // One byte more shows a file that is too long.
    let rest = Index::stored_len(&bytes).map_err(index_error)?.saturating_sub(PRELUDE_LEN as u64);
    stored.take(rest + 1).read_to_end(&mut bytes)?;
    Index::from_bytes(&bytes).map_err(index_error)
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
/// [`DecodeError`]. Bytes after the last stream are ignored, as the `bzip2` program ignores them.
/// After an error of the source, a call can be repeated.
pub struct SeekableDecoder<R> {
    source: R,
    reader: Box<Reader<Native>>,
    position: u64,
}

impl<R: Read + Seek> SeekableDecoder<R> {
    /// On the calling thread. The file is all of `source`, at the length that it has now.
    pub fn new(source: R) -> io::Result<Self> {
        Self::with_options(source, Options::new())
    }

    /// The same, with threads or a memory limit.
    pub fn with_options(mut source: R, options: Options) -> io::Result<Self> {
        let len = source.seek(SeekFrom::End(0))?.min(1 << 59);
        let plan = options.seeking_plan().checked();
        let reader = plan.and_then(|plan| Reader::new(plan.settings, plan.small, len));
        Ok(Self { source, reader: Box::new(reader.map_err(DecodeError::from)?), position: 0 })
    }

    /// Uses a saved index.
    ///
    /// Before any output is given, the CRC of its stream and of each earlier one is compared with the
    /// file, and so is that of any block there which repeats, at up to a small read for each. A difference is an error that holds [`IndexError::OtherFile`].
    pub fn set_index(&mut self, index: Index) -> Result<(), IndexError> {
        self.reader.set_index(index, false).or(Err(IndexError::OtherFile))
    }

    /// As [`set_index`](Self::set_index), but only the file's length and the blocks that are read are
    /// compared. With the index of a very similar file, output can then come from the wrong offset.
    pub fn set_trusted_index(&mut self, index: Index) -> Result<(), IndexError> {
        self.reader.set_index(index, true).or(Err(IndexError::OtherFile))
    }

    /// Takes over what a [`Decoder`](crate::pipeline::Decoder) has found so far in this same source,
    /// so that those blocks need not be decoded again to be found.
    pub fn extend_index(&mut self, seen: &IndexBuilder) -> Result<(), OutOfMemory> {
        self.reader.extend_index(seen)
    }

    /// The whole index. It decodes as much of the file as it has not seen.
    pub fn index(&mut self) -> io::Result<&Index> {
        with_source(&mut self.source, |source| self.reader.index(source))
    }

    /// The blocks that begin in a range of compressed bytes. It needs no index.
    ///
    /// Each block belongs to exactly one of several adjoining ranges. Damage is an error in the range
    /// that holds it, and can be one in the range before as well. The blocks' offsets mean nothing.
    pub fn blocks(&mut self, bytes: Range<u64>) -> Blocks<'_, R> {
        Blocks { decoder: self, start: Some(bytes.start), end: bytes.end, is_over: false }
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
    call: impl FnOnce(&mut quickbz2_core::seek::Source) -> Result<T, Error>,
) -> io::Result<T> {
    let mut failure = None;
    let result = call(&mut |offset, buffer| {
        let read = source.seek(SeekFrom::Start(offset)).and_then(|_| source.read_exact(buffer));
        read.map_err(|error| failure = Some(error)).ok().and(Some(buffer.len()))
    });
    result.map_err(|error| match error {
        Error::Source => failure.unwrap_or(ErrorKind::Other.into()),
        Error::Decode(error) => DecodeError::of_stream(error).into(),
        Error::OtherFile => index_error(IndexError::OtherFile),
    })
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

/// What [`SeekableDecoder::blocks`] gives. It ends after an error.
pub struct Blocks<'a, R> {
    decoder: &'a mut SeekableDecoder<R>,
    /// Until the first block has been sought.
    start: Option<u64>,
    end: u64,
    is_over: bool,
}

impl<R: Read + Seek> Iterator for Blocks<'_, R> {
    type Item = io::Result<Block>;

    fn next(&mut self) -> Option<Self::Item> {
        let SeekableDecoder { source, reader, .. } = self.decoder;
        let next = with_source(source, |source| match self.start.take() {
            _ if self.is_over => Ok(None),
            Some(start) if !reader.begin_range(source, start, self.end)? => Ok(None),
            _ => reader.next_in_range(source, self.end),
        });
        self.is_over = !matches!(next, Ok(Some(_)));
        next.transpose()
    }
}
