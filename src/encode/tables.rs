//! Chooses a block's Huffman tables, and one of them for each group of symbols, as stock does.
//!
//! A symbol's cost in all six tables is one word, so a group is priced by 50 additions. After the
//! first round only groups that change table are counted again.

use super::lengths;
use crate::format::{GROUP_SIZE, MAX_SYMBOLS, MAX_TABLES, MIN_TABLES};
use crate::memory::{Arena, plain_struct};
use crate::simd::Simd;

const ROUNDS: usize = 4;
/// Enough for a group of the longest codes.
const COST_BITS: usize = 10;
/// A power of two, so that a mask makes any symbol a safe index.
const SPAN: usize = 512;

pub struct Tables {
    lengths: [[u8; MAX_SYMBOLS]; MAX_TABLES],
    count: usize,
    alphabet: usize,
}

plain_struct! {
    struct Scratch {
        costs: [u64; SPAN],
        /// For each table, two counts that add up to the frequency. Neighbours in a group use
        /// different ones, so that equal symbols do not wait for each other.
        counts: [[[u32; SPAN]; 2]; MAX_TABLES],
    }
}

#[inline(always)]
fn count(counts: &mut [[u32; SPAN]; 2], symbols: &[u16], change: i32) {
    let (pairs, odd) = symbols.as_chunks::<2>();
    let mut add = |half: usize, symbol: u16| {
        let count = &mut counts[half][usize::from(symbol) % SPAN];
        *count = count.wrapping_add_signed(change);
    };
    let (tens, pairs) = pairs.as_chunks::<5>();
    for pair in pairs {
        add(0, pair[0]);
        add(1, pair[1]);
    }
    for ten in tens {
        for pair in ten {
            add(0, pair[0]);
            add(1, pair[1]);
        }
    }
    odd.iter().for_each(|&symbol| add(0, symbol));
}

impl Scratch {
    #[inline(always)]
    fn clear(&mut self, table: usize, alphabet: usize) {
        self.counts[table].iter_mut().for_each(|half| half[..alphabet].fill(0));
    }

    #[inline(always)]
    fn frequencies(&self, table: usize, alphabet: usize) -> [u32; MAX_SYMBOLS] {
        let ([even, odd], mut sums) = (&self.counts[table], [0; MAX_SYMBOLS]);
        for symbol in 0..alphabet.min(MAX_SYMBOLS) {
            sums[symbol] = even[symbol].wrapping_add(odd[symbol]);
        }
        sums
    }

    /// Moves a group to its cheapest table, and gives a bit for each table that this changes.
    #[inline(always)]
    fn assign(
        &mut self,
        group: &[u16],
        selector: &mut u8,
        unused_tables: u64,
        first_round: bool,
    ) -> u32 {
        let costs: u64 = group.iter().map(|&symbol| self.costs[usize::from(symbol) % SPAN]).sum();
        let cost =
            |table| ((costs | unused_tables) >> (COST_BITS * table)) as usize % (1 << COST_BITS);
        let best =
            (0..MAX_TABLES).map(|table| cost(table) << 3 | table).fold(usize::MAX, usize::min) % 8;
        let previous = usize::from(core::mem::replace(selector, best as u8));
        if first_round {
            count(&mut self.counts[best], group, 1);
        } else if best != previous {
            count(&mut self.counts[previous], group, -1);
            count(&mut self.counts[best], group, 1);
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

#[inline(always)]
fn choose_on(_: impl Simd, symbols: &[u16], selectors: &mut [u8], mut scratch: Arena) -> Tables {
    let scratch: &mut Scratch = scratch.take_one();
    let alphabet = usize::from(symbols[symbols.len() - 1]) + 1;
    scratch.clear(0, alphabet);
    count(&mut scratch.counts[0], symbols, 1);
    let mut tables =
        Tables::first_guess(&scratch.frequencies(0, alphabet)[..alphabet], symbols.len());
    (0..tables.count).for_each(|table| scratch.clear(table, alphabet));

    let unused_tables = u64::MAX << (COST_BITS * tables.count);
    let (groups, rest) = symbols.as_chunks::<GROUP_SIZE>();
    for round in 0..ROUNDS {
        scratch.costs[..alphabet].fill(0);
        for (table, lengths) in tables.lengths().enumerate() {
            for (costs, &length) in scratch.costs.iter_mut().zip(lengths) {
                *costs |= u64::from(length) << (COST_BITS * table);
            }
        }
        let mut changed = if round == 0 { u32::MAX } else { 0 };
        for (group, selector) in groups.iter().zip(&mut *selectors) {
            changed |= scratch.assign(group, selector, unused_tables, round == 0);
        }
        if let Some(selector) = selectors.get_mut(groups.len()) {
            changed |= scratch.assign(rest, selector, unused_tables, round == 0);
        }
        if changed == 0 {
            break;
        }
        for table in (0..tables.count).filter(|table| changed >> table & 1 == 1) {
            lengths::build(
                &scratch.frequencies(table, alphabet),
                &mut tables.lengths[table][..alphabet],
            );
        }
    }
    tables
}

per_tier! {
    /// Fills in the selectors. `symbols` end with end-of-block.
    pub fn choose(symbols: &[u16], selectors: &mut [u8], scratch: Arena) -> Tables = choose_on
}
