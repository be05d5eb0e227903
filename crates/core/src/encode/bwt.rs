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
mod tiny;

use super::max;
use crate::cpu::Tier;
use crate::memory::{Arena, recast_slice};
use crate::simd::window;
use lms::Lms;
use periodic::Repeats;
use reduce::Reduced;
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
    rounds: u8,
    /// How many more times a text may be reduced. Each takes some stack, and gains less.
    reductions: u8,
    /// Whether to reduce a text even where that does not pay.
    always_reduce: bool,
    /// Whether a `tiny` text is spared all that.
    spares_tiny: bool,
}

const RULES: Rules =
    Rules { rounds: by_text::ROUNDS as u8, reductions: 3, always_reduce: false, spares_tiny: true };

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
    repeats: Option<Repeats>,
}

impl Shape {
    /// `text` is not empty.
    pub fn of(text: &[u8]) -> Self {
        let (len, period) = (text.len(), periodic::period(text));
        Self { len, period, repeats: (period < len).then(|| Repeats::of(text, period)) }
    }

    pub fn period(self) -> usize {
        self.period
    }

    /// The most scratch that `transform` can use. For a text with a long period that can be more
    /// than [`scratch_size`], and with less the origin is valid but may not be stock's.
    pub fn wanted_scratch(self) -> usize {
        scratch_size(self.period).max(self.repeats.map_or(0, Repeats::scratch_size))
    }
}

/// Replaces the text between the margins of `padded` by its last column. The margins are spoilt.
pub fn transform(tier: Tier, padded: &mut [u8], shape: Shape, scratch: Arena) -> Transformed {
    transform_within(tier, padded, shape, scratch, RULES)
}

#[inline(always)]
fn transform_within(
    tier: Tier,
    padded: &mut [u8],
    Shape { len, period, repeats }: Shape,
    mut scratch: Arena,
    rules: Rules,
) -> Transformed {
    let mut transformed = Transformed { origin: 0, used: [false; 256] };
    if period == 1 {
        transformed.used[usize::from(padded[MARGIN])] = true;
    } else if period <= tiny::MAX_LEN && rules.spares_tiny {
        transformed.origin = tiny::transform(padded, period);
        padded[MARGIN..][..period]
            .iter()
            .for_each(|&byte| transformed.used[usize::from(byte)] = true);
    } else {
        transformed.origin =
            transform_ring(tier, padded, period, Alphabet::Bytes, rules, scratch.rest());
        let starts: &[u32; 257] = scratch.rest().take_one();
        for (used, rows) in transformed.used.iter_mut().zip(starts.windows(2)) {
            *used = rows[0] < rows[1];
        }
    }
    if let Some(repeats) = repeats {
        let (column, copies) = (&mut padded[MARGIN..], len / period);
        let place = repeats.place_among_equals(column, transformed.origin, scratch);
        transformed.origin = transformed.origin * copies + place.unwrap_or(0);
        periodic::repeat_rows(column, period, copies);
    }
    transformed
}

/// Replaces a ring of at least two symbols by its last column, and gives the origin. Each symbol's first
/// row stays at the start of the scratch. Its steps are out of line, since it recurses.
#[inline(never)]
fn transform_ring(
    tier: Tier,
    padded: &mut [u8],
    len: usize,
    alphabet: Alphabet,
    rules: Rules,
    mut scratch: Arena,
) -> usize {
    let starts: &mut [u32] = scratch.take(alphabet.size() + 1);
    let (ring, counts) = (Ring::new(padded, len, alphabet), &mut starts[1..]);
    let lms = Lms::find(tier, ring, scratch.take(lms::map_len(len)));
    let runs = Reduced::new(tier, &lms, rules, scratch.rest()).as_mut().map(|reduced| {
        let rules = Rules { reductions: rules.reductions - 1, ..rules };
        let (len, alphabet) = (2 * lms.count, reduced.alphabet());
        let origin =
            transform_ring(tier, reduced.padded, len, alphabet, rules, reduced.scratch.rest());
        reduced.make_seeds(tier, &lms, origin, counts)
    });
    if runs.is_none() {
        sort_directly(tier, &lms, rules, counts, scratch.rest());
    }
    let seeds = Seeds { lms: lms.count, runs };
    induce_column(tier, padded, (len, alphabet), seeds, starts, scratch)
}

/// How many seeds the scratch holds.
struct Seeds {
    lms: usize,
    /// The number in use, if they stand for runs in a reduced text's last column.
    runs: Option<usize>,
}

/// The end of `transform_ring`. `starts` has the rows of each symbol, one place late.
#[inline(never)]
fn induce_column(
    tier: Tier,
    padded: &mut [u8],
    (len, alphabet): (usize, Alphabet),
    Seeds { lms, runs }: Seeds,
    starts: &mut [u32],
    mut scratch: Arena,
) -> usize {
    let ring = Ring::wrapped(padded, len, alphabet);
    let seeds = &mut seeds_region(&mut scratch, lms)[..runs.unwrap_or(lms)];
    let (symbols, rows) = (ring.symbols(), scratch.take(rows_len(alphabet, ring.symbols())));
    let mut total = 0;
    starts[0] = 0;
    for start in &mut *starts {
        total += *start;
        *start = total;
    }

    if alphabet == Alphabet::Bytes {
        let starts = window(starts, 0);
        induce::induce(tier, ring, starts, seeds, rows, scratch.rest());
        let (runs, rows) = (runs.map(|_| &*seeds), &rows[..total as usize]);
        induce::last_column(tier, starts, runs, rows, (&mut padded[MARGIN..], len), scratch)
    } else {
        let origin = induce_names::induce(tier, ring, starts, seeds, rows, scratch);
        let (runs, rows) = (runs.map(|_| &*seeds), &rows[..total as usize]);
        induce_names::last_column(tier, runs, rows, recast_slice(&mut padded[MARGIN..]), symbols);
        origin
    }
}

/// Makes a seed of each LMS suffix, and counts each symbol.
#[inline(never)]
fn sort_directly(tier: Tier, lms: &Lms, rules: Rules, counts: &mut [u32], mut scratch: Arena) {
    let (ring, seeds) = (lms.ring, seeds_region(&mut scratch, lms.count));
    let rows: &mut [u32] = scratch.take(rows_len(ring.alphabet, ring.symbols()));
    if ring.alphabet == Alphabet::Bytes {
        induce::count_bytes(&ring.bytes()[..ring.len], counts, scratch.rest());
    } else {
        counts.fill(0);
        for &name in ring.bytes()[..ring.len].as_chunks().0 {
            counts[usize::from(u16::from_be_bytes(name))] += 1;
        }
    }
    lms::list(tier, lms, 0..ring.len + 1, seeds);
    let order = &mut seeds[..lms.count];
    let task = by_text::Task { lms, counts: Some(counts), rounds: Some(rules.rounds.into()) };
    if by_text::sort(tier, &task, recast_slice(rows), order, scratch.rest()) {
        doubling::sort(tier, lms, rows, order, scratch);
    }
    for seed in order {
        *seed = rows::seed(ring, *seed);
    }
}
