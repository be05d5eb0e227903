//! Decompression with any number of threads.
//!
//! The one-thread [`Stream`] stays in charge, and takes input exactly as it would alone. Workers
//! only get a look at what it has not taken yet. At each magic, the stream either adopts a block
//! that a worker has proven, or reads on by itself. So each call moves the same bytes, and gives
//! the same result, with any number of threads. `read_ahead` is for those who trade that for speed.

use super::cutter::{self, Sight};
use super::lookahead::{Adopted, Lookahead};
use super::pool::SPARE_JOBS;
use super::read_ahead::ReadAhead;
use super::segment::Custody;
use super::{Effort, Loan, Settings, System, segment};
use crate::decode::{Error, Place, Progress, Stream};
use crate::format::Level;
use crate::output::Output;

/// Less input than this is not searched for magics.
const LEAST_SIGHT: u64 = 1024;

/// The most bytes that a decoder takes. One that joins streams has workers for the highest level.
pub fn decoder_memory(level: Level, threads: usize) -> usize {
    let block = 160_000 + level.block_size() / 10 * 62;
    // A window may hold a job's input again, and as much that is dead. A backlog does not, which
    // leaves room for a `Parcel`.
    let job = 3 * cutter::max_span_bytes(level) + segment::results_size(level) + 40_000;
    match threads {
        0 | 1 => block,
        _ => (block + job).saturating_mul(threads).saturating_add(block + (SPARE_JOBS + 1) * job),
    }
}

/// Counts for the block that the stream is in.
#[derive(Default)]
struct Tally {
    /// The input before it.
    start: u64,
    delivered: u64,
    /// The input of the block before.
    previous_size: u64,
}

pub struct Decoder<S: System> {
    stream: Stream,
    pub(super) lookahead: Lookahead<S>,
    /// The block that the stream is in, if a worker decoded it.
    adopted: Option<Adopted>,
    pub(super) read_ahead: Option<ReadAhead>,
    total_in: u64,
    streams_ended: u64,
    /// Output since the last stream ended, without that of the block in progress.
    stream_output: u64,
    tally: Tally,
}

impl<S: System> Decoder<S> {
    /// Allocates nothing. At each stream's level byte, `run` may ask the heap in `settings` for the
    /// block's memory; it owns nothing outside `self` at that time.
    pub fn new(settings: Settings, small: bool) -> Self {
        let Settings { heap, tier, observer, threads } = settings;
        Self {
            stream: Stream::new(heap, tier, small, observer),
            lookahead: Lookahead::new(tier, threads),
            adopted: None,
            read_ahead: None,
            total_in: 0,
            streams_ended: 0,
            stream_output: 0,
            tally: Tally::default(),
        }
    }

    /// Call it before the first `run`. It also decides what memory the stream reserves.
    pub fn set_threads(&mut self, threads: usize) {
        self.lookahead.threads = threads;
        self.stream.reserves_any_level = self.lookahead.cutter.joins_streams && self.is_threaded();
    }

    /// Lets stream follow stream, with the same workers and memory. `run` then never says that the
    /// stream has ended: ask `is_between_streams` at the end of the input.
    pub fn join_streams(&mut self) {
        self.lookahead.cutter.joins_streams = true;
        self.set_threads(self.lookahead.threads);
    }

    /// Whether a stream has ended, and all input that has been taken is part of it or before it.
    pub fn is_between_streams(&self) -> bool {
        self.streams_ended > 0
            && self.stream.is_unstarted()
            && self.read_ahead.as_ref().is_none_or(ReadAhead::is_empty)
    }

    pub fn streams_ended(&self) -> u64 {
        self.streams_ended
    }

    /// Output since the last stream ended. All before it has passed every check.
    pub fn stream_output(&self) -> u64 {
        self.stream_output + self.tally.delivered
    }

    /// Input that has been decoded. What is only read ahead does not count.
    pub fn total_in(&self) -> u64 {
        self.total_in
    }

    /// Whether looking ahead can be of any use.
    #[inline]
    pub fn is_threaded(&self) -> bool {
        self.lookahead.threads > 1
    }

    /// Does what `BZ2_bzDecompress` does, and says whether the stream has ended. If not, the input
    /// is used up or the output is full.
    #[inline(always)]
    pub fn run(&mut self, input: &mut &[u8], output: &mut Output) -> Result<bool, Error> {
        if self.fill_from_staged(output) { Ok(false) } else { self.run_steps(input, output) }
    }

    #[inline(never)]
    fn run_steps(&mut self, input: &mut &[u8], output: &mut Output) -> Result<bool, Error> {
        if self.read_ahead.is_some() && self.is_threaded() {
            return self.run_ahead(input, output);
        }
        loop {
            // Input that is shorter than a block is unlikely to hold two.
            let block_size = self.tally.previous_size.max(self.total_in - self.tally.start);
            if self.is_threaded() && input.len() as u64 >= block_size.max(LEAST_SIGHT) {
                self.look(input);
            }
            match self.step(input, input, output)? {
                Progress::BetweenBlocks => {}
                progress => return Ok(progress == Progress::Ended),
            }
        }
    }

