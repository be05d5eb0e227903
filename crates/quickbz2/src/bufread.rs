//! Readers over a [`BufRead`]. Without threads, they consume from it only what they use.

use super::io::{Codec, Source, WideBuffer, decoded};
use super::io::{pass_writes, read_ahead_method, source_methods, total_methods};
use super::{Action, Compress, Compression, Decompress, Status};
use quickbz2_core::Output;
use quickbz2_core::decode;
use std::io::{self, BufRead, ErrorKind, Read, Write};

/// Reads plain bytes from a source, and gives one compressed stream.
pub struct BzEncoder<R> {
    source: Source<R>,
    codec: Encoding,
}

impl<R: BufRead> BzEncoder<R> {
    /// Begins a stream, on the calling thread.
    pub fn new(source: R, level: Compression) -> Self {
        let codec = Encoding { stream: Compress::new(level, 0), is_finishing: false };
        Self { source: Source::new(source), codec }
    }
}

impl<R> BzEncoder<R> {
    /// Sets the [thread count](crate#threads), unless reading has begun.
    #[must_use]
    pub fn with_threads(mut self, threads: usize) -> Self {
        if self.total_in() == 0 {
            self.source.reads_ahead = self.codec.stream.set_threads(threads);
        }
        self
    }

    source_methods!(source);
    total_methods!(codec.stream);
}

impl<R: BufRead> Read for BzEncoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.source.read(&mut self.codec, buffer)
    }
}

pass_writes!(BzEncoder);

struct Encoding {
    stream: Compress,
    is_finishing: bool,
}

impl Encoding {
    #[inline]
    fn run(&mut self, input: &mut &[u8], buffer: &mut [u8]) -> usize {
        let action = if self.is_finishing { Action::Finish } else { Action::Run };
        let (room, mut output) = (buffer.len(), Output::from(buffer));
        // In this order of actions, an error only says that there was nothing to move.
        let _: Result<Status, _> = self.stream.run(input, &mut output, action);
        room - output.room()
    }
}

impl Codec for Encoding {
    #[inline]
    fn step(&mut self, input: &mut &[u8], buffer: &mut [u8]) -> io::Result<Option<usize>> {
        self.is_finishing = input.is_empty();
        let len = self.run(input, buffer);
        Ok((len > 0 || buffer.is_empty()).then_some(len))
    }

    fn drain(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        Ok(self.run(&mut &[][..], buffer))
    }

    #[inline]
    fn read_alone(&mut self, buffer: &mut [u8]) -> Option<io::Result<usize>> {
        self.is_finishing.then(|| self.drain(buffer))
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
    source: Source<R>,
    codec: Decoding,
}

impl<R: BufRead> BzDecoder<R> {
    /// Begins to decode, on the calling thread.
    pub fn new(source: R) -> Self {
        let stream = Decompress::new(false);
        let codec = Decoding { stream, has_begun: false, has_ended: false, error: None };
        Self { source: Source::new(source), codec }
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
            self.codec.stream.set_threads(threads);
        }
        self
    }

    /// As `with_threads`, for a decoder that may take bytes past its stream's end.
    pub(crate) fn with_threads_and_buffer(mut self, threads: usize) -> Self {
        if !self.codec.has_begun {
            let threads = self.codec.stream.set_threads(threads);
            let needs_buffer = threads > 1 && !self.source.reads_ahead;
            self.source.wide_buffer = needs_buffer.then(|| Box::new(WideBuffer::new(threads)));
        }
        self
    }

    read_ahead_method!(|decoder| {
        if !decoder.codec.has_begun {
            decoder.codec.stream.decoder().read_ahead();
            (decoder.source.reads_ahead, decoder.source.wide_buffer) = (true, None);
        }
        decoder
    });
    source_methods!(source);
    total_methods!(codec.stream);
}

impl<R: BufRead> Read for BzDecoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.source.read(&mut self.codec, buffer)
    }
}

pass_writes!(BzDecoder);

/// Reads compressed streams that follow one another, and gives the plain bytes of all.
///
/// Bytes after the last stream are an error, once all before them is delivered.
pub struct MultiBzDecoder<R>(BzDecoder<R>);

impl<R: BufRead> MultiBzDecoder<R> {
    /// Begins to decode, on the calling thread.
    pub fn new(source: R) -> Self {
        let mut decoder = BzDecoder::new(source);
        decoder.codec.stream.decoder().join_streams();
        Self(decoder)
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
    has_begun: bool,
    has_ended: bool,
    /// An error that was met just after the output of earlier streams, and so had to wait.
    error: Option<decode::Error>,
}

impl Decoding {
    #[inline]
    fn run(&mut self, input: &mut &[u8], buffer: &mut [u8]) -> io::Result<usize> {
        let (room, mut output) = (buffer.len(), Output::from(buffer));
        let result = self.stream.run(input, &mut output);
        let len = room - output.room();
        if let Err(error) = result
            && let sound @ 1.. = (len as u64).saturating_sub(self.stream.decoder().stream_output())
        {
            self.error = Some(error);
            return Ok(sound as usize);
        }
        self.has_ended = decoded(result)?;
        Ok(len)
    }
}

impl Codec for Decoding {
    #[inline]
    fn step(&mut self, input: &mut &[u8], buffer: &mut [u8]) -> io::Result<Option<usize>> {
        self.has_begun = true;
        let source_has_ended = input.is_empty();
        let len = self.run(input, buffer)?;
        if len > 0 || self.has_ended {
            Ok(Some(len))
        } else if !source_has_ended {
            Ok(buffer.is_empty().then_some(0))
        } else if self.stream.decoder().is_between_streams() {
            Ok(Some(0))
        } else {
            // The words of the `bzip2` crate, which programs match on.
            let message = "decompression not finished but EOF reached";
            Err(io::Error::new(ErrorKind::UnexpectedEof, message))
        }
    }

    fn drain(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.run(&mut &[][..], buffer)
    }

    #[inline]
    fn read_alone(&mut self, _: &mut [u8]) -> Option<io::Result<usize>> {
        match self.error {
            Some(error) => Some(decoded(Err(error)).and(Ok(0))),
            None => self.has_ended.then_some(Ok(0)),
        }
    }
}
