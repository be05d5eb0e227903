//! Chooses a block's Huffman tables, and a selector for each group of 50 symbols, as stock does. Each
//! table starts out good at one slice of the alphabet. Four times, every group goes to its cheapest
//! table, and the tables are rebuilt from their groups. So if a block is half zero runs and half large
//! indices, one table comes to give RUNA one bit, and another gives it six.
//!
//! `groups` prices a group in all tables at once. After the first round, only groups that change table
//! are counted again.

mod groups;

use super::huffman;
use crate::cpu::Tier;
use crate::format::{GROUP_SIZE, MAX_SYMBOLS, MAX_TABLES, MIN_TABLES};
use crate::memory::{Arena, plain_struct};
use crate::simd::Simd;
use groups::{Costs, Counts, Group, Groups};

const ROUNDS: usize = 4;
/// Stock adds a table at each of these numbers of symbols.
const SYMBOLS_FOR_ANOTHER_TABLE: [usize; MAX_TABLES - MIN_TABLES] = [200, 600, 1200, 2400];
/// In the first round, what a symbol costs outside a table's slice. Inside, it costs nothing.
const OUTSIDE_SLICE: u8 = 15;

/// The code lengths of `count` tables, each for `alphabet` symbols.
pub struct Tables {
    pub lengths: [[u8; MAX_SYMBOLS]; MAX_TABLES],
    pub count: usize,
    pub alphabet: usize,
}

plain_struct! {
    struct TableScratch {
        counts: [Counts; MAX_TABLES],
        costs: Costs,
        frequencies: [u32; MAX_SYMBOLS],
        huffman: huffman::TreeScratch,
    }
}

pub const fn scratch_size(max_symbols: usize) -> usize {
    Arena::size::<TableScratch>(1) + Groups::scratch_size(max_symbols / GROUP_SIZE)
}

impl Tables {
    pub fn blank() -> Self {
        Self { lengths: [[OUTSIDE_SLICE; MAX_SYMBOLS]; MAX_TABLES], count: 0, alphabet: 0 }
    }

    pub fn lengths(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.lengths[..self.count].iter().map(|lengths| &lengths[..self.alphabet])
    }

    /// Gives each table one slice of the alphabet, of about equal total frequency.
    #[inline(never)]
    fn guess(&mut self, scratch: &mut TableScratch, total: usize) {
        let frequencies = &mut scratch.frequencies[..self.alphabet];
        scratch.counts[0].sum(frequencies);
        let (count, mut start, mut left) = (self.count, 0, total as u32);
        for slice in 0..count {
            let (mut end, mut taken) = (start, 0);
            while taken < left / (count - slice) as u32 && end < frequencies.len() {
                taken += frequencies[end];
                end += 1;
            }
            if slice % 2 == 1 && slice != count - 1 && end - start >= 2 {
                end -= 1;
                taken -= frequencies[end];
            }
            self.lengths[count - 1 - slice][start..end].fill(0);
            (start, left) = (end, left - taken);
            scratch.counts[slice].clear(self.alphabet);
        }
        scratch.costs.set(self);
    }

    /// Makes Huffman codes from the counts, for the tables that have a bit in `changed`.
    #[inline(never)]
    fn rebuild(&mut self, scratch: &mut TableScratch, changed: u32) {
        let frequencies = &mut scratch.frequencies[..self.alphabet];
        for table in (0..self.count).filter(|table| changed >> table & 1 == 1) {
            scratch.counts[table].sum(frequencies);
            let lengths = &mut self.lengths[table][..self.alphabet];
            huffman::code_lengths(frequencies, lengths, &mut scratch.huffman);
        }
        scratch.costs.set(self);
    }
}

#[inline(always)]
fn refine_on(
    simd: impl Simd,
    tables: &mut Tables,
    symbols: &[u16],
    selectors: &mut [u8],
    mut arena: Arena,
) {
    let (whole, last) = symbols.split_at(GROUP_SIZE * (selectors.len() - 1));
    let scratch: &mut TableScratch = arena.take_one();
    let groups = Groups::new(simd, whole.as_chunks().0, arena);
    let group = |nth| groups.get(simd, nth).unwrap_or(Group::Last(last));

    scratch.counts[0].clear(tables.alphabet);
    for nth in 0..selectors.len() {
        scratch.counts[0].add::<1>(group(nth));
    }
    tables.guess(scratch, symbols.len());

    for round in 0..ROUNDS {
        let mut changed = if round == 0 { u32::MAX } else { 0 };
        for (nth, selector) in selectors.iter_mut().enumerate() {
            let group = group(nth);
            let best = scratch.costs.cheapest(simd, group);
            let previous = usize::from(core::mem::replace(selector, best as u8));
            if round > 0 {
                if best == previous {
                    continue;
                }
                scratch.counts[previous].add::<-1>(group);
                changed |= 1 << previous | 1 << best;
            }
            scratch.counts[best].add::<1>(group);
        }
        if changed == 0 {
            break;
        }
        tables.rebuild(scratch, changed);
    }
}

per_tier! {
    fn refine(tables: &mut Tables, symbols: &[u16], selectors: &mut [u8], scratch: Arena)
        = refine_on, up_to = avx2
}

/// Makes the `tables`, which are [`Tables::blank`], and the selectors. `symbols` end with end-of-block.
pub fn choose(
    tier: Tier,
    symbols: &[u16],
    tables: &mut Tables,
    selectors: &mut [u8],
    scratch: Arena,
) {
    let more = SYMBOLS_FOR_ANOTHER_TABLE.iter().filter(|&&least| symbols.len() >= least).count();
    (tables.count, tables.alphabet) =
        (MIN_TABLES + more, usize::from(symbols[symbols.len() - 1]) + 1);
    refine(tier, tables, symbols, selectors, scratch);
}
