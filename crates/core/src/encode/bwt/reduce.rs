//! The recursion of SA-IS (Nong, Zhang and Chan, 2009), for text that has few distinct LMS
//! substrings. Each is named by its rank, and the names make a reduced text, a third as long, whose
//! suffixes are in the order of the LMS suffixes. The ring `banana` is `ana`, `ana`, `aba`, or 1 1 0.
//!
//! Only the distinct substrings are sorted, since a `dictionary` finds the others. And the reduced
//! text's last column is all that is needed of it: that says which substring lies before each LMS
//! suffix, and any one occurrence will do to induce from. A run in that column is then a single row.

mod budget;
mod dictionary;

use super::lms::{self, EVEN_BITS, Lms};
use super::ring::{Alphabet, MARGIN};
use super::rows::{self, MAX_RUN, RUN_SHIFT};
use super::{Rules, by_text, max};
use crate::cpu::Tier;
use crate::memory::{Arena, plain_struct, recast_slice};
use crate::simd::{Simd, list_set_bits, window, window_mut};
use budget::ReductionBudget;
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

/// Turns the dictionary's numbers in `text` into names, and completes the vocabulary.
#[inline(never)]
fn name(tier: Tier, lms: &Lms, text: &mut [u16], vocabulary: &mut Vocabulary, mut scratch: Arena) {
    let Vocabulary { spans, names_by_number, names } = vocabulary;
    let (ring, count) = (lms.ring, spans.len() - 1);

    // Distinct substrings are in the order of the suffixes that begin with them.
    let (order, words): (&mut [u32], &mut [u64]) = (scratch.take(count), scratch.take(count));
    for (position, &[start, _]) in order.iter_mut().zip(&spans[1..]) {
        *position = start;
    }
    let task = by_text::Task { lms, rounds: None, counts: None };
    by_text::sort(tier, &task, words, order, scratch);
    lms::number(tier, lms, order);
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

/// A reduced text, between margins.
pub struct Reduced<'a> {
    pub padded: &'a mut [u8],
    vocabulary: Vocabulary<'a>,
    /// Enough to transform it.
    pub scratch: Arena<'a>,
}

impl<'a> Reduced<'a> {
    /// Gives up if reducing would not pay.
    #[inline(never)]
    pub(super) fn new(tier: Tier, lms: &Lms, rules: Rules, mut scratch: Arena<'a>) -> Option<Self> {
        let size = |names| scratch_size(lms.ring.alphabet, lms.count, names);
        let budget = ReductionBudget::new(lms, rules, scratch.rest(), size)?;
        let padded: &mut [u8] = scratch.take(2 * lms.count + 2 * MARGIN);
        let mut vocabulary = Vocabulary::new(budget.capacity, &mut scratch);
        let text = &mut recast_slice(&mut padded[MARGIN..])[..lms.count];
        let names = dictionary::number(tier, lms, budget, text, vocabulary.spans, scratch.rest())?;
        vocabulary.spans = &mut vocabulary.spans[..=names];
        name(tier, lms, text, &mut vocabulary, scratch.rest());
        Some(Self { padded, vocabulary, scratch })
    }

    pub fn alphabet(&self) -> Alphabet {
        Alphabet::Names(self.vocabulary.spans.len() - 1)
    }

    /// Once the text has become its last column, makes a seed of each run in that, and says how many.
    /// They go to the scratch's [`super::seeds_region`]. Sets `counts` to the rows that they will
    /// induce, by first symbol.
    #[inline(never)]
    pub fn make_seeds(
        &mut self,
        tier: Tier,
        lms: &Lms,
        origin: usize,
        counts: &mut [u32],
    ) -> usize {
        let Vocabulary { spans, names_by_number, names } = &mut self.vocabulary;
        // So just one seed leads through position 0, and it stands for one suffix.
        recast_slice(&mut self.padded[MARGIN..])[origin] = names_by_number[0];
        let seeds = super::seeds_region(&mut self.scratch, lms.count);
        let count = list_runs(tier, self.padded, 2 * lms.count, seeds);

        let (column, mut end): (&[u16], _) =
            (recast_slice(&mut self.padded[MARGIN..]), lms.count as u32);
        for seed in seeds[..count].iter_mut().rev() {
            let start = *seed / 2;
            let name = &mut names[usize::from(column[start as usize])];
            name.uses += 1;
            (*seed, end) = (name.seed | (end - start - 1) << RUN_SHIFT, start);
        }
        counts.fill(0);
        // Among names, the seeds take rows too.
        let seed_width = if lms.ring.alphabet == Alphabet::Bytes { 0 } else { 2 };
        for (&[start, end], &name) in spans.iter().zip(&**names_by_number) {
            let uses = names[usize::from(name)].uses;
            lms.ring.count(start as usize..end as usize + seed_width, uses, counts);
        }
        count
    }
}

#[inline(always)]
fn list_runs_on(simd: impl Simd, padded: &[u8], len: usize, starts: &mut [u32]) -> usize {
    // No run is longer than a row can hold.
    const CUTS: u64 = 1 << (2 * MAX_RUN) | 1;
    let mut count = 0;
    for at in (0..len).step_by(64) {
        let equal = simd.equal(window(padded, MARGIN + at - 2), window(padded, MARGIN + at));
        let in_text = u64::MAX >> 64usize.saturating_sub(len - at);
        let changes = (!(equal & equal >> 1) & EVEN_BITS | CUTS) & in_text;
        count += list_set_bits(changes, at as u32, window_mut(starts, count));
    }
    count
}

per_tier! {
    /// Writes where each run begins among `len` bytes of names, and says how many there are.
    fn list_runs(padded: &[u8], len: usize, starts: &mut [u32]) -> usize = list_runs_on, up_to = avx2
}
