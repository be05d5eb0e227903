//! Feeds a pipeline from a reader.

use super::Pipeline;
use crate::io::{Arrival, FeedLoop, ReadBuffer, Reads, Upstream};
use std::io::{self, Cursor, ErrorKind, Read};
use std::{error, fmt, fs, time::Duration};

/// Large enough that system calls are few, and small enough to stay in the cache.
const USUAL_PIECE: usize = 256 << 10;

/// A reader that can say how its bytes arrive.
pub trait Source: Read {
    /// How the bytes arrive. It is asked at the start, and after each read.
    fn arrival(&self) -> Arrival {
        Arrival::Stored
    }

    /// Waits at most `limit` for input, and returns whether a read would now return at once. It is
    /// called only for [`Arrival::Live`].
    fn wait(&mut self, _limit: Duration) -> bool {
        true
    }
}

impl Source for &[u8] {}

impl<T: AsRef<[u8]>> Source for Cursor<T> {}

/// A file counts as stored, so output may lag if it is really a pipe.
impl Source for fs::File {}

macro_rules! forward_source {
    ($pointer:ty) => {
        impl<S: Source + ?Sized> Source for $pointer {
            fn arrival(&self) -> Arrival {
                S::arrival(self)
            }

            fn wait(&mut self, limit: Duration) -> bool {
                S::wait(self, limit)
            }
        }
    };
}

forward_source!(&mut S);
forward_source!(Box<S>);

/// Why a [`Feeder`] has no item.
#[derive(Debug)]
pub enum FeedError<E> {
    /// The source has failed. All items from before that have been given, and the next call reads again.
    Read(io::Error),
    /// The pipeline has failed.
    Codec {
        /// The pipeline's own error.
        error: E,
        /// The byte of input in which the faulty block, trailer or header begins.
        offset: u64,
    },
}

impl<E: fmt::Display> fmt::Display for FeedError<E> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Read(error) => error.fmt(formatter),
            Self::Codec { error, offset } => write!(formatter, "{error}, at byte {offset}"),
        }
    }
}

impl<E: fmt::Display + fmt::Debug> error::Error for FeedError<E> {}

/// Reads a [`Source`] into a [`Pipeline`], and gives the pipeline's items.
///
/// It reads ahead for the workers as far as the source's [`Arrival`] allows. A read that was
/// interrupted is repeated.
///
/// ```
/// use quickbz2::pipeline::{Decoded, Decoder, Feeder};
/// use quickbz2::{Compression, Options};
///
/// let file = quickbz2::compress(b"banana", Compression::best(), 1);
/// let mut feeder = Feeder::new(Decoder::new(Options::new().threads(0))?, &file[..]);
/// let Decoded::Block(mut block) = feeder.next_item()? else { panic!() };
/// assert_eq!(block.unread(), b"banana");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Feeder<P, S> {
    pipeline: P,
    input: PiecedSource<S>,
    feed_loop: FeedLoop,
}

/// A source and the buffer that it is read into.
struct PiecedSource<S> {
    source: S,
    arrival: Arrival,
    /// The buffer is allocated at the first read, for pieces of the two lengths below.
    buffer: Option<ReadBuffer>,
    first_piece: usize,
    largest_piece: usize,
    bytes_taken: u64,
}

impl<P: Pipeline, S: Source> Feeder<P, S> {
    /// Makes a feeder. It reads nothing yet, and later reads 256 KiB at a time.
    pub fn new(pipeline: P, source: S) -> Self {
        let input = PiecedSource {
            arrival: source.arrival(),
            source,
            buffer: None,
            first_piece: USUAL_PIECE,
            largest_piece: USUAL_PIECE,
            bytes_taken: 0,
        };
        Self { pipeline, input, feed_loop: FeedLoop::new() }
    }

    /// Asks for `first` bytes in the first read, and doubles that up to `largest` for as long as the
    /// reads come back full. It has no effect once reading has begun.
    #[must_use]
    pub fn with_pieces(mut self, first: usize, largest: usize) -> Self {
        self.input.first_piece = first.max(1);
        self.input.largest_piece = largest.max(self.input.first_piece);
        self
    }

    /// The next item, for which it reads and waits as needed. The last item repeats.
    pub fn next_item(&mut self) -> Result<P::Item, FeedError<P::Error>> {
        loop {
            if let Some(item) = self.next_with(Reads::Any)? {
                return Ok(item);
            }
        }
    }

    /// The next item, unless the source would have to be waited for.
    pub fn next_ready(&mut self) -> Result<Option<P::Item>, FeedError<P::Error>> {
        self.next_with(Reads::WithoutWaiting)
    }

    /// The next item, unless the source would have to be read. `None` is the moment to flush output.
    pub fn next_buffered(&mut self) -> Result<Option<P::Item>, FeedError<P::Error>> {
        self.next_with(Reads::None)
    }

    fn next_with(&mut self, reads: Reads) -> Result<Option<P::Item>, FeedError<P::Error>> {
        let step = |input: &mut &[u8], supply| self.pipeline.next(input, supply).transpose();
        let item = self.feed_loop.run(&mut self.input, reads, step).map_err(FeedError::Read)?;
        item.transpose()
            .map_err(|error| FeedError::Codec { error, offset: self.pipeline.error_offset() })
    }

    /// Forgets that the source had ended, so that a decoder goes on in a file that has grown.
    pub fn resume(&mut self) {
        self.feed_loop.forget_end();
    }

    /// The bytes of input that the pipeline has dealt with.
    pub fn position(&self) -> u64 {
        self.pipeline.position()
    }
}

impl<P, S> Feeder<P, S> {
    /// The bytes that have been read from the source.
    pub fn bytes_read(&self) -> u64 {
        self.input.bytes_taken + self.unread().len() as u64
    }

    /// The bytes that have been read, and that the pipeline has not taken.
    pub fn unread(&self) -> &[u8] {
        self.input.buffer.as_ref().map_or(&[], ReadBuffer::unread)
    }

    /// The pipeline.
    pub fn pipeline(&self) -> &P {
        &self.pipeline
    }

    /// The pipeline. Giving it input of your own mixes that with the source's.
    pub fn pipeline_mut(&mut self) -> &mut P {
        &mut self.pipeline
    }

    /// The source.
    pub fn source(&self) -> &S {
        &self.input.source
    }

    /// The source. Reading from it takes bytes out of the pipeline's input.
    pub fn source_mut(&mut self) -> &mut S {
        &mut self.input.source
    }

    /// Gives the source back.
    pub fn into_source(self) -> S {
        self.input.source
    }
}

impl<S: Source> Upstream for PiecedSource<S> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let buffer = match &mut self.buffer {
            Some(buffer) => buffer,
            none => {
                let buffer = ReadBuffer::new(self.first_piece, self.largest_piece, 2);
                none.insert(buffer.or(Err(ErrorKind::OutOfMemory))?)
            }
        };
        if buffer.unread().is_empty() {
            while let Err(error) = buffer.fill(&mut self.source) {
                (error.kind() == ErrorKind::Interrupted).then_some(()).ok_or(error)?;
            }
            self.arrival = self.source.arrival();
        }
        Ok(buffer.unread())
    }

    fn consume(&mut self, len: usize) {
        self.buffer.iter_mut().for_each(|buffer| buffer.consume(len));
        self.bytes_taken += len as u64;
    }

    fn arrival(&self) -> Arrival {
        self.arrival
    }

    fn wait(&mut self, limit: Duration) -> bool {
        self.source.wait(limit)
    }
}
