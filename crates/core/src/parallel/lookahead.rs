//! Has workers decode the blocks that are in sight, before the stream gets to them.
//!
//! Looking consumes nothing, and a proof is only used for input whose bytes equal those that the
//! worker had. So nothing here can change a result: a false magic, damage, a cut, or a caller that
//! changes its input only means that the stream finds no proof, and reads the block itself.

use super::System;
use super::budget::{BLOCK_OVERHEAD, Budget, Effort};
use super::cutter::{BlockSizes, Cut, Cutter, Sight, Span};
use super::loan::Loan;
use super::pool::{Pool, Setup};
use super::results::Product;
use super::segment::{Custody, Label, Proof, Segment};
use crate::cpu::Tier;
use crate::crc::Crc;
use crate::decode::magic::{self, Magic};
use crate::decode::{Expander, Held, Place, Reader, Stop};
use crate::format::{Level, MAGIC_BITS};
use crate::memory::{Boxed, OutOfMemory};
use crate::output::Output;
use alloc::vec::Vec;
use core::ops::Range;

struct Workers<S: System> {
    pool: Boxed<Pool<Segment, S>>,
    /// In the oldest job: the proofs that the stream has passed, and the work of those it used.
    passed: usize,
    used: usize,
    /// The oldest job holds the output of the block that the stream is in.
    is_delivering: bool,
    /// Results of the oldest job that count as delivered, but are yet to be lent. They keep it here.
    owed: Range<usize>,
    /// For a product that is text, with the CRC of its output so far.
    expander: Boxed<Expander>,
    crc: Crc,
}

enum Stage<S: System> {
    /// One span is no reason to start a thread, so the first waits for a second.
    Waiting(Option<Span>),
    Working(Workers<S>),
    /// Workers or their memory were refused.
    Alone,
}

/// A proven block that the stream has taken over.
#[derive(Clone, Copy)]
pub struct Adopted {
    pub proof: Proof,
    /// Its input that the stream has not taken yet, and the bits left of the last of those bytes.
    pub unread: usize,
    pub held: Held,
}

pub struct Lookahead<S: System> {
    pub threads: usize,
    pub cutter: Cutter,
    tier: Tier,
    budget: Budget,
    stage: Stage<S>,
}

impl<S: System> Lookahead<S> {
    pub fn new(tier: Tier, threads: usize) -> Self {
        let (cutter, budget) = (Cutter::new(tier), Budget::default());
        Self { threads, cutter, tier, budget, stage: Stage::Waiting(None) }
    }

    /// Submits what it can. Says whether it has searched all of `sight` and could use more.
    pub fn look(&mut self, sight: Sight, custody: Custody, place: Place, level: Level) -> bool {
        let level = if self.cutter.joins_streams { Level::MAX } else { level };
        loop {
            let allowed = self.budget.jobs_allowed(level.block_size());
            let has_room = match &mut self.stage {
                Stage::Waiting(_) => true,
                Stage::Working(Workers { pool, .. }) => {
                    (pool.len() as u64) < allowed && pool.has_workers() && pool.open().is_some()
                }
                Stage::Alone => false,
            };
            if !has_room {
                return false;
            }
            match self.cutter.next(sight, place, level) {
                Cut::Span(span) => self.submit(span, sight, custody, level),
                Cut::NeedInput => return true,
                Cut::Blocked => return false,
            }
        }
    }

    fn submit(&mut self, span: Span, sight: Sight, custody: Custody, level: Level) {
        if let Stage::Waiting(first) = self.stage {
            let Some(first) = first.filter(|first| first.start >= 8 * sight.offset) else {
                return self.stage = Stage::Waiting(Some(span));
            };
            self.stage = self.start(level).map_or(Stage::Alone, Stage::Working);
            self.submit(first, sight, custody, level);
        }
        if let Stage::Working(Workers { pool, .. }) = &mut self.stage
            && let Some(bytes) = sight.holding(span.start, span.end)
            && let Some(segment) = pool.open().filter(|job| bytes.len() <= job.bytes.capacity())
        {
            segment.bytes.clear();
            segment.bytes.extend_from_slice(bytes);
            segment.start = span.start % 8;
            pool.submit(Label { span, custody });
        }
    }

