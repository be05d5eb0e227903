//! A block's groups of symbols, in forms that are quick to price and to count.
//!
//! In text nearly every symbol is small, so a group becomes a histogram, once: 2 0 2 is 1 0 2 0 0 ….
//! Its price is then a dot product, and counting it is a vector addition. Any other group is priced by
//! 50 additions, of words that hold a symbol's cost in all six tables.

use super::Tables;
use crate::format::{GROUP_SIZE, MAX_SYMBOLS, MAX_TABLES};
use crate::memory::{Arena, plain_struct, recast};
use crate::simd::{Simd, unrolled, window, window_mut};
use core::array::from_fn;

/// The symbols that a histogram counts.
const SMALL: usize = 64;
type Histogram = [u8; SMALL];
/// The cost of every symbol in a table that is not in use: more than any code's length.
const UNUSED_COST: u8 = 20;
/// Enough for a group at that cost.
const COST_BITS: usize = 10;
/// Neighbours in a group use different counters, so that equal symbols do not wait for each other.
const WAYS: usize = 2;
/// In place of a group's `wrapped`, says that it has a histogram.
const ALL_SMALL: u8 = u8::MAX;
/// Where the vectors of 16 symbols begin that cover a group.
const SIXTEENS: [usize; 4] = [0, 16, 32, GROUP_SIZE - 16];

#[derive(Clone, Copy)]
pub enum Group<'a> {
    Small(&'a Histogram),
    /// Its symbols' low bytes, which can be looked up with no check. They give 0 for 256, and
    /// `wrapped` says how often.
    Whole {
        symbols: &'a [u8; GROUP_SIZE],
        wrapped: u8,
    },
    /// It ends with end-of-block.
    Last(&'a [u16]),
}

/// All groups but the last.
pub struct Groups<'a> {
    /// A histogram, or the symbols' low bytes.
    records: &'a [[u8; SMALL]],
    wrapped: &'a [u8],
}

/// The histogram of one symbol, in nibbles: the low ones for the first half of the symbols.
static NIBBLES: [[u8; SMALL / 2]; SMALL] = {
    let (mut table, mut symbol) = ([[0; SMALL / 2]; SMALL], 0);
    while symbol < SMALL {
        table[symbol][symbol % (SMALL / 2)] = if symbol < SMALL / 2 { 0x01 } else { 0x10 };
        symbol += 1;
    }
    table
};

/// The union of the symbols' bits.
#[inline(always)]
fn bits_in_use(symbols: &[u16; GROUP_SIZE]) -> usize {
    let mut words = [0u64; 4];
    for at in SIXTEENS {
        let more: [u64; 4] = recast(*window::<u16, 16>(symbols, at));
        words = from_fn(|word| words[word] | more[word]);
    }
    let word = words[0] | words[1] | words[2] | words[3];
    let half = word | word >> 32;
    usize::from((half | half >> 16) as u16)
}

#[inline(always)]
fn histogram(symbols: &[u16; GROUP_SIZE]) -> Histogram {
    const LOW_NIBBLES: u64 = u64::MAX / 0x11;
    let (mut low, mut high) = ([0u64; 4], [0u64; 4]);
    // Ten fit in a nibble.
    for ten in symbols.as_chunks::<10>().0 {
        let mut sums = [0u64; 4];
        for &symbol in ten {
            let one: [u64; 4] = recast(NIBBLES[usize::from(symbol) % SMALL]);
            sums = from_fn(|word| sums[word] + one[word]);
        }
        low = from_fn(|word| low[word] + (sums[word] & LOW_NIBBLES));
        high = from_fn(|word| high[word] + (sums[word] >> 4 & LOW_NIBBLES));
    }
    recast([low, high])
}

/// Says how many symbols do not fit. `bits` are those in use.
#[inline(never)]
fn low_bytes(symbols: &[u16; GROUP_SIZE], bits: usize, bytes: &mut [u8; GROUP_SIZE]) -> u8 {
    for at in SIXTEENS {
        *window_mut(bytes, at) = window::<u16, 16>(symbols, at).map(|symbol| symbol as u8);
    }
    if bits < 256 { 0 } else { symbols.iter().map(|symbol| symbol >> 8).sum::<u16>() as u8 }
}

// The compiler would move these two's bytes through vectors, if it could use any, and lose by it.
#[inline(never)]
fn count_bytes<const CHANGE: i32>(bytes: &[u8; GROUP_SIZE], counts: &mut Counts) {
    for ten in bytes.as_chunks::<10>().0 {
        for (nth, &byte) in ten.iter().enumerate() {
            let count = &mut counts.ways[nth % WAYS][usize::from(byte)];
            *count = count.wrapping_add_signed(CHANGE);
        }
    }
}

