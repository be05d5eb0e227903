//! Chooses a block's Huffman tables, and a selector for each group of 50 symbols, as stock does. Each
//! table starts out good at one slice of the alphabet. Four times, every group goes to its cheapest
//! table, and the tables are rebuilt from their groups.
//!
//! A symbol's cost in all six tables is one word, so a group is priced by 50 additions. After the
//! first round only groups that change table are counted again. Tables are indexed by a symbol's low
//! byte, which needs no check, and the few symbols that do not fit are put right afterwards.

use super::huffman;
use crate::cpu::Tier;
use crate::format::{GROUP_SIZE, MAX_SYMBOLS, MAX_TABLES, MIN_TABLES};
use crate::memory::{Arena, plain_struct};

const ROUNDS: usize = 4;
/// Enough for a group of the longest codes.
const COST_BITS: usize = 10;
/// Neighbours in a group use different counters, so that equal symbols do not wait for each other.
const WAYS: usize = 2;

/// The code lengths of `count` tables, each for `alphabet` symbols.
pub struct Tables {
    pub lengths: [[u8; MAX_SYMBOLS]; MAX_TABLES],
    pub count: usize,
    pub alphabet: usize,
}

plain_struct! {
    struct Scratch {
        costs: [u64; MAX_SYMBOLS],
        counts: [Counts; MAX_TABLES],
    }
}

plain_struct! {
    /// A symbol's counters add up to its frequency, modulo their size.
    struct Counts {
        ways: [[u32; MAX_SYMBOLS]; WAYS],
    }
}

pub const fn scratch_size(max_symbols: usize) -> usize {
    Arena::size::<Scratch>(1) + Arena::size::<u8>(max_symbols / GROUP_SIZE)
}

#[derive(Clone, Copy)]
enum Group<'a> {
    /// With how many of its symbols are 256, whose low byte is that of symbol 0.
    Whole(&'a [u16; GROUP_SIZE], u8),
    Last(&'a [u16]),
}

impl Counts {
    fn clear(&mut self, alphabet: usize) {
        for way in &mut self.ways {
            way[..alphabet].fill(0);
            way[256] = 0;
        }
    }

    #[inline(always)]
    fn add(&mut self, group: Group, change: i32) {
        let mut add = |way: usize, symbol: usize, change: i32| {
            self.ways[way][symbol] = self.ways[way][symbol].wrapping_add_signed(change);
        };
        match group {
            Group::Whole(symbols, high) => {
                for ten in symbols.as_chunks::<10>().0 {
                    for (nth, &symbol) in ten.iter().enumerate() {
                        add(nth % WAYS, usize::from(symbol as u8), change);
                    }
                }
                add(0, 0, -change * i32::from(high));
                add(0, 256, change * i32::from(high));
            }
            Group::Last(symbols) => {
                symbols.iter().for_each(|&symbol| add(0, symbol.into(), change))
            }
        }
    }

    fn frequencies(&self, alphabet: usize) -> [u32; MAX_SYMBOLS] {
        let mut sums = [0u32; MAX_SYMBOLS];
        for way in &self.ways {
            for (sum, &count) in sums.iter_mut().zip(&way[..alphabet]) {
                *sum = sum.wrapping_add(count);
            }
        }
        sums
    }
}

impl Scratch {
    #[inline(always)]
    fn price(&self, group: Group) -> u64 {
        match group {
            Group::Whole(symbols, high) => {
                let mut sums = [0; 2];
                for (nth, &symbol) in symbols.iter().enumerate() {
                    sums[nth % 2] += self.costs[usize::from(symbol as u8)];
                }
                let correction = self.costs[256].wrapping_sub(self.costs[0]);
                (sums[0] + sums[1]).wrapping_add(correction.wrapping_mul(high.into()))
            }
            Group::Last(symbols) => {
                symbols.iter().map(|&symbol| self.costs[usize::from(symbol)]).sum()
            }
        }
    }

    /// Moves a group to its cheapest table, and gives a bit for each table that this changes.
    #[inline(always)]
    fn assign(&mut self, group: Group, selector: &mut u8, unused_tables: u64, round: usize) -> u32 {
        let costs = self.price(group) | unused_tables;
        let cost = |table| (costs >> (COST_BITS * table)) as usize % (1 << COST_BITS);
        let best =
            (0..MAX_TABLES).map(|table| cost(table) << 3 | table).fold(usize::MAX, usize::min) % 8;
        let previous = usize::from(core::mem::replace(selector, best as u8));
        if round == 0 {
            self.counts[best].add(group, 1);
        } else if best != previous {
            self.counts[previous].add(group, -1);
            self.counts[best].add(group, 1);
            return 1 << previous | 1 << best;
        }
        0
    }
}

impl Tables {
    pub fn lengths(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.lengths[..self.count].iter().map(|lengths| &lengths[..self.alphabet])
    }

    /// Gives each table one slice of the alphabet, of about equal total frequency.
    fn first_guess(frequencies: &[u32], total: usize) -> Self {
        let count =
            MIN_TABLES + [200, 600, 1200, 2400].iter().filter(|&&least| total >= least).count();
        let mut lengths = [[15; MAX_SYMBOLS]; MAX_TABLES];
        let (mut start, mut left) = (0, total as u32);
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
            lengths[count - 1 - slice][start..end].fill(0);
            (start, left) = (end, left - taken);
        }
        Self { lengths, count, alphabet: frequencies.len() }
    }
}

