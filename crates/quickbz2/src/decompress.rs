//! One decompression stream, between the caller's buffers.

use super::{Error, Exclusive, Status, Totals, append, thread_count, uninit_output};
use crate::Native;
use crate::{OutOfMemory, settings};
use alloc::vec::Vec;
use core::mem::MaybeUninit;
use quickbz2_core::Output;
use quickbz2_core::Supply;
use quickbz2_core::decode;
use quickbz2_core::stock::{self, BufferDecoder};

/// A decompression stream between buffers, like libbz2's `BZ2_bzDecompress`.
///
/// It decodes one stream, and takes no byte past that stream's end.
///
/// ```
/// use quickbz2::{Compression, Decompress, Status};
///
/// let packed = quickbz2::compress(b"banana", Compression::best(), 1);
/// let mut stream = Decompress::new(false);
/// let mut text = [0; 6];
/// assert_eq!(stream.decompress(&packed, &mut text)?, Status::StreamEnd);
/// assert_eq!((&text, stream.total_in()), (b"banana", packed.len() as u64));
/// # Ok::<(), quickbz2::Error>(())
/// ```
pub struct Decompress {
    decoder: Exclusive<BufferDecoder<Native>>,
    totals: Totals,
}

impl Decompress {
    /// Begins a stream. With `small`, it uses less memory and is several times slower.
    pub fn new(small: bool) -> Self {
        Self::try_new(small).expect("no memory for a bzip2 decoder")
    }

    /// As [`new`](Self::new), but it reports a lack of memory. A later call that lacks memory
    /// returns [`Status::MemNeeded`].
    pub fn try_new(small: bool) -> Result<Self, OutOfMemory> {
        Self::with_streams(small, false)
    }

    pub(crate) fn with_streams(small: bool, joins_streams: bool) -> Result<Self, OutOfMemory> {
        let decoder = Exclusive::new(BufferDecoder::new(settings(), small, joins_streams))?;
        Ok(Self { decoder, totals: Totals::default() })
    }

    /// Sets the [thread count](crate#threads), unless input has been taken. Every call gives what it
    /// gives with one thread, so workers help only when a call brings several blocks.
    #[must_use]
    pub fn with_threads(mut self, threads: usize) -> Self {
        if self.total_in() == 0 {
            self.set_threads(threads);
        }
        self
    }

    /// Decompresses from `input` to `output`. The totals tell how far it got in each.
    ///
    /// A block's CRC is checked after its last byte is written. After an error, every later call
    /// gives that error again.
    pub fn decompress(&mut self, input: &[u8], output: &mut [u8]) -> Result<Status, Error> {
        status(self.run(&mut { input }, &mut output.into(), Supply::Paused))
    }

    /// As [`decompress`](Self::decompress), into memory that need not be initialised.
    pub fn decompress_uninit(
        &mut self,
        input: &[u8],
        output: &mut [MaybeUninit<u8>],
    ) -> Result<Status, Error> {
        status(self.run(&mut { input }, &mut uninit_output(output), Supply::Paused))
    }

    /// As [`decompress`](Self::decompress), appending within the capacity that `output` already has.
    pub fn decompress_vec(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<Status, Error> {
        status(append(output, usize::MAX, |output| {
            self.run(&mut { input }, output, Supply::Paused)
        }))
    }

    /// Bytes taken so far.
    pub fn total_in(&self) -> u64 {
        self.totals.taken
    }

    /// Bytes written so far.
    pub fn total_out(&self) -> u64 {
        self.totals.written
    }

    #[inline]
    pub(crate) fn run(
        &mut self,
        input: &mut &[u8],
        output: &mut Output,
        supply: Supply,
    ) -> Result<stock::DecodeStatus, decode::Error> {
        let decoder = self.decoder.get();
        self.totals.count(input, output, |input, output| decoder.run(input, output, supply))
    }

    /// Sets the thread count, and returns the count in effect, since 0 stands for every usable CPU.
    pub(crate) fn set_threads(&mut self, threads: usize) -> usize {
        let threads = thread_count(threads);
        self.decoder.get().pipeline.set_threads(threads);
        threads
    }
}

pub(crate) fn status(result: Result<stock::DecodeStatus, decode::Error>) -> Result<Status, Error> {
    match result {
        Ok(stock::DecodeStatus::Unfinished) | Err(decode::Error::Cut) => Ok(Status::Ok),
        Ok(_) => Ok(Status::StreamEnd),
        Err(decode::Error::OutOfMemory) => Ok(Status::MemNeeded),
        Err(decode::Error::NotBzip2) => Err(Error::DataMagic),
        Err(decode::Error::Corrupt) => Err(Error::Data),
        Err(decode::Error::AlreadyEnded) => Err(Error::Sequence),
    }
}
