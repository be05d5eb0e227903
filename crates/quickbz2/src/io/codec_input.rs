//! Feeds a codec from a `BufRead`, for the readers.

use super::{Arrival, FeedLoop, ReadBuffer, Reads, Upstream};
use core::time::Duration;
use quickbz2_core::Supply;
use std::io::{BufRead, ErrorKind, Result};

/// A source that would block is asked again up to this many times, with `RETRY_DELAY` between the
/// tries. Only then does the codec catch up, which means giving all the output that it holds.
/// Catching up leaves the workers idle, and a fast sender needs only a moment to go on.
const RETRIES: u32 = 8;
const RETRY_DELAY: Duration = Duration::from_micros(100);

/// The wide buffer holds about 16 compressed blocks of ordinary text for each worker, so that the
/// workers seldom stand idle.
const WIDE_SIZE_PER_THREAD: usize = 4 << 20;
/// The wide buffer's first read asks for more than a pipe gives at once. So only a source whose
/// bytes are all there, such as a file, makes the reads grow.
const WIDE_FIRST_READ: usize = 128 << 10;
const WIDE_GROWTH: usize = 8;

/// What a reader drives.
pub trait Codec {
    /// Takes some of `input`. Returns the length that `read` is to return, or `None` to ask for
    /// more input.
    fn step(
        &mut self,
        input: &mut &[u8],
        supply: Supply,
        buffer: &mut [u8],
    ) -> Result<Option<usize>>;
    /// Whether a `read` has no use for the source any more.
    fn is_done_with_source(&self) -> bool;
}

/// The caller's reader, and how it is read.
pub struct BufferedSource<R> {
    reader: R,
    /// Whether the codec takes input well ahead of its output.
    pub reads_ahead: bool,
    pub has_workers: bool,
    /// How many times in a row the reader has said that it would block.
    retries: u32,
    /// Stands in for the reader's own buffer. Workers can only take blocks that are buffered, and
    /// this buffer holds several. It delays no output: each read asks for much, but is made only
    /// once all earlier input is decoded.
    wide_buffer: Option<Box<ReadBuffer>>,
}

pub struct CodecInput<R> {
    pub source: BufferedSource<R>,
    feed_loop: FeedLoop,
}

impl<R> CodecInput<R> {
    pub fn new(reader: R) -> Self {
        let source = BufferedSource {
            reader,
            reads_ahead: false,
            has_workers: false,
            retries: 0,
            wide_buffer: None,
        };
        Self { source, feed_loop: FeedLoop::new() }
    }

    /// Reads in pieces that are large enough for this many workers. With one thread, the reader's
    /// own buffer is used again.
    pub fn widen_for(&mut self, threads: usize) {
        let buffer =
            || ReadBuffer::new(WIDE_FIRST_READ, WIDE_SIZE_PER_THREAD * threads, WIDE_GROWTH);
        self.source.wide_buffer = (threads > 1).then(buffer).and_then(|it| it.ok()).map(Box::new);
    }

    pub fn get_ref(&self) -> &R {
        &self.source.reader
    }

    pub fn get_mut(&mut self) -> &mut R {
        &mut self.source.reader
    }

    pub fn into_inner(self) -> R {
        self.source.reader
    }
}

impl<R: BufRead> CodecInput<R> {
    #[inline]
    pub fn read(&mut self, codec: &mut impl Codec, buffer: &mut [u8]) -> Result<usize> {
        // Without room, a codec that holds output would look like one that has none left.
        if self.source.reads_ahead && buffer.is_empty() {
            return Ok(0);
        } else if codec.is_done_with_source() {
            return Ok(codec.step(&mut &[][..], Supply::Ended, buffer)?.unwrap_or(0));
        }
        // The `bzip2` crate's readers ask their source first in every call, and a source can
        // observe that.
        self.feed_loop.ask_source_first();
        let step = |input: &mut &[u8], supply| codec.step(input, supply, buffer).transpose();
        self.feed_loop.run(&mut self.source, Reads::Any, step)?.unwrap_or(Ok(0))
    }
}

impl<R: BufRead> BufferedSource<R> {
    #[inline]
    fn fill_once(&mut self) -> Result<&[u8]> {
        match &mut self.wide_buffer {
            Some(wide) => wide.fill(&mut self.reader),
            None => self.reader.fill_buf(),
        }
    }

    /// Asks a reader that would block again, until it has input or has had its retries.
    fn fill_patiently(&mut self) -> Result<&[u8]> {
        loop {
            match self.fill_once().map(<[u8]>::is_empty) {
                Err(error) if error.kind() == ErrorKind::WouldBlock && self.retries < RETRIES => {}
                Err(error) => return Err(error),
                Ok(has_ended) => {
                    self.retries = 0;
                    // The input is buffered now, so this call reads nothing.
                    return if has_ended { Ok(&[]) } else { self.fill_once() };
                }
            }
            if self.retries > 0 {
                std::thread::sleep(RETRY_DELAY);
            }
            self.retries += 1;
        }
    }
}

impl<R: BufRead> Upstream for BufferedSource<R> {
    #[inline]
    fn fill_buf(&mut self) -> Result<&[u8]> {
        // WebAssembly cannot sleep.
        let may_wait = self.reads_ahead && self.has_workers && !cfg!(target_family = "wasm");
        if may_wait { self.fill_patiently() } else { self.fill_once() }
    }

    #[inline]
    fn consume(&mut self, len: usize) {
        match &mut self.wide_buffer {
            Some(wide) => wide.consume(len),
            None => self.reader.consume(len),
        }
    }

    #[inline]
    fn arrival(&self) -> Arrival {
        if self.reads_ahead { Arrival::Stored } else { Arrival::Unknown }
    }

    fn wait(&mut self, _: Duration) -> bool {
        true
    }
}
