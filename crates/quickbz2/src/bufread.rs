//! Readers over a [`BufRead`]. Without threads, they consume from it only what they use.

use super::io::{Codec, CodecInput, decoded};
use super::io::{pass_writes, read_ahead_method, source_methods, total_methods};
use super::{Action, Compress, Compression, Decompress, Status};
use quickbz2_core::pipeline::Ending;
use quickbz2_core::{Output, Supply, decode, stock};
use std::io::{self, BufRead, ErrorKind, Read, Write};

/// Reads plain bytes from a source, and gives one compressed stream.
pub struct BzEncoder<R> {
    input: CodecInput<R>,
    codec: Encoding,
}

impl<R: BufRead> BzEncoder<R> {
    /// Begins a stream, on the calling thread.
    pub fn new(source: R, level: Compression) -> Self {
        let codec = Encoding { stream: Compress::new(level, 0), is_finishing: false };
        Self { input: CodecInput::new(source), codec }
    }
}

impl<R> BzEncoder<R> {
    /// Sets the [thread count](crate#threads), unless reading has begun.
    #[must_use]
    pub fn with_threads(mut self, threads: usize) -> Self {
        if self.total_in() == 0 {
            self.input.source.has_workers = self.codec.stream.set_threads(threads);
            self.input.source.reads_ahead = self.input.source.has_workers;
        }
        self
    }

    source_methods!(input);
    total_methods!(codec.stream);
}

impl<R: BufRead> Read for BzEncoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.input.read(&mut self.codec, buffer)
    }
}

pass_writes!(BzEncoder);

struct Encoding {
    stream: Compress,
    is_finishing: bool,
}

impl Codec for Encoding {
    #[inline]
    fn step(
        &mut self,
        input: &mut &[u8],
        supply: Supply,
        buffer: &mut [u8],
    ) -> io::Result<Option<usize>> {
        self.is_finishing = supply == Supply::Ended;
        let action = if self.is_finishing { Action::Finish } else { Action::Run };
        let (room, mut output) = (buffer.len(), Output::from(buffer));
        // The actions come in a valid order, so an error only means that there was nothing to move.
        let _: Result<Status, _> = self.stream.run(input, &mut output, action);
        Ok(Some(room - output.room()).filter(|&len| len > 0 || room == 0))
    }

    fn is_done_with_source(&self) -> bool {
        self.is_finishing
    }
}

/// Reads one compressed stream from a source, and gives its plain bytes.
///
/// What follows the stream stays in the source, also with threads. Files often hold several
/// streams: use [`MultiBzDecoder`] for those.
///
/// ```
/// use quickbz2::{Compression, bufread::BzDecoder};
///
/// let mut file = quickbz2::compress(b"banana", Compression::best(), 1);
/// file.extend(b"and more");
/// let mut decoder = BzDecoder::new(&file[..]);
/// assert_eq!(std::io::read_to_string(&mut decoder)?, "banana");
/// assert_eq!(decoder.into_inner(), b"and more");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct BzDecoder<R> {
    input: CodecInput<R>,
    codec: Decoding,
}

impl<R: BufRead> BzDecoder<R> {
    /// Begins to decode, on the calling thread.
    pub fn new(source: R) -> Self {
        Self { input: CodecInput::new(source), codec: Decoding::new(false) }
    }
}

impl<R> BzDecoder<R> {
    /// Sets the [thread count](crate#threads), unless reading has begun.
    ///
    /// Workers see only what the source's buffer shows. A slice shows all. A `BufReader` needs a
    /// few megabytes of capacity, or [`with_read_ahead`](Self::with_read_ahead).
    #[must_use]
    pub fn with_threads(mut self, threads: usize) -> Self {
        if !self.codec.has_begun {
            self.input.source.has_workers = self.codec.stream.set_threads(threads) > 1;
        }
        self
    }

    /// As `with_threads`, but also reads the source in large pieces. Use it only for a decoder that
    /// may take bytes past its stream's end.
    pub(crate) fn with_threads_and_buffer(mut self, threads: usize) -> Self {
        if !self.codec.has_begun {
            let threads = self.codec.stream.set_threads(threads);
            self.input.source.has_workers = threads > 1;
            self.input.widen_for(if self.input.source.reads_ahead { 1 } else { threads });
        }
        self
    }

    read_ahead_method!(|decoder| {
        if !decoder.codec.has_begun {
            decoder.input.source.reads_ahead = true;
            decoder.input.widen_for(1);
        }
        decoder
    });
    source_methods!(input);
    total_methods!(codec.stream);
}

impl<R: BufRead> Read for BzDecoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.input.read(&mut self.codec, buffer)
    }
}

pass_writes!(BzDecoder);

/// Reads compressed streams that follow one another, and gives the plain bytes of all.
///
/// Bytes after the last stream are an error, which comes once all earlier output is delivered.
pub struct MultiBzDecoder<R>(BzDecoder<R>);

impl<R: BufRead> MultiBzDecoder<R> {
    /// Begins to decode, on the calling thread.
    pub fn new(source: R) -> Self {
        Self(BzDecoder { input: CodecInput::new(source), codec: Decoding::new(true) })
    }
}

impl<R> MultiBzDecoder<R> {
    /// Sets the [thread count](crate#threads), unless reading has begun. Workers go on across the
    /// ends of streams, and the source is read in large pieces.
    #[must_use]
    pub fn with_threads(self, threads: usize) -> Self {
        Self(self.0.with_threads_and_buffer(threads))
    }

    read_ahead_method!(|decoder| Self(decoder.0.with_read_ahead()));
    source_methods!(0);
}

impl<R: BufRead> Read for MultiBzDecoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

pass_writes!(MultiBzDecoder: BufRead);

struct Decoding {
    stream: Decompress,
    joins_streams: bool,
    has_begun: bool,
    has_ended: bool,
}

impl Decoding {
    fn new(joins_streams: bool) -> Self {
        let stream = Decompress::with_streams(false, joins_streams);
        let stream = stream.expect("no memory for a bzip2 decoder");
        Self { stream, joins_streams, has_begun: false, has_ended: false }
    }
}

impl Codec for Decoding {
    #[inline]
    fn step(
        &mut self,
        input: &mut &[u8],
        supply: Supply,
        buffer: &mut [u8],
    ) -> io::Result<Option<usize>> {
        if self.has_ended {
            return Ok(Some(0));
        }
        self.has_begun = true;
        let (room, mut output) = (buffer.len(), Output::from(buffer));
        loop {
            let result = self.stream.run(input, &mut output, supply);
            let len = room - output.room();
            return match result {
                Ok(stock::DecodeStatus::StreamEnd) if self.joins_streams && len == 0 => continue,
                Ok(stock::DecodeStatus::StreamEnd | stock::DecodeStatus::End(Ending::Clean)) => {
                    self.has_ended = !self.joins_streams;
                    Ok(Some(len))
                }
                Ok(stock::DecodeStatus::End(_)) => {
                    decoded(Err(decode::Error::NotBzip2)).and(Ok(None))
                }
                _ if decoded(result)? || len > 0 => Ok(Some(len)),
                _ if supply != Supply::Ended => Ok((room == 0).then_some(0)),
                _ => {
                    // The message is the `bzip2` crate's, since programs match on it.
                    let message = "decompression not finished but EOF reached";
                    Err(io::Error::new(ErrorKind::UnexpectedEof, message))
                }
            };
        }
    }

    fn is_done_with_source(&self) -> bool {
        self.has_ended
    }
}
