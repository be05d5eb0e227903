//! One compression stream, between the caller's buffers.

use super::{Compression, Error, Exclusive, Status, Totals, append, thread_count, uninit_output};
use crate::Native;
use crate::{OutOfMemory, settings};
use alloc::vec::Vec;
use core::mem::MaybeUninit;
use quickbz2_core::Output;
use quickbz2_core::encode;
use quickbz2_core::stock::{BufferEncoder, EncodeStatus, Misuse};

/// The largest work factor that libbz2 accepts.
const MAX_WORK_FACTOR: u32 = 250;

/// What a call of [`Compress`] is to do once it has taken its input.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Action {
    /// Go on: more input may follow.
    Run = 0,
    /// End the block. Its last few bits come out with the next block or the stream's end.
    Flush = 1,
    /// End the stream.
    Finish = 2,
}

/// A compression stream between buffers, like libbz2's `BZ2_bzCompress`.
///
/// ```
/// use quickbz2::{Action, Compress, Compression, Status};
///
/// let data = b"banana".repeat(1000);
/// let mut stream = Compress::new(Compression::best(), 0);
/// let mut packed = Vec::new();
/// loop {
///     packed.reserve(4096);
///     let rest = &data[stream.total_in() as usize..];
///     if stream.compress_vec(rest, &mut packed, Action::Finish)? == Status::StreamEnd {
///         break;
///     }
/// }
/// assert!(packed.starts_with(b"BZh9"));
/// # Ok::<(), quickbz2::Error>(())
/// ```
pub struct Compress {
    encoder: Exclusive<BufferEncoder<Native>>,
    totals: Totals,
}

impl Compress {
    /// Begins a stream. `work_factor` tunes libbz2's sort, and has no effect here.
    ///
    /// # Panics
    /// If `work_factor` is above 250, or memory runs out.
    pub fn new(level: Compression, work_factor: u32) -> Self {
        assert!(work_factor <= MAX_WORK_FACTOR, "a work factor must be from 0 to 250");
        Self::try_new(level).expect("no memory for a bzip2 encoder")
    }

    /// As [`new`](Self::new), but it reports a lack of memory.
    pub fn try_new(level: Compression) -> Result<Self, OutOfMemory> {
        let encoder = BufferEncoder::new(settings(), level.format_level(), level.mode())?;
        Ok(Self { encoder: Exclusive::new(encoder)?, totals: Totals::default() })
    }

    /// Sets the [thread count](crate#threads), unless input has been taken. Output then comes in
    /// later calls than with one thread, and a flush or finish delivers it all.
    #[must_use]
    pub fn with_threads(mut self, threads: usize) -> Self {
        if self.total_in() == 0 {
            self.set_threads(threads);
        }
        self
    }

    /// Compresses from `input` to `output`. The totals tell how far it got in each.
    ///
    /// A flush or finish must be repeated, with the input that is left, until it is complete.
    /// [`Action::Run`] without input does nothing.
    pub fn compress(
        &mut self,
        input: &[u8],
        output: &mut [u8],
        action: Action,
    ) -> Result<Status, Error> {
        self.call(input, &mut output.into(), action)
    }

    /// As [`compress`](Self::compress), into memory that need not be initialised.
    pub fn compress_uninit(
        &mut self,
        input: &[u8],
        output: &mut [MaybeUninit<u8>],
        action: Action,
    ) -> Result<Status, Error> {
        self.call(input, &mut uninit_output(output), action)
    }

    /// As [`compress`](Self::compress), appending within the capacity that `output` already has.
    pub fn compress_vec(
        &mut self,
        input: &[u8],
        output: &mut Vec<u8>,
        action: Action,
    ) -> Result<Status, Error> {
        append(output, usize::MAX, |output| self.call(input, output, action))
    }

    /// Bytes taken so far.
    pub fn total_in(&self) -> u64 {
        self.totals.taken
    }

    /// Bytes written so far.
    pub fn total_out(&self) -> u64 {
        self.totals.written
    }

    fn call(
        &mut self,
        mut input: &[u8],
        output: &mut Output,
        action: Action,
    ) -> Result<Status, Error> {
        if action == Action::Run && input.is_empty() {
            return Ok(Status::RunOk);
        }
        self.run(&mut input, output, action)
    }

    /// One call of the codec. Unlike in the public calls, an `Action::Run` without input delivers
    /// the blocks that workers hold.
    #[inline]
    pub(crate) fn run(
        &mut self,
        input: &mut &[u8],
        output: &mut Output,
        action: Action,
    ) -> Result<Status, Error> {
        let action = Some(match action {
            Action::Run => encode::Action::Run,
            Action::Flush => encode::Action::Flush,
            Action::Finish => encode::Action::Finish,
        });
        let encoder = self.encoder.get();
        match self.totals.count(input, output, |input, output| encoder.run(action, input, output)) {
            Ok(EncodeStatus::Running) => Ok(Status::RunOk),
            Ok(EncodeStatus::Flushing) => Ok(Status::FlushOk),
            Ok(EncodeStatus::Finishing) => Ok(Status::FinishOk),
            Ok(EncodeStatus::Ended) => Ok(Status::StreamEnd),
            Err(Misuse::Parameter) => Err(Error::Param),
            Err(Misuse::Sequence) => Err(Error::Sequence),
        }
    }

    /// Sets the thread count, and returns whether the stream has workers now.
    pub(crate) fn set_threads(&mut self, threads: usize) -> bool {
        let threads = thread_count(threads);
        self.encoder.get().pipeline.set_threads(threads);
        threads > 1
    }
}
