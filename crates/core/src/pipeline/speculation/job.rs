//! A worker's job when decoding: compressed bytes that begin just after a block's magic, or after
//! something that looks like one. The worker decodes block after block from there, for as long as
//! it can. Positions count bits from the start of all the input.

use super::scanner::{JobSpan, MAX_SPAN_BLOCKS, max_span_bytes};
use super::waste::BLOCK_OVERHEAD;
use crate::blocks::View;
use crate::cpu::Tier;
use crate::decode::magic::Magic;
use crate::decode::{BlockDecoder, Reader, Stop};
use crate::format::{Level, MAGIC_BITS};
use crate::memory::{Heap, OutOfMemory, Shared};
use crate::pipeline::store::{Entry, Store};
use crate::pool::{JOB_OVERHEAD, Job};
use alloc::vec::Vec;

/// A block that a worker has decoded. `span` holds its bits from its CRC on.
#[derive(Clone, Copy)]
pub struct SpeculatedBlock {
    pub span: JobSpan,
    pub entry: Entry,
}

/// Why a worker went no further.
#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    Finished,
    /// The job reached its limit of work, blocks or room before the block that starts at this bit.
    Unreached(u64),
    Corrupt(u64),
}

/// No vector of a job grows beyond its first capacity, so a worker never allocates.
pub struct DecodeJob {
    /// A copy of the input from byte `offset` on.
    pub bytes: Vec<u8>,
    pub offset: u64,
    pub start: u64,
    pub blocks: Vec<SpeculatedBlock>,
    /// Holds the blocks' output. The calling thread renews it before each run.
    pub store: Shared<Store>,
    pub outcome: Outcome,
    /// All the work of the last run, whether or not it gave a block.
    pub work: usize,
    tier: Tier,
    level: Level,
}

impl Job for DecodeJob {
    type Setup = (Tier, Level, Heap);
    type Scratch = BlockDecoder;
    type Label = JobSpan;

    fn new((tier, level, heap): Self::Setup) -> Result<Self, OutOfMemory> {
        let (mut bytes, mut blocks) = (Vec::new(), Vec::new());
        bytes.try_reserve_exact(max_span_bytes(level))?;
        blocks.try_reserve_exact(MAX_SPAN_BLOCKS)?;
        let (store, outcome) = (Store::new(heap, Store::usual_size(level))?, Outcome::Finished);
        Ok(Self { bytes, offset: 0, start: 0, blocks, store, outcome, work: 0, tier, level })
    }

    fn scratch((tier, level, heap): Self::Setup) -> Result<BlockDecoder, OutOfMemory> {
        BlockDecoder::fast(heap, tier, level)
    }

    fn run(&mut self, decoder: &mut BlockDecoder) {
        self.blocks.clear();
        self.work = 0;
        self.outcome = self.decode_blocks(decoder).unwrap_or(Outcome::Finished);
    }
}

impl DecodeJob {
    pub const fn memory(level: Level) -> usize {
        let blocks = MAX_SPAN_BLOCKS * size_of::<SpeculatedBlock>();
        max_span_bytes(level) + blocks + Store::usual_size(level) + JOB_OVERHEAD
    }

    pub fn view(&self) -> View<'_> {
        View { offset: self.offset, bytes: &self.bytes }
    }

    fn decode_blocks(&mut self, decoder: &mut BlockDecoder) -> Option<Outcome> {
        let (store, base, mut start) = (self.store.get_mut()?, 8 * self.offset, self.start);
        while self.blocks.len() < self.blocks.capacity()
            && store.room() >= Store::least_size(self.level)
            && self.work <= 2 * self.level.block_size()
        {
            let mut input = Reader::at(&self.bytes, start - base);
            decoder.begin();
            if let Err(stop) = decoder.read(&mut input) {
                // How far a failed block got is unknown, so it counts as a full one.
                self.work += self.level.block_size();
                return (stop == Stop::Corrupt).then_some(Outcome::Corrupt(start));
            }
            let (entry, end) = (store.add(self.tier, decoder), input.position());
            self.work += entry.text_len + BLOCK_OVERHEAD;
            // A block that ends on a run without its count is left to the calling thread. libbz2
            // reports that error at a moment that depends on the room in the caller's output.
            entry.crc?;
            self.blocks.push(SpeculatedBlock { span: JobSpan { start, end: base + end }, entry });
            start = next_block(View { offset: self.offset, bytes: &self.bytes }, base + end)?;
        }
        Some(Outcome::Unreached(start))
    }
}

/// The start of the block that follows bit `end`, perhaps in a later stream. The calling thread
/// checks the trailers and headers in between.
fn next_block(view: View, mut end: u64) -> Option<u64> {
    while let Some(trailer) = view.trailer_at(end) {
        end = trailer.next_magic();
    }
    matches!(view.record_at(end)?, (Magic::Block, _)).then_some(end + u64::from(MAGIC_BITS))
}
