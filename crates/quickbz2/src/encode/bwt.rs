//! The Burrows-Wheeler transform (BWT): the last column of the text's sorted rotations, and the row
//! of the text itself. `banana` gives `nnbaaa` and row 3.
//!
//! This is a suffix sort on a ring, so "suffix" here means the rotation that starts at a position.
//! Only the `lms` suffixes, about a third, are sorted by comparison: `by_text` for their first bytes,
//! and where that leaves ties, by prefix `doubling` on suffix ranks. Both break `ties` in rounds,
//! with a vector `quicksort`. The other suffixes are then `induce`d in two passes.
//!
//! A round is linear, since keys have a fixed width. Rounds by text read each byte a bounded number
//! of times, and each round on ranks triples the depth, so the whole is O(n log n).

mod budget;
mod by_text;
mod doubling;
mod induce;
mod lms;
mod network;
mod periodic;
mod quicksort;
#[cfg(test)]
mod tests;
mod ties;

use super::max;
use crate::cpu::Tier;
use crate::memory::{Arena, recast_slice};
use lms::Lms;

/// Spare bytes on each side of the text.
pub const MARGIN: usize = 128;

/// What a block's header needs to know of its transform.
pub struct Transformed {
    /// The row of the unrotated text.
    pub origin: usize,
    /// The bytes that occur.
    pub used: [bool; 256],
}

/// A text that is no repeat of a shorter word, so its rotations all differ. The byte before it and
/// the margin after it continue it as a ring.
#[derive(Clone, Copy)]
struct Ring<'a> {
    padded: &'a [u8],
    len: usize,
}

impl<'a> Ring<'a> {
    fn new(padded: &'a mut [u8], len: usize) -> Self {
        for at in MARGIN + len..2 * MARGIN + len {
            padded[at] = padded[at - len];
        }
        padded[MARGIN - 1] = padded[MARGIN - 1 + len];
        Self { padded: &padded[..len + 2 * MARGIN], len }
    }

    /// The text and the margin after it.
    #[inline(always)]
    fn bytes(self) -> &'a [u8] {
        &self.padded[MARGIN..]
    }
}

/// The sort's scratch, for a ring of `len` bytes.
struct Scratch<'a> {
    /// The sorted suffixes. Before that, a word for each LMS suffix.
    rows: &'a mut [u32],
    /// The positions of the LMS suffixes in sorted order.
    order: &'a mut [u32],
    lms_map: &'a mut [lms::MapEntry],
    /// For each step in turn.
    step: Arena<'a>,
}

impl<'a> Scratch<'a> {
    /// Room for wide stores, in `order` and in each half of `rows`.
    const SLACK: usize = 128;

    const fn size(len: usize) -> usize {
        Arena::size::<u32>(len + 2 * Self::SLACK)
            + Arena::size::<u32>(len / 2 + Self::SLACK)
            + Arena::size::<lms::MapEntry>(lms::map_len(len))
            + max(by_text::scratch_size(len), induce::SCRATCH_SIZE)
    }

    fn new(len: usize, mut scratch: Arena<'a>) -> Self {
        Self {
            rows: scratch.take(len + 2 * Self::SLACK),
            order: scratch.take(len / 2 + Self::SLACK),
            lms_map: scratch.take(lms::map_len(len)),
            step: scratch,
        }
    }
}

/// Enough scratch to transform any text of at most `len` bytes.
pub const fn scratch_size(len: usize) -> usize {
    Scratch::size(len)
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
        Self { len, period, wanted_scratch: Scratch::size(period).max(for_origin) }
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
    transform_within(tier, padded, shape, scratch, budget::ROUNDS)
}

#[inline(never)]
fn transform_within(
    tier: Tier,
    padded: &mut [u8],
    Shape { len, period, .. }: Shape,
    mut scratch: Arena,
    rounds: usize,
) -> Transformed {
    if period == len {
        return transform_ring(tier, padded, len, scratch, rounds);
    }
    let text = &padded[MARGIN..][..len];
    let place = periodic::place_among_equals(tier, text, period, scratch.rest()).unwrap_or(0);
    let mut transformed = transform_ring(tier, padded, period, scratch, rounds);
    let (column, repeats) = (&mut padded[MARGIN..], len / period);
    for row in (0..period).rev() {
        let byte = column[row];
        column[row * repeats..][..repeats].fill(byte);
    }
    transformed.origin = transformed.origin * repeats + place;
    transformed
}

fn transform_ring(
    tier: Tier,
    padded: &mut [u8],
    len: usize,
    scratch: Arena,
    rounds: usize,
) -> Transformed {
    let ring = Ring::new(padded, len);
    let Scratch { rows, order, lms_map, mut step } = Scratch::new(len, scratch);
    let counts = induce::count_bytes(&ring.bytes()[..len], step.rest());
    let used = core::array::from_fn(|byte| counts[byte] > 0);
    if len == 1 {
        return Transformed { origin: 0, used };
    }
    let lms = Lms::find(tier, ring, lms_map);
    let task = by_text::Task { ring, lms: &lms, used: &used, rounds };
    if by_text::sort(tier, &task, recast_slice(rows), order, step.rest()) {
        doubling::sort(tier, &lms, rows, order, step.rest());
    }
    induce::induce(tier, ring, &counts, &order[..lms.count], rows, step);
    let origin = induce::last_column(tier, &rows[..len], &mut padded[MARGIN..]);
    Transformed { origin, used }
}
