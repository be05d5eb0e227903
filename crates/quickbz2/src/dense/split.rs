//! Cuts a text into the blocks that code it in the fewest bits. A cut pays where the kind of data
//! changes, since each side then has its own contexts and tables.
//!
//! Byte frequencies propose a cut, coding both sides judges it, and each side is cut in turn.

use super::tables::{self, Effort};
use super::{blocks, log2, text};
use crate::cpu::Tier;
use crate::encode::{Coded, Finished, Text, Workspace, coded_size};
use crate::format::Level;
use crate::memory::{Arena, Boxed, Heap, OutOfMemory, Regions, plain_struct};

/// Each level of cuts codes the text once more, so this bounds the time.
const MAX_DEPTH: u32 = 8;
/// A shorter text has too little to gain to pay for a second block's header and tables.
const MIN_LEN: usize = 4000;
/// A cut that loses less than one part in so many is explored, since further cuts may gain.
const TOLERANCE: usize = 500;
/// A cut leaves at least one part in so many on each side.
const MARGIN: usize = 16;
/// The places that one scan compares.
const STEPS: usize = 64;

plain_struct! {
    struct Scratch {
        tables: tables::Scratch,
        /// The bytes' frequencies before and after a place.
        sides: [[u32; 256]; 2],
        /// Where each block ends in the text.
        ends: [u32; 1 << MAX_DEPTH],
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
        [len, coded_size(len), Arena::size::<Scratch>(1)]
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
    pub fn encode(&mut self, workspace: &mut Workspace, len: usize) -> Finished {
        let [text, bits, scratch] = self.memory.prefixes(Self::sizes(len));
        text.copy_from_slice(workspace.text(len));
        let mut plan = Plan { text, workspace, scratch: Arena(scratch).take_one(), blocks: 0 };
        let whole = plan.estimate(0, len);
        let planned = plan.divide(whole, MAX_DEPTH, whole.bits / TOLERANCE);

        let (mut all, mut start) = (Finished::default(), 0);
        for index in 0..plan.blocks {
            let end = plan.scratch.ends[index] as usize;
            let crc = text::crc(self.tier, &text[start..end]);
            let coded = plan.code(start, end, crc, Effort::Full { len: end - start });
            blocks::append(&mut all, bits, coded, crc, plan.workspace.coded(coded));
            start = end;
        }
        debug_assert!(all.coded.bits <= planned && planned <= whole.bits);
        workspace.coded(all.coded).copy_from_slice(&bits[..all.coded.size()]);
        all
    }
}

/// A stretch of the text, and the most bits that it takes as one block.
#[derive(Clone, Copy)]
struct Piece {
    start: usize,
    end: usize,
    bits: usize,
}

struct Plan<'a> {
    text: &'a [u8],
    workspace: &'a mut Workspace,
    scratch: &'a mut Scratch,
    /// How many of the scratch's `ends` are settled.
    blocks: usize,
}

impl Plan<'_> {
    #[inline(never)]
    fn code(&mut self, start: usize, end: usize, crc: u32, effort: Effort) -> Coded {
        self.workspace.text(end - start).copy_from_slice(&self.text[start..end]);
        let scratch = &mut self.scratch.tables;
        self.workspace.encode_improved(
            Text { len: end - start, crc },
            Some(&mut |symbols, selectors, tables| {
                tables::improve(effort, symbols, selectors, tables, scratch)
            }),
        )
    }

    fn estimate(&mut self, start: usize, end: usize) -> Piece {
        Piece { start, end, bits: self.code(start, end, 0, Effort::Estimate).bits }
    }

    /// Adds the best blocks for `piece`, and gives their bits. Cuts may lose `credit` bits on the way.
    fn divide(&mut self, piece: Piece, depth: u32, credit: usize) -> usize {
        let (Piece { start, end, bits }, first) = (piece, self.blocks);
        if depth > 0
            && end - start >= MIN_LEN
            && let Some(cut) = propose(&self.text[start..end], &mut self.scratch.sides)
        {
            let halves = [self.estimate(start, start + cut), self.estimate(start + cut, end)];
            if let Some(credit) = (bits + credit).checked_sub(halves[0].bits + halves[1].bits) {
                let mut sum = 0;
                for half in halves {
                    sum += self.divide(half, depth - 1, credit.min(half.bits / TOLERANCE));
                }
                if sum < bits {
                    return sum;
                }
            }
        }
        self.scratch.ends[first] = end as u32;
        self.blocks = first + 1;
        bits
    }
}

/// The bits of these frequencies under a perfect code, in the unit of [`log2`].
#[inline(never)]
fn entropy(frequencies: &[u32]) -> u64 {
    let term = |count: u32| u64::from(count) * u64::from(log2(count.max(1)));
    let terms: u64 = frequencies.iter().map(|&count| term(count)).sum();
    term(frequencies.iter().sum()).saturating_sub(terms)
}

#[inline(never)]
fn transfer(bytes: &[u8], from: &mut [u32; 256], to: &mut [u32; 256]) {
    for &byte in bytes {
        from[usize::from(byte)] = from[usize::from(byte)].wrapping_sub(1);
        to[usize::from(byte)] += 1;
    }
}

/// The place at which the two sides' entropies have the least sum: found by ever finer scans.
#[inline(never)]
fn propose(text: &[u8], [before, after]: &mut [[u32; 256]; 2]) -> Option<usize> {
    let (margin, mut best) = (text.len() / MARGIN, (u64::MAX, 0));
    let (mut start, mut end) = (margin, text.len() - margin);
    after.fill(0);
    transfer(text, before, after);
    before.fill(0);
    transfer(&text[..start], after, before);
    loop {
        let step = (end - start).div_ceil(STEPS);
        for at in (start..end).step_by(step) {
            best = best.min((entropy(before) + entropy(after), at));
            transfer(&text[at..end.min(at + step)], after, before);
        }
        if step == 1 {
            return text::cut_before(text, best.1);
        }
        start = start.max(best.1 - step);
        transfer(&text[start..end], before, after);
        end = end.min(best.1 + step);
    }
}