    #[cold]
    fn start(&self, level: Level) -> Result<Workers<S>, OutOfMemory> {
        let pool = Pool::new(Setup { tier: self.tier, level }, self.threads)?;
        Ok(Workers {
            pool,
            passed: 0,
            used: 0,
            is_delivering: false,
            owed: 0..0,
            expander: Expander::boxed()?,
            crc: Crc::EMPTY,
        })
    }

    /// Ends the jobs that lie wholly before `position`.
    pub fn release_passed(&mut self, position: u64) {
        let Stage::Working(workers) = &mut self.stage else { return };
        while !workers.is_delivering
            && workers.owed.is_empty()
            && workers.pool.oldest_label().is_some_and(|label| label.span.end <= position)
        {
            if let Some((segment, true)) = workers.pool.recall_oldest() {
                self.budget.settle(segment.work, workers.used);
            }
            workers.pool.release_oldest();
            (workers.passed, workers.used) = (0, 0);
        }
    }

    /// The input that jobs alone have, in order.
    pub fn holes(&self) -> impl Iterator<Item = Range<u64>> {
        let pool =
            if let Stage::Working(workers) = &self.stage { Some(&workers.pool) } else { None };
        pool.into_iter().flat_map(|pool| pool.labels()).filter_map(Label::hole)
    }

    /// Takes the bytes out of the job whose hole the stream is in, and gives the offset of the first.
    pub fn take_bytes(&mut self, position: u64) -> Option<(u64, Vec<u8>)> {
        self.release_passed(8 * position);
        let Stage::Working(Workers { pool, .. }) = &mut self.stage else { return None };
        let label = pool.oldest_label()?;
        label.hole().filter(|hole| hole.contains(&position))?;
        // A job that is of use was waited for at its magic.
        let (segment, _) = pool.recall_oldest()?;
        Some((label.span.start / 8, core::mem::take(&mut segment.bytes)))
    }

    /// Undoes `take_bytes`, one step of the stream later.
    pub fn restore_bytes(&mut self, bytes: Vec<u8>) {
        if let Stage::Working(Workers { pool, .. }) = &mut self.stage
            && let Some((segment, _)) = pool.oldest()
        {
            segment.bytes = bytes;
        }
    }

    /// Whether the oldest job is back from its worker.
    pub fn has_result(&mut self) -> bool {
        let Stage::Working(Workers { pool, .. }) = &mut self.stage else { return false };
        pool.len() > 0 && pool.is_oldest_back()
    }

    /// The block whose magic is next, if a worker has proven these very bytes. It waits for that.
    pub fn adopt(&mut self, sight: Sight, held: Held, level: Level) -> Option<Adopted> {
        let start = 8 * sight.offset - u64::from(held.count()) + u64::from(MAGIC_BITS);
        self.release_passed(start);
        let Stage::Working(workers) = &mut self.stage else { return None };
        let Label { span, custody } =
            workers.pool.oldest_label().filter(|label| label.span.start <= start)?;
        magic::read(&mut Reader::new(held, sight.bytes)).filter(|&magic| magic == Magic::Block)?;
        // A job that began inside an earlier block is not worth waiting for.
        if workers.passed == 0 && span.start < start {
            return None;
        }
        let (segment, _) = workers.pool.oldest().filter(|&(_, was_run)| was_run)?;
        let base = span.start / 8 * 8;
        let proof = *segment
            .proofs
            .get(workers.passed)
            .filter(|proof| base + proof.start == start && proof.len <= level.block_size())?;
        if custody == Custody::Caller {
            let proven = Sight { offset: base / 8, bytes: &segment.bytes };
            let [proven, present] = [proven, sight].map(|it| it.holding(start, base + proof.end));
            present.filter(|_| present == proven)?;
        }
        let unread = ((base + proof.end).div_ceil(8) - sight.offset) as usize;
        let held = Held::rest_of(proof.last_byte, ((proof.end - 1) % 8 + 1) as u32);
        (workers.passed, workers.used) = (workers.passed + 1, workers.used + proof.work());
        (workers.is_delivering, workers.crc) = (true, Crc::EMPTY);
        if let Product::Text = proof.product {
            workers.expander.reset();
        }
        Some(Adopted { proof, unread, held })
    }

