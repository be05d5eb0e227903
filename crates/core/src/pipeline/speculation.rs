//! Speculative decoding: workers decode the blocks in the input that lies ahead of the parser. The
//! scanner cuts that input into *spans*, and a *job* is a worker's copy of one span.
//!
//! Looking ahead consumes nothing, and a worker's block is accepted only where the input equals the
//! worker's copy. So nothing here can change a result. After a false magic, damage, a cut, or a
//! change of the input, the parser merely gets no block, and reads the bits itself.

mod job;
mod scanner;
mod waste;

pub use waste::WorkDone;

use super::store::Store;
use super::{Block, Poll};
use crate::blocks::View;
use crate::cpu::Tier;
use crate::decode::{BlockDecoder, Place};
use crate::format::{Level, MAGIC_BITS};
use crate::memory::{Boxed, Heap};
use crate::pool::{Pool, SPARE_JOBS, System};
use job::{DecodeJob, Outcome, SpeculatedBlock};
use scanner::{BlockSizes, JobSpan, Scan, Scanner, max_span_bytes};
use waste::{BLOCK_OVERHEAD, WasteBudget};

/// A block with this much text takes longer to decode than any span takes to scan again.
const WORTH_RESCAN: usize = 64_000;

enum Stage<S: System> {
    /// No pool exists yet. One span is no reason to start a thread, so the first is kept here until
    /// a second comes.
    Waiting(Option<JobSpan>),
    Working(Boxed<Pool<DecodeJob, S>>),
    /// The pool was refused its memory, or has been stopped.
    Alone,
}

pub struct Speculator<S: System> {
    pub threads: usize,
    pub scanner: Scanner,
    tier: Tier,
    /// The global heap, for workers and stores.
    pub heap: Heap,
    budget: WasteBudget,
    stage: Stage<S>,
    oldest: JobUse,
}

/// How much of the oldest job's result the parser has used.
#[derive(Default)]
struct JobUse {
    has_entered: bool,
    blocks: usize,
    work: usize,
}

impl<S: System> Speculator<S> {
    /// The most memory that the workers and their jobs take, and the most input that they can use
    /// at a time.
    pub fn memory_and_reach(level: Level, threads: usize) -> (usize, usize) {
        let jobs = threads + SPARE_JOBS;
        let memory = threads * BlockDecoder::fast_size(level) + jobs * DecodeJob::memory(level);
        if threads > 1 { (memory, (jobs + 1) * max_span_bytes(level)) } else { (0, 0) }
    }

    pub fn new(tier: Tier, heap: Heap, threads: usize, joins_streams: bool) -> Self {
        let (scanner, budget) = (Scanner::new(tier, joins_streams), WasteBudget::default());
        Self {
            threads,
            scanner,
            tier,
            heap,
            budget,
            stage: Stage::Waiting(None),
            oldest: JobUse::default(),
        }
    }

    fn pool(&mut self) -> Option<&mut Pool<DecodeJob, S>> {
        if let Stage::Working(pool) = &mut self.stage { Some(pool) } else { None }
    }

    /// Submits as many jobs as `view` and the budget allow. Returns whether all of `view` is
    /// scanned and more could be used.
    pub fn look(&mut self, view: View, place: Place, level: Level) -> bool {
        let level = if self.scanner.joins_streams { Level::MAX } else { level };
        loop {
            let allowed = self.budget.jobs_allowed(level.block_size());
            let has_room = match &mut self.stage {
                Stage::Waiting(_) => true,
                Stage::Working(pool) => {
                    (pool.len() as u64) < allowed && pool.has_workers() && pool.open().is_some()
                }
                Stage::Alone => false,
            };
            match if has_room { self.scanner.next(view, place, level) } else { Scan::Blocked } {
                Scan::Span(span) => self.submit(span, view, level),
                Scan::NeedInput => return true,
                Scan::Blocked => return false,
            }
        }
    }

    fn submit(&mut self, span: JobSpan, view: View, level: Level) {
        if let Stage::Waiting(first) = self.stage {
            let Some(first) = first.filter(|first| first.start >= 8 * view.offset) else {
                return self.stage = Stage::Waiting(Some(span));
            };
            let pool = Pool::new((self.tier, level, self.heap), self.threads);
            self.stage = pool.map_or(Stage::Alone, Stage::Working);
            self.submit(first, view, level);
        }
        if let Some(pool) = self.pool()
            && let Some(bytes) = view.holding(span.bits())
            && let Some(job) = pool.open().filter(|job| bytes.len() <= job.bytes.capacity())
            && Store::renew(&mut job.store).is_ok()
        {
            job.bytes.clear();
            job.bytes.extend_from_slice(bytes);
            (job.offset, job.start) = (span.start / 8, span.start);
            pool.submit(span, true);
        }
    }

