//! The recursion of SA-IS (Nong, Zhang and Chan, 2009), for text that has few distinct LMS
//! substrings. Each is named by its rank, and the names make a reduced text, a third as long, whose
//! suffixes are in the order of the LMS suffixes. The ring `banana` is `ana`, `ana`, `aba`, or 1 1 0.
//!
//! Only the distinct substrings are sorted, since a `dictionary` finds the others. And the reduced
//! text's last column is all that is needed of it: that says which substring lies before each LMS
//! suffix, and any one occurrence will do to induce from. A run in that column is then a single row.

use super::budget::{Naming, Rules};
use super::dictionary::{self, Span};
use super::lms::{EVEN_BITS, Lms};
use super::ring::{Alphabet, MARGIN};
use super::rows::{self, MAX_RUN, RUN_SHIFT};
use super::{by_text, max};
use crate::cpu::Tier;
use crate::memory::{Arena, plain_struct, recast_slice};
use crate::simd::{Simd, list_set_bits, window, window_mut};

plain_struct! {
    /// What a name stands for.
    struct Substring {
        span: Span,
        /// The row of its last symbol.
        seed: u32,
        /// How many seeds it has been given.
        uses: u32,
    }
}

/// The scratch with which `count` LMS substrings can be named, if at most `names` are distinct.
fn scratch_size(alphabet: Alphabet, count: usize, names: usize) -> usize {
    let sorting = Arena::size::<u32>(names)
        + Arena::size::<u64>(names)
        + by_text::scratch_size(alphabet, names);
    let naming = Arena::size::<Span>(names + 1) + max(dictionary::scratch_size(names), sorting);
    Arena::size::<u8>(2 * count + 2 * MARGIN)
        + Arena::size::<Substring>(names + 1)
        + max(naming, super::ring_scratch_size(Alphabet::Names(names), count))
}

/// Writes the reduced text and each name's substring, and says how many names there are. One more
/// substring, after those, is the text's last, where it really lies.
#[inline(never)]
fn name(
    tier: Tier,
    lms: &Lms,
    budget: Naming,
    text: &mut [u16],
    substrings: &mut [Substring],
    mut scratch: Arena,
) -> Option<usize> {
    let (ring, spans): (_, &mut [Span]) = (lms.ring, scratch.take(substrings.len()));
    let count = dictionary::number(tier, lms, budget, text, spans, scratch.rest())?;

    // Distinct substrings are in the order of the suffixes that begin with them.
    let (order, words): (&mut [u32], &mut [u64]) = (scratch.take(count), scratch.take(count));
    for (position, &[start, _]) in order.iter_mut().zip(&spans[1..]) {
        *position = start;
    }
    by_text::sort(tier, &by_text::Task { lms, rounds: None, counts: None }, words, order, scratch);

    let substring = |span: Span| {
        let end = span[1] as usize;
        let position = if end > ring.len { end - ring.len } else { end };
        Substring { span, seed: rows::seed(ring, position), uses: 0 }
    };
    let names: &mut [u16] = recast_slice(words);
    for (name, (&position, place)) in order.iter().zip(&mut *substrings).enumerate() {
        let number = usize::from(text[lms.before(position as usize)]);
        (names[number], *place) = ((name as u16).to_be(), substring(spans[number]));
    }
    let [start, end] = spans[usize::from(text[lms.count - 1])];
    let last_end = (ring.len + lms.first()) as u32;
    substrings[count] = substring([last_end - (end - start), last_end]);
    for symbol in text {
        *symbol = names[usize::from(*symbol)];
    }
    Some(count)
}

/// Writes the seeds to the start of the scratch's [`super::seeds_region`], and says how many. Sets
/// `counts` to the rows that they will induce, by first symbol. Gives up if that would not pay.
pub fn find_seeds(
    tier: Tier,
    lms: &Lms,
    rules: Rules,
    counts: &mut [u32],
    mut scratch: Arena,
) -> Option<usize> {
    let fits = |names| scratch_size(lms.ring.alphabet, lms.count, names) <= scratch.0.len();
    let budget = Naming::new(rules, lms.count, fits)?;
    let padded: &mut [u8] = scratch.take(2 * lms.count + 2 * MARGIN);
    let substrings: &mut [Substring] = scratch.take(budget.capacity + 1);
    let text = &mut recast_slice(&mut padded[MARGIN..])[..lms.count];
    let names = name(tier, lms, budget, text, substrings, scratch.rest())?;

    let (len, alphabet) = (2 * lms.count, Alphabet::Names(names));
    let origin = super::transform_ring(tier, padded, len, alphabet, rules, scratch.rest());
    // So just one seed leads through position 0, and it stands for one suffix.
    recast_slice(&mut padded[MARGIN..])[origin] = names as u16;
    let seeds = super::seeds_region(&mut scratch, lms.count);
    Some(seed_runs(tier, lms, padded, &mut substrings[..=names], seeds, counts))
}

#[inline(always)]
fn seed_runs_on(
    simd: impl Simd,
    lms: &Lms,
    padded: &mut [u8],
    substrings: &mut [Substring],
    seeds: &mut [u32],
    counts: &mut [u32],
) -> usize {
    // No run is longer than a row can hold.
    const CUTS: u64 = 1 << (2 * MAX_RUN) | 1;
    let (len, mut count) = (2 * lms.count, 0);
    for at in (0..len).step_by(64) {
        let equal = simd.equal(window(padded, MARGIN + at - 2), window(padded, MARGIN + at));
        let in_text = u64::MAX >> 64usize.saturating_sub(len - at);
        let starts = (!(equal & equal >> 1) & EVEN_BITS | CUTS) & in_text;
        count += list_set_bits(starts, at as u32, window_mut(seeds, count));
    }

    let (column, mut end): (&[u16], _) = (recast_slice(&mut padded[MARGIN..]), lms.count as u32);
    for seed in seeds[..count].iter_mut().rev() {
        let start = *seed / 2;
        let substring = &mut substrings[usize::from(column[start as usize])];
        substring.uses += 1;
        (*seed, end) = (substring.seed | (end - start - 1) << RUN_SHIFT, start);
    }
    counts.fill(0);
    // Among names, the seeds take rows too.
    let seed_width = if lms.ring.alphabet == Alphabet::Bytes { 0 } else { 2 };
    for &Substring { span: [start, end], uses, .. } in &*substrings {
        lms.ring.count(start as usize..end as usize + seed_width, uses, counts);
    }
    count
}

per_tier! {
    /// Makes a seed of each run in the reduced text's last column, which lies in `padded`.
    fn seed_runs(lms: &Lms, padded: &mut [u8], substrings: &mut [Substring], seeds: &mut [u32], counts: &mut [u32])
        -> usize = seed_runs_on, up_to = avx2
}
