//! Cuts a text into the blocks that code it in the fewest bits. A cut pays where the kind of data
//! changes, since each side then has its own contexts and tables.
//!
//! Byte frequencies propose a cut, coding both sides judges it, and each side is cut in turn.
//! Then each block is tried with the [tails](text::copy_with_tails) of its runs set apart.

use super::tables::{self, Effort};
use super::{blocks, cut, text};
use crate::cpu::Tier;
use crate::encode::{Coded, EncoderWorkspace, Finished, RESERVE, Text, coded_size};
use crate::format::Level;
use crate::memory::{Arena, Boxed, Heap, OutOfMemory, Regions, plain_struct};

/// Each level of cuts codes the text once more, so this bounds the time.
const MAX_DEPTH: u32 = 8;
/// A shorter text has too little to gain to pay for a second block's header and tables.
const MIN_LEN: usize = 4000;
/// A cut that loses less than one part in so many is explored, since the next cuts may gain.
const TOLERANCE: usize = 500;
/// The work that a text may take, in the unit of [`Effort`]: so much a byte, and a little more so
/// that a short text is searched well. Two bytes that are estimated count as one unit. What is left
/// goes to the blocks' tables, but at least one unit a byte.
const WORK_PER_BYTE: usize = 4;
const WORK_PER_TEXT: usize = 100_000;
/// Tails are tried if a block has a run for every so many bytes.
const RUN_SPACING: usize = 2000;

plain_struct! {
    struct CutScratch {
        tables: tables::SearchScratch,
        /// The bytes' frequencies before and after a place.
        sides: [[u32; 256]; 2],
        /// For each block: where it ends in the text, and its estimated bits.
        blocks: [[u32; 2]; 1 << MAX_DEPTH],
    }
}

/// What the dense mode needs beside a workspace.
pub struct Splitter {
    tier: Tier,
    memory: Regions<3>,
}

impl Splitter {
    /// For a copy of the text, for its blocks' bits, and for the scratch.
    const fn sizes(len: usize) -> [usize; 3] {
        [len, coded_size(len), Arena::size::<CutScratch>(1)]
    }

    /// The most bytes that `new` takes, with a little for its records and alignment.
    pub fn memory(level: Level) -> usize {
        Self::sizes(level.block_size()).iter().sum::<usize>() + 1000
    }

    #[inline(never)]
    pub fn new(tier: Tier, level: Level) -> Result<Boxed<Self>, OutOfMemory> {
        let memory = Regions::new(Heap::GLOBAL, Self::sizes(level.block_size()))?;
        Heap::GLOBAL.boxed(Self { tier, memory })
    }

    /// Codes the workspace's text into its `coded`, in no more bits than the normal block has.
    #[inline(never)]
    pub fn encode(&mut self, workspace: &mut EncoderWorkspace, len: usize) -> Finished {
        // Decoders may count on the reserve that stock leaves.
        let room = self.memory.capacity(0) - RESERVE;
        let [text, bits, scratch] = self.memory.prefixes(Self::sizes(len));
        text.copy_from_slice(workspace.text(len));
        let (scratch, all) = (Arena(scratch).take_one(), Finished::default());
        let mut plan = CutPlan {
            tier: self.tier,
            room,
            text,
            workspace,
            scratch,
            blocks: 0,
            bits,
            all,
            estimated: 0,
        };
        let whole = plan.estimate(0, len, Tails::NONE);
        let planned = plan.divide(whole, MAX_DEPTH, true);
        let mut start = 0;
        for index in 0..plan.blocks {
            let [end, bits] = plan.scratch.blocks[index].map(|number| number as usize);
            plan.finish(Stretch { start, end, bits });
            start = end;
        }
        let all = plan.all;
        debug_assert!(all.coded.bits <= planned && planned <= whole.bits);
        workspace.coded(all.coded).copy_from_slice(&bits[..all.coded.size()]);
        all
    }
}

/// A stretch of the text, and the most bits that it takes as one block.
#[derive(Clone, Copy)]
struct Stretch {
    start: usize,
    end: usize,
    bits: usize,
}

fn total([first, second]: [Stretch; 2]) -> usize {
    first.bits + second.bits
}

/// The byte whose runs get tails, and the most by which that lengthens a piece.
#[derive(Clone, Copy)]
struct Tails {
    byte: u8,
    growth: usize,
}

impl Tails {
    const NONE: Self = Self { byte: 0, growth: 0 };
}