    /// Ends the jobs that lie wholly before bit `position`.
    pub fn release_passed(&mut self, position: u64) {
        let Stage::Working(pool) = &mut self.stage else { return };
        while pool.oldest_label().is_some_and(|span| span.end <= position) {
            if let Some((job, true)) = pool.cancel_oldest() {
                self.budget.settle(job.work, self.oldest.work);
            }
            pool.release_oldest();
            self.oldest = JobUse::default();
        }
    }

    /// Takes the block whose magic is at `bit` from a worker. `None` leaves the block to the
    /// parser: no worker has decoded it, it is too long for `level`, the worker's copy differs from
    /// `view`, or memory has run out.
    pub fn claim(&mut self, view: View, bit: u64, level: Level) -> Option<Poll<Block>> {
        let start = bit + u64::from(MAGIC_BITS);
        self.release_passed(start);
        let Stage::Working(pool) = &mut self.stage else { return None };
        // A job that began inside an earlier block is not worth waiting for.
        self.oldest.has_entered |= pool.oldest_label()?.start == start;
        self.oldest.has_entered.then_some(())?;
        if !pool.is_oldest_back() {
            return Some(Poll::Pending);
        }
        let (job, _) = pool.oldest().filter(|&(_, was_run)| was_run)?;
        if job.outcome == Outcome::Corrupt(start) {
            // The parser has reached the same damage, so the job does not count as waste.
            self.oldest.work = job.work;
        } else if job.outcome == Outcome::Unreached(start) && Store::renew(&mut job.store).is_ok() {
            self.budget.settle(job.work, self.oldest.work);
            (job.start, self.oldest.blocks, self.oldest.work) = (start, 0, 0);
            pool.resubmit_oldest();
            return Some(Poll::Pending);
        }
        let &SpeculatedBlock { span, entry } = job.blocks.get(self.oldest.blocks)?;
        (span.start == start && entry.text_len <= level.block_size()).then_some(())?;
        view.holding(span.bits())
            .filter(|&bytes| Some(bytes) == job.view().holding(span.bits()))?;
        let block = Block::new(self.tier, &job.store, entry, bit..span.end, false).ok()?;
        self.oldest.blocks += 1;
        self.oldest.work += entry.text_len + BLOCK_OVERHEAD;
        Some(Poll::Ready(block))
    }

    /// Whether the oldest job is back from its worker.
    pub fn has_result(&mut self) -> bool {
        self.pool().is_some_and(|pool| pool.len() > 0 && pool.is_oldest_back())
    }

    /// Waits for the job that made a claim pending.
    pub fn wait(&mut self) {
        self.pool().map(Pool::oldest);
    }

    /// Takes note that the parser has passed the block at `bits`, whoever decoded it.
    pub fn pass_block(&mut self, bits: core::ops::Range<u64>, text_len: usize) {
        self.scanner.recent = BlockSizes { compressed: (bits.end - bits.start) / 8, text_len };
        self.budget.earn(text_len + BLOCK_OVERHEAD);
        // The blocks ahead may have been given no job because the scanner guessed that they were
        // small. This block was large, so they are scanned again.
        if text_len >= WORTH_RESCAN && self.pool().is_none_or(|pool| pool.len() == 0) {
            self.restart_at(bits.end);
        }
    }

    /// Forgets all input that has been scanned, and scans from `bit` on.
    pub fn restart_at(&mut self, bit: u64) {
        self.release_passed(u64::MAX);
        self.scanner.restart_at(bit);
        if let Stage::Waiting(first) = &mut self.stage {
            *first = None;
        }
    }

    /// Changes the thread count in mid-stream. It ends the workers and frees their jobs, and new
    /// ones begin with the input from `bit` on.
    pub fn rescale(&mut self, threads: usize, bit: u64) {
        if threads != self.threads {
            self.restart_at(bit);
            (self.threads, self.stage) = (threads, Stage::Waiting(None));
        }
    }

    /// Ends the workers for good.
    pub fn stop(&mut self) {
        self.stage = Stage::Alone;
    }

    /// Waits for the jobs that have begun, and returns the work of all jobs.
    pub fn effort(&mut self) -> WorkDone {
        self.release_passed(u64::MAX);
        self.budget.effort
    }
}
