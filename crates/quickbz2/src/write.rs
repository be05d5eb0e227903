//! Writers, which pass their output on to another [`Write`].
//!
//! Dropping one finishes its stream but loses any error, so call `finish`.

use super::io::{Sink, decoded, read_ahead_method, total_methods};
use super::{Action, Compress, Compression, Decompress, Status};
use quickbz2_core::Supply;
use std::io::{self, ErrorKind, Write};

/// The methods and traits that both writers have.
macro_rules! writer {
    ($writer:ident) => {
        impl<W: Write> $writer<W> {
            /// The sink.
            pub fn get_ref(&self) -> &W {
                self.sink.get_ref()
            }

            /// The sink. Writing to it puts bytes among this writer's output.
            pub fn get_mut(&mut self) -> &mut W {
                self.sink.get_mut()
            }

            total_methods!(stream);
        }

        impl<W: Write> Drop for $writer<W> {
            fn drop(&mut self) {
                if self.sink.may_write_on_drop() {
                    _ = self.try_finish();
                }
            }
        }
    };
}

/// Takes plain bytes, and writes one compressed stream to a sink.
///
/// `flush` ends the current block, so frequent flushes cost size and keep threads idle. As with
/// libbz2, a block's last few bits reach the sink only with the next block or the stream's end.
///
/// ```
/// use quickbz2::{Compression, write::BzEncoder};
/// use std::io::Write;
///
/// let mut encoder = BzEncoder::new(Vec::new(), Compression::best()).with_threads(0);
/// encoder.write_all(b"banana")?;
/// let packed = encoder.finish()?;
/// assert_eq!(quickbz2::decompress(&packed, 100, 1)?, b"banana");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct BzEncoder<W: Write> {
    stream: Compress,
    sink: Sink<W>,
    /// The last call's result. A sink's error can leave a flush or a finish half done.
    status: Status,
}

writer!(BzEncoder);

impl<W: Write> BzEncoder<W> {
    /// Begins a stream, on the calling thread.
    pub fn new(sink: W, level: Compression) -> Self {
        Self { stream: Compress::new(level, 0), sink: Sink::new(sink), status: Status::RunOk }
    }

    /// Sets the [thread count](crate#threads), unless writing has begun.
    #[must_use]
    pub fn with_threads(mut self, threads: usize) -> Self {
        if self.total_in() == 0 {
            self.stream.set_threads(threads);
        }
        self
    }

    /// Ends the stream and writes all of it. After an error such as `WouldBlock`, call it again.
    ///
    /// The sink is not flushed. Once the stream has begun to end, a write is an error.
    pub fn try_finish(&mut self) -> io::Result<()> {
        self.complete_flush()?;
        while self.status != Status::StreamEnd {
            self.run(&mut &[][..], Action::Finish)?;
        }
        self.sink.send()
    }

    /// Calls [`try_finish`](Self::try_finish), and gives the sink back.
    pub fn finish(mut self) -> io::Result<W> {
        self.try_finish()?;
        Ok(self.sink.give_back())
    }

    #[inline]
    fn run(&mut self, input: &mut &[u8], action: Action) -> io::Result<()> {
        self.status = self.sink.refill(|output| self.stream.run(input, output, action))??;
        Ok(())
    }

    #[inline]
    fn complete_flush(&mut self) -> io::Result<()> {
        while self.status == Status::FlushOk {
            self.run(&mut &[][..], Action::Flush)?;
        }
        Ok(())
    }
}

impl<W: Write> Write for BzEncoder<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if bytes.is_empty() {
            return self.sink.send().and(Ok(0));
        }
        self.complete_flush()?;
        let mut rest = bytes;
        while rest.len() == bytes.len() {
            self.run(&mut rest, Action::Run)?;
        }
        Ok(bytes.len() - rest.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        match self.status {
            Status::RunOk => self.run(&mut &[][..], Action::Flush)?,
            Status::FinishOk => self.try_finish()?,
            _ => {}
        }
        self.complete_flush()?;
        self.sink.flush()
    }
}

/// Takes one compressed stream, and writes its plain bytes to a sink.
///
/// It takes no byte past the stream's end, and none after it has reported damage: `write` then
/// gives `Ok(0)`.
///
/// ```
/// use quickbz2::{Compression, write::BzDecoder};
/// use std::io::Write;
///
/// let mut decoder = BzDecoder::new(Vec::new());
/// decoder.write_all(&quickbz2::compress(b"banana", Compression::best(), 1))?;
/// assert_eq!(decoder.finish()?, b"banana");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct BzDecoder<W: Write> {
    stream: Decompress,
    sink: Sink<W>,
    reads_ahead: bool,
    /// Whether the stream has ended, or its error has been reported.
    is_over: bool,
}

writer!(BzDecoder);

impl<W: Write> BzDecoder<W> {
    /// Begins to decode, on the calling thread.
    pub fn new(sink: W) -> Self {
        let (stream, sink) = (Decompress::new(false), Sink::new(sink));
        Self { stream, sink, reads_ahead: false, is_over: false }
    }

    /// Sets the [thread count](crate#threads), unless writing has begun.
    ///
    /// Workers see only what one write brings, so write a few megabytes at a time, or use
    /// [`with_read_ahead`](Self::with_read_ahead).
    #[must_use]
    pub fn with_threads(mut self, threads: usize) -> Self {
        if self.total_in() == 0 {
            self.stream.set_threads(threads);
        }
        self
    }

    read_ahead_method!(|decoder| {
        if decoder.total_in() == 0 {
            decoder.reads_ahead = true;
        }
        decoder
    });

    /// Writes all output, and gives `UnexpectedEof` if the stream is not complete. After an error
    /// such as `WouldBlock`, call it again. The sink is not flushed.
    pub fn try_finish(&mut self) -> io::Result<()> {
        self.drain()?;
        self.sink.send()?;
        // The message is the `bzip2` crate's, since programs match on it.
        let cut = "Input EOF reached before logical stream end";
        if self.is_over { Ok(()) } else { Err(io::Error::new(ErrorKind::UnexpectedEof, cut)) }
    }

    /// Calls [`try_finish`](Self::try_finish), and gives the sink back.
    ///
    /// # Panics
    /// After this has succeeded, any call that needs the sink panics.
    pub fn finish(&mut self) -> io::Result<W> {
        self.try_finish()?;
        Ok(self.sink.give_back())
    }

    #[inline]
    fn run(&mut self, input: &mut &[u8]) -> io::Result<()> {
        let supply =
            if self.reads_ahead && !input.is_empty() { Supply::More } else { Supply::Paused };
        let result = decoded(self.sink.refill(|output| self.stream.run(input, output, supply))?);
        self.is_over = !matches!(result, Ok(false));
        result.map(drop)
    }

    /// Decodes all that needs no more input.
    fn drain(&mut self) -> io::Result<()> {
        while !self.is_over {
            self.run(&mut &[][..])?;
            if self.sink.is_empty() {
                break;
            }
        }
        Ok(())
    }
}

impl<W: Write> Write for BzDecoder<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut rest = bytes;
        while !self.is_over && rest.len() == bytes.len() {
            self.run(&mut rest)?;
            if bytes.is_empty() {
                break;
            }
        }
        Ok(bytes.len() - rest.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.reads_ahead {
            self.drain()?;
        }
        self.sink.flush()
    }
}