struct CutPlan<'a> {
    tier: Tier,
    /// The longest that a block may grow.
    room: usize,
    text: &'a [u8],
    workspace: &'a mut EncoderWorkspace,
    scratch: &'a mut CutScratch,
    /// How many of the scratch's `blocks` are settled.
    blocks: usize,
    /// The blocks that are written.
    bits: &'a mut [u8],
    all: Finished,
    /// Bytes that have been coded for estimates.
    estimated: usize,
}

impl CutPlan<'_> {
    #[inline(never)]
    fn code(&mut self, source: &[u8], tails: Tails, crc: u32, effort: Effort) -> Coded {
        let target = self.workspace.text(source.len() + tails.growth);
        let len = if tails.growth > 0 {
            text::copy_with_tails(source, tails.byte, target)
        } else {
            target.copy_from_slice(source);
            source.len()
        };
        let scratch = &mut self.scratch.tables;
        self.workspace.encode_improved(
            Text { len, crc },
            Some(&mut |symbols, selectors, tables| {
                tables::improve(effort, symbols, selectors, tables, scratch)
            }),
        )
    }

    #[inline(never)]
    fn estimate(&mut self, start: usize, end: usize, tails: Tails) -> Stretch {
        self.estimated += end - start;
        Stretch {
            start,
            end,
            bits: self.code(&self.text[start..end], tails, 0, Effort::Estimate).bits,
        }
    }

    #[inline(never)]
    fn write(&mut self, Stretch { start, end, .. }: Stretch, tails: Tails) {
        let source = &self.text[start..end];
        let crc = text::crc(self.tier, source);
        let len = self.text.len();
        let left =
            (WORK_PER_BYTE * len + WORK_PER_TEXT).saturating_sub(self.estimated / 2).max(len);
        let work = (left as u64 * source.len() as u64 / len as u64) as usize;
        let coded = self.code(source, tails, crc, Effort::Full { work });
        blocks::append(&mut self.all, self.bits, coded, crc, self.workspace.coded(coded));
    }

    /// Writes a piece, with tails if they pay. What they push out of a full block makes a second.
    #[inline(never)]
    fn finish(&mut self, piece: Stretch) {
        let Stretch { start, end, bits } = piece;
        let source = &self.text[start..end];
        let (byte, growth) = text::commonest_run(source, &mut self.scratch.sides[0]);
        let (tails, room) = (Tails { byte, growth }, self.room - growth);
        let cut =
            if source.len() <= room { Some(source.len()) } else { text::cut_before(source, room) };
        if let Some(cut) = cut.filter(|_| growth > source.len() / RUN_SPACING) {
            let first = self.estimate(start, start + cut, tails);
            let rest = (first.end < end).then(|| self.estimate(first.end, end, Tails::NONE));
            if first.bits + rest.map_or(0, |rest| rest.bits) < bits {
                self.write(first, tails);
                return rest.into_iter().for_each(|rest| self.write(rest, Tails::NONE));
            }
        }
        self.write(piece, Tails::NONE);
    }

    /// Cuts a piece where its bytes suggest. If that gains nothing, and there is time, the middle may
    /// do better.
    #[inline(never)]
    fn halve(&mut self, Stretch { start, end, bits }: Stretch) -> Option<[Stretch; 2]> {
        let source = &self.text[start..end];
        let mut best = None;
        for place in [cut::propose(source, &mut self.scratch.sides), source.len() / 2] {
            let cut = start + text::cut_before(source, place)?;
            let halves =
                [self.estimate(start, cut, Tails::NONE), self.estimate(cut, end, Tails::NONE)];
            if best.is_none_or(|best| total(halves) < total(best)) {
                best = Some(halves);
            }
            if total(halves) < bits || self.estimated > WORK_PER_BYTE * self.text.len() {
                break;
            }
        }
        best
    }

    /// Adds the best blocks for `piece`, and gives their bits.
    fn divide(&mut self, piece: Stretch, depth: u32, may_lose: bool) -> usize {
        let (Stretch { start, end, bits }, first) = (piece, self.blocks);
        if depth > 0
            && end - start >= MIN_LEN
            && let Some(halves) = self.halve(piece)
            && total(halves) < bits + if may_lose { bits / TOLERANCE } else { 0 }
        {
            let mut sum = 0;
            for half in halves {
                sum += self.divide(half, depth - 1, total(halves) < bits);
            }
            if sum < bits {
                return sum;
            }
        }
        self.scratch.blocks[first] = [end as u32, bits as u32];
        self.blocks = first + 1;
        bits
    }
}
