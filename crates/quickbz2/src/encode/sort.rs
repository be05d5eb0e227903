//! The block sort: the last column of the text's sorted rotations.
//!
//! Only the `samples`, about a third of the rotations, are sorted by comparison: `by_text` for their
//! first bytes, and where that leaves ties, `by_rank` of the samples that follow. Both work in
//! rounds (`groups`) on 64-bit `words`. The other rotations are then `induce`d in two passes.
//!
//! A round is linear, since keys have a fixed width. Rounds by text read each byte a bounded number
//! of times, and each round by rank triples the depth, so the whole is O(n log n).

mod by_rank;
mod by_text;
mod groups;
mod induce;
mod network;
mod periodic;
mod samples;
#[cfg(test)]
mod tests;
mod words;

use crate::cpu::Tier;
use crate::memory::{Arena, recast_slice};
use samples::Samples;

/// Spare bytes on each side of the text.
pub const MARGIN: usize = 128;

pub struct Sorted {
    /// The row of the unrotated text.
    pub origin: usize,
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

/// Rows, or as many words as there can be samples. Both have room for wide stores.
const fn rows_len(len: usize) -> usize {
    len + 256
}

const fn order_len(len: usize) -> usize {
    len / 2 + 128
}

pub const fn scratch_size(len: usize) -> usize {
    Arena::size::<u32>(rows_len(len))
        + Arena::size::<u32>(order_len(len))
        + Samples::size(len)
        + by_text::scratch_size(len)
}

/// Replaces the `len` bytes between the margins of `padded` by their last column.
pub fn sort(tier: Tier, padded: &mut [u8], len: usize, scratch: Arena) -> Sorted {
    sort_within(tier, padded, len, scratch, by_text::BUDGET)
}

fn sort_within(
    tier: Tier,
    padded: &mut [u8],
    len: usize,
    mut scratch: Arena,
    budget: usize,
) -> Sorted {
    let text = &padded[MARGIN..][..len];
    let period = periodic::period(text);
    if period == len {
        return sort_ring(tier, padded, len, scratch, budget);
    }
    let place = periodic::place_among_equals(tier, text, period, scratch.rest()).unwrap_or(0);
    let sorted = sort_ring(tier, padded, period, scratch, budget);
    let (column, repeats) = (&mut padded[MARGIN..], len / period);
    for row in (0..period).rev() {
        let byte = column[row];
        column[row * repeats..][..repeats].fill(byte);
    }
    Sorted { origin: sorted.origin * repeats + place, ..sorted }
}

fn sort_ring(
    tier: Tier,
    padded: &mut [u8],
    len: usize,
    mut scratch: Arena,
    budget: usize,
) -> Sorted {
    let ring = Ring::new(padded, len);
    let counts = induce::count_bytes(&ring.bytes()[..len]);
    let used = counts.map(|count| count > 0);
    if len == 1 {
        return Sorted { origin: 0, used };
    }
    let rows: &mut [u32] = scratch.take(rows_len(len));
    let order = scratch.take(order_len(len));
    let samples = Samples::find(tier, ring, &mut scratch);
    let task = by_text::Task { ring, samples: &samples, used: &used, budget };
    if by_text::sort(tier, &task, recast_slice(rows), order, scratch.rest()) {
        by_rank::sort(tier, &samples, rows, order, scratch);
    }
    induce::induce(tier, ring, &counts, &order[..samples.count], rows);
    let origin = induce::last_column(tier, &rows[..len], &mut padded[MARGIN..]);
    Sorted { origin, used }
}
