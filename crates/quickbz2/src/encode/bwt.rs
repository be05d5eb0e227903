//! The Burrows-Wheeler transform (BWT): the last column of the text's sorted rotations, and the row
//! of the text itself. `banana` gives `nnbaaa` and row 3.
//!
//! This is a suffix sort on a ring, so "suffix" here means the rotation that starts at a position.
//! Only the `lms` suffixes, about a third, are sorted. The others are then `induce`d in two passes.
//! There are two ways to sort them:
//!
//! - Directly: `by_text` for their first bytes, and where that leaves ties, by prefix `doubling` on
//!   suffix ranks. Both break `ties` in rounds, with a vector `quicksort`.
//! - A repetitive text is `reduce`d to a shorter `ring` of names, which goes through all this in turn,
//!   with `induce_names` for `induce`.
//!
//! A round is linear, since keys have a fixed width. Rounds by text read each byte a bounded number
//! of times, each round on ranks triples the depth, and a reduced text is at most half as long. So the
//! whole is O(n log n).

mod by_text;
mod doubling;
mod induce;
mod induce_names;
mod lms;
mod network;
mod periodic;
mod quicksort;
mod reduce;
mod ring;
mod rows;
#[cfg(test)]
mod tests;
mod ties;

use super::max;
use crate::cpu::Tier;
use crate::memory::{Arena, recast_slice};
use crate::simd::window;
use lms::Lms;
pub use ring::MARGIN;
use ring::{Alphabet, Ring};

/// What a block's header needs to know of its transform.
pub struct Transformed {
    /// The row of the unrotated text.
    pub origin: usize,
    /// The bytes that occur.
    pub used: [bool; 256],
}

/// Tests bend these, so that short texts take every path.
#[derive(Clone, Copy)]
struct Rules {
    /// See [`by_text::Task::rounds`].
    rounds: usize,
    /// Whether to reduce a text even where that does not pay.
    always_reduce: bool,
}

const RULES: Rules = Rules { rounds: by_text::ROUNDS, always_reduce: false };

/// Room for wide stores, after the seeds and in each half of the rows.
const SLACK: usize = 128;

const fn rows_len(alphabet: Alphabet, symbols: usize) -> usize {
    symbols + 2 * SLACK + if let Alphabet::Bytes = alphabet { 0 } else { symbols / 2 }
}

/// The scratch of a ring of so many symbols. It begins with each symbol's first row and the map of LMS
/// positions, and ends with the seeds. Between them are the rows, and room for each step in turn.
const fn ring_scratch_size(alphabet: Alphabet, symbols: usize) -> usize {
    let inducing = max(induce::SCRATCH_SIZE, induce_names::scratch_size(alphabet.size()));
    Arena::size::<u32>(alphabet.size() + 1)
        + Arena::size::<lms::MapEntry>(lms::map_len(symbols * alphabet.width()))
        + Arena::size::<u32>(rows_len(alphabet, symbols))
        + max(by_text::scratch_size(alphabet, symbols / 2), inducing)
        + Arena::size::<u32>(symbols / 2 + SLACK)
}

/// Cuts room for `count` seeds off the scratch's end, where they outlast a reduced text.
fn seeds_region<'a>(scratch: &mut Arena<'a>, count: usize) -> &'a mut [u32] {
    let front = scratch.take::<u8>(scratch.0.len() - Arena::size::<u32>(count + SLACK));
    recast_slice(core::mem::replace(&mut scratch.0, front))
}

/// Enough scratch to transform any text of at most `len` bytes.
pub const fn scratch_size(len: usize) -> usize {
    ring_scratch_size(Alphabet::Bytes, len)
}

/// A text is `len / period` copies of a word of `period` bytes. Nearly always that is one copy.
#[derive(Clone, Copy)]
pub struct Shape {
    len: usize,
    period: usize,
    wanted_scratch: usize,
}

impl Shape {
    /// `text` is not empty.
    pub fn of(text: &[u8]) -> Self {
        let (len, period) = (text.len(), periodic::period(text));
        let for_origin = if period < len { periodic::scratch_size(text, period) } else { 0 };
        Self { len, period, wanted_scratch: scratch_size(period).max(for_origin) }
    }

    pub fn period(self) -> usize {
        self.period
    }

    /// The most scratch that `transform` can use. For a text with a long period that can be more
    /// than [`scratch_size`], and with less the origin is valid but may not be stock's.
    pub fn wanted_scratch(self) -> usize {
        self.wanted_scratch
    }
}