#[inline(never)]
fn price_bytes(bytes: &[u8; GROUP_SIZE], costs: &[u64; MAX_SYMBOLS]) -> u64 {
    let mut sums = [0; 2];
    unrolled!(ten in 0..5 => {
        for (nth, &byte) in window::<u8, 10>(bytes, 10 * ten).iter().enumerate() {
            sums[nth % 2] += costs[usize::from(byte)];
        }
    });
    sums[0] + sums[1]
}

impl<'a> Groups<'a> {
    pub const fn scratch_size(groups: usize) -> usize {
        Arena::size::<Histogram>(groups) + Arena::size::<u8>(groups)
    }

    #[inline(always)]
    pub fn new<S: Simd>(_: S, symbols: &[[u16; GROUP_SIZE]], mut scratch: Arena<'a>) -> Self {
        let (records, wrapped) = (scratch.take(symbols.len()), scratch.take(symbols.len()));
        for ((group, record), wrapped) in symbols.iter().zip(&mut *records).zip(&mut *wrapped) {
            let bits = bits_in_use(group);
            if S::WIDE && bits < SMALL {
                (*record, *wrapped) = (histogram(group), ALL_SMALL);
            } else {
                *wrapped = low_bytes(group, bits, window_mut(record, 0));
            }
        }
        Self { records, wrapped }
    }

    #[inline(always)]
    pub fn get<S: Simd>(&self, _: S, nth: usize) -> Option<Group<'a>> {
        Some(match *self.wrapped.get(nth)? {
            ALL_SMALL if S::WIDE => Group::Small(&self.records[nth]),
            wrapped => Group::Whole { symbols: window(&self.records[nth], 0), wrapped },
        })
    }
}

plain_struct! {
    /// A symbol's counters add up to its frequency, modulo their size. They begin on cache lines.
    pub struct Counts {
        ways: [[u32; MAX_SYMBOLS.next_multiple_of(16)]; WAYS],
    }
}

impl Counts {
    pub fn clear(&mut self, alphabet: usize) {
        self.ways.iter_mut().for_each(|way| way[..alphabet].fill(0));
    }

    #[inline(always)]
    pub fn add<const CHANGE: i32>(&mut self, group: Group) {
        if let Group::Whole { symbols, .. } = group {
            count_bytes::<CHANGE>(symbols, self);
        }
        let mut add = |symbol: usize, times: i32| {
            self.ways[0][symbol] = self.ways[0][symbol].wrapping_add_signed(CHANGE * times);
        };
        match group {
            Group::Small(&histogram) => {
                histogram
                    .into_iter()
                    .enumerate()
                    .for_each(|(symbol, count)| add(symbol, count.into()));
            }
            Group::Whole { wrapped, .. } => {
                add(0, -i32::from(wrapped));
                add(256, wrapped.into());
            }
            Group::Last(symbols) => symbols.iter().for_each(|&symbol| add(symbol.into(), 1)),
        }
    }

    pub fn sum(&self, frequencies: &mut [u32]) {
        for (symbol, frequency) in frequencies.iter_mut().enumerate().take(MAX_SYMBOLS) {
            *frequency = self.ways.iter().fold(0, |sum, way| way[symbol].wrapping_add(sum));
        }
    }
}

plain_struct! {
    pub struct Costs {
        /// By table, then by symbol.
        small: [[u8; SMALL]; MAX_TABLES],
        /// By symbol, then by table.
        packed: [u64; MAX_SYMBOLS],
    }
}

impl Costs {
    pub fn set(&mut self, tables: &Tables) {
        let unused =
            (tables.count..MAX_TABLES).map(|table| u64::from(UNUSED_COST) << (COST_BITS * table));
        self.packed[..tables.alphabet].fill(unused.sum());
        self.small[tables.count..].fill([UNUSED_COST; SMALL]);
        for (table, lengths) in tables.lengths().enumerate() {
            self.small[table] = *window(&tables.lengths[table], 0);
            for (costs, &length) in self.packed.iter_mut().zip(lengths) {
                *costs |= u64::from(length) << (COST_BITS * table);
            }
        }
    }

    /// The first of the tables that code the group in the fewest bits.
    #[inline(always)]
    pub fn cheapest(&self, simd: impl Simd, group: Group) -> usize {
        let costs = match group {
            Group::Small(histogram) => return simd.least_dot_product(histogram, &self.small),
            Group::Whole { symbols, wrapped } => {
                let correction = self.packed[256].wrapping_sub(self.packed[0]);
                price_bytes(symbols, &self.packed)
                    .wrapping_add(correction.wrapping_mul(wrapped.into()))
            }
            Group::Last(symbols) => {
                symbols.iter().map(|&symbol| self.packed[usize::from(symbol)]).sum()
            }
        };
        let cost = |table| (costs >> (COST_BITS * table)) as usize % (1 << COST_BITS);
        (0..MAX_TABLES).map(|table| cost(table) << 3 | table).fold(usize::MAX, usize::min) % 8
    }
}
