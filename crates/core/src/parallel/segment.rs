//! A worker's job when decoding: compressed bytes that begin just after a block's magic, or after
//! something that looks like one. The worker decodes block after block from there, for as long as
//! it can, and leaves a proof for each.

use super::budget::BLOCK_OVERHEAD;
use super::cutter::{self, Span};
use super::pool::{Job, Setup};
use super::results::{Product, Results};
use crate::cpu::Tier;
use crate::decode::magic::{self, Magic};
use crate::decode::{BlockDecoder, Reader};
use crate::format::{Level, MAGIC_BITS};
use crate::memory::{Heap, OutOfMemory};
use alloc::vec::Vec;
use core::ops::Range;

/// Says what some bits decode to, as one whole block.
#[derive(Clone, Copy)]
pub struct Proof {
    /// The bit positions in the segment of the block's CRC, and of its end.
    pub start: u64,
    pub end: u64,
    /// The byte in which it ends.
    pub last_byte: u8,
    pub stored_crc: u32,
    /// The length of its text, which a stream's level must allow.
    pub len: usize,
    pub product: Product,
    /// Where the product lies in the segment's results.
    pub results: (usize, usize),
}

impl Proof {
    pub fn work(&self) -> usize {
        self.len + BLOCK_OVERHEAD
    }
}

/// Whose are the bytes that a job is given.
#[derive(Clone, Copy, PartialEq)]
pub enum Custody {
    /// The job has a copy, and the caller may bring other bytes in their place.
    Caller,
    /// They have been taken from the caller, and the stream reads them from the job.
    Job,
}

#[derive(Clone, Copy)]
pub struct Label {
    pub span: Span,
    pub custody: Custody,
}

impl Label {
    /// The offsets of the bytes that the job alone has. They end a magic's length before the span
    /// does, so a stream that has come to a magic which ends beyond the span is done with them.
    pub fn hole(self) -> Option<Range<u64>> {
        let Span { start, end } = self.span;
        let hole = start.div_ceil(8)..end.saturating_sub(MAGIC_BITS.into()) / 8;
        (self.custody == Custody::Job && !hole.is_empty()).then_some(hole)
    }
}

/// No vector here grows beyond the capacity that it is made with.
pub struct Segment {
    pub bytes: Vec<u8>,
    /// The bit position in `bytes` at which to begin.
    pub start: u64,
    pub proofs: Vec<Proof>,
    pub results: Results,
    /// All that the worker did, with or without a proof to show for it.
    pub work: usize,
    block_size: usize,
}

pub struct Scratch {
    block: BlockDecoder,
    tier: Tier,
}

/// Room for a batch of small blocks and then the text of a full one; or for one full block that
/// RLE1 has halved.
pub const fn results_size(level: Level) -> usize {
    2 * level.block_size() + (1 << 16)
}

impl Job for Segment {
    type Setup = Setup;
    type Scratch = Scratch;
    type Label = Label;

    fn new(Setup { level, .. }: Setup) -> Result<Self, OutOfMemory> {
        let (mut bytes, mut proofs) = (Vec::new(), Vec::new());
        bytes.try_reserve_exact(cutter::max_span_bytes(level))?;
        proofs.try_reserve_exact(cutter::MAX_SPAN_BLOCKS)?;
        let results = Results::new(results_size(level))?;
        Ok(Self { bytes, start: 0, proofs, results, work: 0, block_size: level.block_size() })
    }

    fn scratch(Setup { tier, level }: Setup) -> Result<Scratch, OutOfMemory> {
        let block = BlockDecoder::fast(Heap::GLOBAL, tier, level)?;
        Ok(Scratch { block, tier })
    }

    fn run(&mut self, scratch: &mut Scratch) {
        self.proofs.clear();
        self.results.clear();
        self.work = 0;
        let mut next = Some(self.start);
        while let Some(start) = next
            && self.proofs.len() < self.proofs.capacity()
            && self.results.room() > self.block_size
            && self.work <= 2 * self.block_size
        {
            let Some(proof) = self.prove(start, scratch) else {
                // It is not known how far a failed block came.
                return self.work += self.block_size;
            };
            self.work += proof.work();
            self.proofs.push(proof);
            next = self.next_block(proof.end);
        }
    }
}

impl Segment {
    /// The start of the block that follows bit `end`, perhaps in a later stream. The stream itself
    /// checks the trailers and headers in between.
    fn next_block(&self, mut end: u64) -> Option<u64> {
        const CRC_BITS: u64 = 32;
        const HEADER_BITS: u64 = 32;
        loop {
            let after_magic = end + u64::from(MAGIC_BITS);
            match magic::read(&mut Reader::at(&self.bytes, end))? {
                Magic::Block => return Some(after_magic),
                Magic::End => end = (after_magic + CRC_BITS).next_multiple_of(8) + HEADER_BITS,
            }
        }
    }

    fn prove(&mut self, start: u64, scratch: &mut Scratch) -> Option<Proof> {
        let Scratch { block, tier } = scratch;
        let mut input = Reader::at(&self.bytes, start);
        let stored_crc = { input }.take(32).ok()?;
        // When a randomised block fails depends on the caller's room, so the stream reads those.
        if Reader::at(&self.bytes, start + 32).take(1) != Ok(0) {
            return None;
        }
        block.begin();
        block.read(&mut input).ok()?;
        let lent = self.results.scratch(block.scratch_size());
        let text = block.inverted_text(lent);
        let (first, len) = (self.results.bytes().len(), text.len() - 1);
        let product = self.results.push(*tier, text)?;
        let results = (first, self.results.bytes().len());
        let end = input.position();
        let last_byte = *self.bytes.get((end.div_ceil(8) - 1) as usize)?;
        Some(Proof { start, end, last_byte, stored_crc, len, product, results })
    }
}
