//! The recursion of SA-IS (Nong, Zhang and Chan, 2009), for text that has few distinct LMS
//! substrings. Each is named by its rank, and the names make a reduced text, a third as long, whose
//! suffixes are in the order of the LMS suffixes. The ring `banana` is `ana`, `ana`, `aba`, or 1 1 0.
//!
//! Only the distinct substrings are sorted, since a `dictionary` finds the others. And the reduced
//! text's last column is all that is needed of it: that says which substring lies before each LMS
//! suffix, and any one occurrence will do to induce from. A run in that column is then a single row.

mod budget;
mod dictionary;

use super::lms::{EVEN_BITS, Lms};
use super::ring::{Alphabet, MARGIN};
use super::rows::{self, MAX_RUN, RUN_SHIFT};
use super::{Rules, by_text, max};
use crate::cpu::Tier;
use crate::memory::{Arena, plain_struct, recast_slice};
use crate::simd::{Simd, list_set_bits, window, window_mut};
use budget::Budget;
use dictionary::Span;

plain_struct! {
    struct Name {
        /// The row of its substring's last symbol.
        seed: u32,
        /// How many seeds it has been given.
        uses: u32,
    }
}

/// What the names stand for. One more, which has the number 0 and the greatest name, is the text's last
/// substring, where it really lies.
struct Vocabulary<'a> {
    /// By the dictionary's numbers, which follow the text.
    spans: &'a mut [Span],
    names_by_number: &'a mut [u16],
    names: &'a mut [Name],
}

impl<'a> Vocabulary<'a> {
    const fn size(names: usize) -> usize {
        Arena::size::<Span>(names + 1)
            + Arena::size::<u16>(names + 1)
            + Arena::size::<Name>(names + 1)
    }

    fn new(names: usize, scratch: &mut Arena<'a>) -> Self {
        let len = names + 1;
        Self {
            spans: scratch.take(len),
            names_by_number: scratch.take(len),
            names: scratch.take(len),
        }
    }
}

/// The scratch with which `count` LMS substrings can be named, if at most `names` are distinct.
fn scratch_size(alphabet: Alphabet, count: usize, names: usize) -> usize {
    let sorting = Arena::size::<u32>(names)
        + Arena::size::<u64>(names)
        + by_text::scratch_size(alphabet, names);
    let naming = max(dictionary::scratch_size(names), sorting);
    Arena::size::<u8>(2 * count + 2 * MARGIN)
        + Vocabulary::size(names)
        + max(naming, super::ring_scratch_size(Alphabet::Names(names), count))
}

#[inline(always)]
fn name_on(
    simd: impl Simd,
    lms: &Lms,
    text: &mut [u16],
    vocabulary: &mut Vocabulary,
    mut scratch: Arena,
) {
    let Vocabulary { spans, names_by_number, names } = vocabulary;
    let (ring, count) = (lms.ring, spans.len() - 1);

    // Distinct substrings are in the order of the suffixes that begin with them.
    let (order, words): (&mut [u32], &mut [u64]) = (scratch.take(count), scratch.take(count));
    for (position, &[start, _]) in order.iter_mut().zip(&spans[1..]) {
        *position = start;
    }
    by_text::sort(
        simd.tier(),
        &by_text::Task { lms, rounds: None, counts: None },
        words,
        order,
        scratch,
    );
    // In two loops, so that many loads are under way at once.
    for entry in &mut *order {
        *entry = lms.before(*entry as usize) as u32;
    }
    for (name, &nth) in order.iter().enumerate() {
        names_by_number[usize::from(text[nth as usize])] = name as u16;
    }

    let [start, end] = spans[usize::from(text[lms.count - 1])];
    let last_end = (ring.len + lms.first()) as u32;
    (spans[0], names_by_number[0]) = ([last_end - (end - start), last_end], count as u16);
    for (&[_, end], &name) in spans.iter().zip(&**names_by_number) {
        let end = end as usize;
        let position = if end > ring.len { end - ring.len } else { end };
        let seed = rows::seed(ring, position as u32) | u32::from(ring.before()[position]);
        names[usize::from(name)] = Name { seed, uses: 0 };
    }
    for symbol in text {
        *symbol = names_by_number[usize::from(*symbol)].to_be();
    }
}

per_tier! {
    /// Turns the dictionary's numbers in `text` into names, and completes the vocabulary.
    fn name(lms: &Lms, text: &mut [u16], vocabulary: &mut Vocabulary, scratch: Arena) = name_on, up_to = avx2
}

/// Writes the seeds to the start of the scratch's [`super::seeds_region`], and says how many. Sets
/// `counts` to the rows that they will induce, by first symbol. Gives up if that would not pay.
pub(super) fn find_seeds(
    tier: Tier,
    lms: &Lms,
    rules: Rules,
    counts: &mut [u32],
    mut scratch: Arena,
) -> Option<usize> {
    let size = |names| scratch_size(lms.ring.alphabet, lms.count, names);
    let budget = Budget::new(lms, rules.always_reduce, scratch.rest(), size)?;
    let padded: &mut [u8] = scratch.take(2 * lms.count + 2 * MARGIN);
    let mut vocabulary = Vocabulary::new(budget.capacity, &mut scratch);
    let text = &mut recast_slice(&mut padded[MARGIN..])[..lms.count];
    let names = dictionary::number(tier, lms, budget, text, vocabulary.spans, scratch.rest())?;
    vocabulary.spans = &mut vocabulary.spans[..=names];
    name(tier, lms, text, &mut vocabulary, scratch.rest());

    let (len, alphabet) = (2 * lms.count, Alphabet::Names(names));
    let origin = super::transform_ring(tier, padded, len, alphabet, rules, scratch.rest());
    // So just one seed leads through position 0, and it stands for one suffix.
    recast_slice(&mut padded[MARGIN..])[origin] = names as u16;
    let seeds = super::seeds_region(&mut scratch, lms.count);
    Some(seed_runs(tier, lms, padded, vocabulary, seeds, counts))
}

#[inline(always)]
fn seed_runs_on(
    simd: impl Simd,
    lms: &Lms,
    padded: &mut [u8],
    Vocabulary { spans, names_by_number, names }: Vocabulary,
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
        let name = &mut names[usize::from(column[start as usize])];
        name.uses += 1;
        (*seed, end) = (name.seed | (end - start - 1) << RUN_SHIFT, start);
    }
    counts.fill(0);
    // Among names, the seeds take rows too.
    let seed_width = if lms.ring.alphabet == Alphabet::Bytes { 0 } else { 2 };
    for (&[start, end], &name) in spans.iter().zip(&*names_by_number) {
        let uses = names[usize::from(name)].uses;
        lms.ring.count(start as usize..end as usize + seed_width, uses, counts);
    }
    count
}

per_tier! {
    /// Makes a seed of each run in the reduced text's last column, which lies in `padded`.
    fn seed_runs(lms: &Lms, padded: &mut [u8], vocabulary: Vocabulary, seeds: &mut [u32], counts: &mut [u32])
        -> usize = seed_runs_on, up_to = avx2
}