/// Fills in the selectors. `symbols` end with end-of-block.
#[inline(never)]
pub fn choose(_: Tier, symbols: &[u16], selectors: &mut [u8], mut arena: Arena) -> Tables {
    let alphabet = usize::from(symbols[symbols.len() - 1]) + 1;
    let (groups, last) = symbols.split_at(GROUP_SIZE * (selectors.len() - 1));
    let (groups, last) = (groups.as_chunks().0, Group::Last(last));
    let (scratch, highs): (&mut Scratch, &mut [u8]) = (arena.take_one(), arena.take(groups.len()));
    scratch.counts[0].clear(alphabet);
    for (group, high) in groups.iter().zip(&mut *highs) {
        let count = || group.iter().map(|symbol| symbol >> 8).sum::<u16>() as u8;
        *high = if alphabet == MAX_SYMBOLS { count() } else { 0 };
        scratch.counts[0].add(Group::Whole(group, *high), 1);
    }
    scratch.counts[0].add(last, 1);
    let mut tables =
        Tables::first_guess(&scratch.counts[0].frequencies(alphabet)[..alphabet], symbols.len());
    scratch.counts[..tables.count].iter_mut().for_each(|counts| counts.clear(alphabet));

    let unused_tables = u64::MAX << (COST_BITS * tables.count);
    for round in 0..ROUNDS {
        scratch.costs[..alphabet].fill(0);
        scratch.costs[256] = 0;
        for (table, lengths) in tables.lengths().enumerate() {
            for (costs, &length) in scratch.costs.iter_mut().zip(lengths) {
                *costs |= u64::from(length) << (COST_BITS * table);
            }
        }
        let mut changed = if round == 0 { u32::MAX } else { 0 };
        for ((group, &high), selector) in groups.iter().zip(&*highs).zip(&mut *selectors) {
            changed |= scratch.assign(Group::Whole(group, high), selector, unused_tables, round);
        }
        changed |= scratch.assign(last, &mut selectors[groups.len()], unused_tables, round);
        if changed == 0 {
            break;
        }
        for table in (0..tables.count).filter(|table| changed >> table & 1 == 1) {
            huffman::code_lengths(
                &scratch.counts[table].frequencies(alphabet),
                &mut tables.lengths[table][..alphabet],
            );
        }
    }
    tables
}