    /// The short way through a call for a few bytes. Says whether it filled the output.
    #[inline(always)]
    pub fn fill_from_staged(&mut self, output: &mut Output) -> bool {
        let room = output.room();
        let is_full = match &mut self.adopted {
            None => self.stream.fill_from_staged(output),
            Some(Adopted { proof, unread: 0, .. }) => {
                // At the block's end, `step` gets the same answer again.
                self.lookahead.deliver(proof, output) == Ok(None)
            }
            Some(_) => false,
        };
        self.tally.delivered += (room - output.room()) as u64;
        is_full
    }

    /// Delivers the rest of the current block without a copy, if a worker has left at least `least`
    /// bytes of it and of its job's later blocks. A `run` with no room gets as far as a block's output.
    ///
    /// A job's blocks are lent as one, so the loan is empty until the last. After an empty loan the
    /// next `run` must have no room, and `lend` must follow it even if it fails.
    pub fn lend(&mut self, least: usize) -> Option<Loan<'_>> {
        let adopted = self.adopted.as_mut().filter(|adopted| adopted.unread == 0);
        let len = adopted.and_then(|adopted| self.lookahead.owe(&mut adopted.proof, least));
        self.tally.delivered += len.unwrap_or(0) as u64;
        self.lookahead.lend(len.is_some())
    }

    /// Shows the workers `sight`, which is the input from the stream's next byte on. Says whether
    /// they could use more. If so, and streams are not joined, the stream does not end in `sight`.
    #[inline]
    pub fn look(&mut self, sight: &[u8]) -> bool {
        self.look_in(Custody::Caller, Sight { offset: self.total_in, bytes: sight })
    }

    /// As `look`. `sight` may begin later, if jobs have all the spans before it.
    #[inline(never)]
    pub(super) fn look_in(&mut self, custody: Custody, sight: Sight) -> bool {
        let place = match self.adopted {
            Some(Adopted { unread: 1.., .. }) => Place::InBlock,
            _ => self.stream.place(),
        };
        self.lookahead.release_passed(8 * self.total_in);
        let level = self.stream.fast_level().filter(|_| self.is_threaded());
        level.is_some_and(|level| self.lookahead.look(sight, custody, place, level))
    }

    /// Whether `step` has output to deliver without waiting for a worker.
    pub fn has_result(&mut self) -> bool {
        self.tally.delivered > 0 || self.lookahead.has_result()
    }

    /// Decodes as far as the next block's end. `sight` begins with `input`, and may go on with
    /// bytes that later calls are sure to bring.
    #[inline(never)]
    pub fn step(
        &mut self,
        input: &mut &[u8],
        sight: &[u8],
        output: &mut Output,
    ) -> Result<Progress, Error> {
        if self.is_threaded() && self.adopted.is_none() {
            self.adopt(sight);
        }
        let before = (input.len(), output.room());
        let result = match self.adopted {
            Some(_) => self.pass_adopted(input, output),
            None => self.stream.run(input, output),
        };
        self.total_in += (before.0 - input.len()) as u64;
        self.tally.delivered += (before.1 - output.room()) as u64;
        match result {
            Ok(Progress::NeedInput | Progress::NeedRoom) => result,
            _ => self.pass_boundary(result),
        }
    }

    fn adopt(&mut self, sight: &[u8]) {
        if let Some((held, level)) = self.stream.between_blocks().zip(self.stream.fast_level()) {
            let sight = Sight { offset: self.total_in, bytes: sight };
            self.adopted = self.lookahead.adopt(sight, held, level);
            if let Some(adopted) = self.adopted {
                self.stream.begin_adopted_block(adopted.held);
            }
        }
    }

    fn pass_adopted(&mut self, input: &mut &[u8], output: &mut Output) -> Result<Progress, Error> {
        let Some(Adopted { proof, unread, .. }) = &mut self.adopted else {
            return Ok(Progress::BetweenBlocks);
        };
        let skipped = input.len().min(*unread);
        (*input, *unread) = (&input[skipped..], *unread - skipped);
        if *unread > 0 {
            return Ok(Progress::NeedInput);
        }
        let Some(crc) = self.lookahead.deliver(proof, output).transpose() else {
            return Ok(Progress::NeedRoom);
        };
        let stored_crc = proof.stored_crc;
        self.adopted = None;
        self.stream.end_adopted_block(stored_crc, crc).and(Ok(Progress::BetweenBlocks))
    }

    /// Follows a header, a block, a trailer or an error.
    #[inline(never)]
    fn pass_boundary(&mut self, result: Result<Progress, Error>) -> Result<Progress, Error> {
        let Tally { start, delivered, mut previous_size } = self.tally;
        if let Some(level) = self.stream.fast_level().filter(|_| delivered > 0) {
            previous_size = self.total_in - start;
            self.lookahead.pass_block(previous_size, delivered, level);
        }
        self.tally = Tally { start: self.total_in, delivered: 0, previous_size };
        self.stream_output += delivered;
        if result == Ok(Progress::Ended) {
            (self.streams_ended, self.stream_output) = (self.streams_ended + 1, 0);
        }
        match result {
            Ok(Progress::BetweenBlocks) => result,
            Ok(_) if self.lookahead.cutter.joins_streams => {
                self.stream.restart();
                Ok(Progress::BetweenBlocks)
            }
            _ => {
                self.lookahead.stop();
                result
            }
        }
    }

    /// Ends the decoder, and says what its workers did.
    pub fn into_effort(mut self) -> Effort {
        self.lookahead.effort()
    }
}