/// Replaces the text between the margins of `padded` by its last column. The margins are spoilt.
pub fn transform(tier: Tier, padded: &mut [u8], shape: Shape, scratch: Arena) -> Transformed {
    transform_within(tier, padded, shape, scratch, RULES)
}

#[inline(never)]
fn transform_within(
    tier: Tier,
    padded: &mut [u8],
    Shape { len, period, .. }: Shape,
    mut scratch: Arena,
    rules: Rules,
) -> Transformed {
    if period == len {
        return transform_bytes(tier, padded, len, rules, scratch);
    }
    let text = &padded[MARGIN..][..len];
    let place = periodic::place_among_equals(tier, text, period, scratch.rest()).unwrap_or(0);
    let mut transformed = transform_bytes(tier, padded, period, rules, scratch);
    let (column, repeats) = (&mut padded[MARGIN..], len / period);
    for row in (0..period).rev() {
        let byte = column[row];
        column[row * repeats..][..repeats].fill(byte);
    }
    transformed.origin = transformed.origin * repeats + place;
    transformed
}

fn transform_bytes(
    tier: Tier,
    padded: &mut [u8],
    len: usize,
    rules: Rules,
    mut scratch: Arena,
) -> Transformed {
    if len == 1 {
        let used = core::array::from_fn(|byte| byte == usize::from(padded[MARGIN]));
        return Transformed { origin: 0, used };
    }
    let origin = transform_ring(tier, padded, len, Alphabet::Bytes, rules, scratch.rest());
    let starts: &[u32; 257] = scratch.take_one();
    Transformed { origin, used: core::array::from_fn(|byte| starts[byte] < starts[byte + 1]) }
}

/// Replaces a ring of at least two symbols by its last column, and gives the origin. Each symbol's first
/// row stays at the start of the scratch.
fn transform_ring(
    tier: Tier,
    padded: &mut [u8],
    len: usize,
    alphabet: Alphabet,
    rules: Rules,
    mut scratch: Arena,
) -> usize {
    let ring = Ring::new(padded, len, alphabet);
    let starts: &mut [u32] = scratch.take(alphabet.size() + 1);
    let lms = Lms::find(tier, ring, scratch.take(lms::map_len(len)));
    let runs = reduce::find_seeds(tier, &lms, rules, &mut starts[1..], scratch.rest());
    let seeds = &mut seeds_region(&mut scratch, lms.count)[..];
    let (symbols, rows) = (ring.symbols(), scratch.take(rows_len(alphabet, ring.symbols())));
    if runs.is_none() {
        sort_directly(tier, &lms, rules, &mut starts[1..], (rows, seeds), scratch.rest());
    }
    let (seeds, mut total) = (&mut seeds[..runs.unwrap_or(lms.count)], 0);
    starts[0] = 0;
    for start in &mut *starts {
        total += *start;
        *start = total;
    }

    if alphabet == Alphabet::Bytes {
        induce::induce(tier, ring, window(starts, 0), seeds, rows, scratch.rest());
        let (runs, rows) = (runs.map(|_| &*seeds), &rows[..total as usize]);
        induce::last_column(
            tier,
            window(starts, 0),
            runs,
            rows,
            (&mut padded[MARGIN..], len),
            scratch,
        )
    } else {
        let origin = induce_names::induce(tier, ring, starts, seeds, rows, scratch);
        let (runs, rows) = (runs.map(|_| &*seeds), &rows[..total as usize]);
        induce_names::last_column(tier, runs, rows, recast_slice(&mut padded[MARGIN..]), symbols);
        origin
    }
}

/// Makes a seed of each LMS suffix, and counts each symbol. The rows are scratch.
#[inline(never)]
fn sort_directly(
    tier: Tier,
    lms: &Lms,
    rules: Rules,
    counts: &mut [u32],
    (rows, seeds): (&mut [u32], &mut [u32]),
    mut scratch: Arena,
) {
    let ring = lms.ring;
    if ring.alphabet == Alphabet::Bytes {
        induce::count_bytes(&ring.bytes()[..ring.len], counts, scratch.rest());
    } else {
        counts.fill(0);
        for &name in ring.bytes()[..ring.len].as_chunks().0 {
            counts[usize::from(u16::from_be_bytes(name))] += 1;
        }
    }
    lms::list_all(tier, lms, seeds);
    let order = &mut seeds[..lms.count];
    let task = by_text::Task { lms, counts: Some(counts), rounds: Some(rules.rounds) };
    if by_text::sort(tier, &task, recast_slice(rows), order, scratch.rest()) {
        doubling::sort(tier, lms, rows, order, scratch);
    }
    for seed in order {
        *seed = rows::seed(ring, *seed);
    }
}