    /// Delivers the adopted block. Once all of it is delivered, gives its CRC.
    #[inline(never)]
    pub fn deliver(&mut self, proof: &mut Proof, output: &mut Output) -> Result<Option<u32>, Stop> {
        let Stage::Working(workers) = &mut self.stage else { return Err(Stop::Corrupt) };
        let (segment, _) = workers.pool.oldest().ok_or(Stop::Corrupt)?;
        let product = match proof.results {
            // It may have been lent, and traded for other memory.
            (start, end) if start == end => &[],
            (start, end) => &segment.results.bytes()[start..end],
        };
        if let Product::Output { crc } = proof.product {
            proof.results.0 += output.put(product);
            return Ok((proof.results.0 == proof.results.1).then_some(crc));
        }
        while workers.expander.deliver(output) {
            match workers.expander.stage(self.tier, product, proof.len) {
                Some(bytes) => workers.crc.add(self.tier, bytes),
                None => {
                    let has_last_count = workers.expander.consumed as usize <= proof.len;
                    return has_last_count
                        .then_some(Some(workers.crc.value()))
                        .ok_or(Stop::Corrupt);
                }
            }
        }
        Ok(None)
    }

    /// Counts the rest of the adopted block as delivered, and owes it, if it is output that follows
    /// what is owed, or begins at least `least` bytes of the job's results. Gives its length.
    pub fn owe(&mut self, proof: &mut Proof, least: usize) -> Option<usize> {
        let (Stage::Working(workers), Product::Output { .. }) = (&mut self.stage, proof.product)
        else {
            return None;
        };
        let (start, end) = proof.results;
        let (segment, _) = workers.pool.oldest()?;
        if workers.owed.is_empty() && segment.results.bytes().len() >= start + least {
            workers.owed = start..start;
        } else if workers.owed.is_empty() || workers.owed.end != start {
            return None;
        }
        (workers.owed.end, proof.results.0) = (end, end);
        Some(end - start)
    }

    /// Gives what is owed. With `may_grow`, it gives no bytes yet if the job has more blocks.
    pub fn lend(&mut self, may_grow: bool) -> Option<Loan<'_>> {
        let Stage::Working(workers) = &mut self.stage else { return None };
        if workers.owed.is_empty() {
            return None;
        }
        let (segment, _) = workers.pool.oldest()?;
        let will_grow = may_grow && workers.passed < segment.proofs.len();
        let range = if will_grow { 0..0 } else { core::mem::take(&mut workers.owed) };
        Some(Loan { results: &mut segment.results, range })
    }

    /// The stream has delivered a block of `len` bytes, adopted or not.
    pub fn pass_block(&mut self, compressed: u64, len: u64, level: Level) {
        let len = len.min(level.block_size() as u64) as usize;
        self.cutter.recent = BlockSizes { compressed, len };
        self.budget.earn(len + BLOCK_OVERHEAD);
        if let Stage::Working(workers) = &mut self.stage {
            workers.is_delivering = false;
        }
    }

    /// Ends the workers for good, unless output is owed.
    pub fn stop(&mut self) {
        if !matches!(&self.stage, Stage::Working(workers) if !workers.owed.is_empty()) {
            self.stage = Stage::Alone;
        }
    }

    /// Waits for the jobs that have begun, and says what all jobs came to.
    pub fn effort(&mut self) -> Effort {
        if let Stage::Working(workers) = &mut self.stage {
            workers.is_delivering = false;
        }
        self.release_passed(u64::MAX);
        self.budget.effort
    }
}
