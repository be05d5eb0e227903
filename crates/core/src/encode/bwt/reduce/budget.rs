//! When to reduce a text, and when to sort its suffixes directly. These rules change only the time.
//!
//! Naming costs about as much as sorting by the first dozen bytes. So it pays where many suffixes share
//! more than that, as in markup, logs and source code, and where the names are few.

use super::dictionary::hash;
use crate::encode::bwt::Rules;
use crate::encode::bwt::lms::Lms;
use crate::encode::bwt::ring::Alphabet;
use crate::memory::{Arena, recast};
use crate::simd::window;

/// Bytes that hash collisions may compare, for each byte of the text. A fair hash needs under 2.
pub const COLLISIONS: usize = 8;
/// With fewer substrings, the tables cost more than they save.
const MIN_SUBSTRINGS: usize = 4096;
/// A name takes two bytes, and one value is kept for the origin.
const MAX_NAMES: usize = u16::MAX as usize;
/// Reducing breaks even at about this many substrings for each name. The first step gains the most,
/// since it takes two thirds off the longest text.
const SUBSTRINGS_A_NAME: usize = 3;
const FIRST_SUBSTRINGS_A_NAME: usize = 2;
/// New substrings that are no sign of anything yet.
const GRACE: usize = 256;
/// A text is repetitive if at least one in so many samples is a repeat.
const SAMPLES_A_REPEAT: usize = 5;
/// There is a sample for every 64 bytes at most, so the samples set at most one bit in 16.
const BYTES_A_BIT: usize = 4;

/// Samples 16 bytes in each 64, and looks for them in a Bloom filter of the earlier samples. Where they
/// begin depends on the text alone, so that two copies of a passage tend to give the same ones.
fn is_repetitive(lms: &Lms, mut scratch: Arena) -> bool {
    let bits = (lms.ring.len / BYTES_A_BIT).next_power_of_two().max(64);
    let filter: &mut [u64] = scratch.take(bits / 64);
    filter.fill(0);
    let (mut samples, mut repeats) = (0, 0);
    for (start, mask) in lms.masks(0..lms.ring.len) {
        // Any spacing of three LMS positions will do that about one place in 20 has.
        let places = mask & mask >> 3 & (mask >> 5 | mask >> 7);
        let sample: [u8; 16] = *window(lms.ring.bytes(), start + places.trailing_zeros() as usize);
        let (bit, is_sample) =
            ((hash(recast(sample)) >> (64 - bits.ilog2())) as usize, u64::from(places != 0));
        (samples, repeats) =
            (samples + is_sample, repeats + (filter[bit / 64] >> (bit % 64) & is_sample));
        filter[bit / 64] |= is_sample << (bit % 64);
    }
    repeats * SAMPLES_A_REPEAT as u64 >= samples
}

/// When to give up naming a text's LMS substrings.
#[derive(Clone, Copy)]
pub struct ReductionBudget {
    /// The most names that may be given.
    pub capacity: usize,
    /// All the substrings, or `None` to go on as long as there are names.
    substrings: Option<usize>,
}

impl ReductionBudget {
    /// `size` gives the scratch that so many names need.
    pub(in crate::encode::bwt) fn new(
        lms: &Lms,
        rules: Rules,
        scratch: Arena,
        size: impl Fn(usize) -> usize,
    ) -> Option<Self> {
        let (always, is_first) = (rules.always_reduce, lms.ring.alphabet == Alphabet::Bytes);
        let (least, substrings_a_name) = match (always, is_first) {
            (true, _) => (2, 1),
            (false, true) => (MIN_SUBSTRINGS, FIRST_SUBSTRINGS_A_NAME),
            (false, false) => (MIN_SUBSTRINGS, SUBSTRINGS_A_NAME),
        };
        if lms.count < least || rules.reductions == 0 {
            return None;
        }
        let mut capacity = MAX_NAMES.min(lms.count / substrings_a_name);
        while size(capacity) > scratch.0.len() {
            capacity = Some(capacity * 3 / 4).filter(|&capacity| capacity > 1)?;
        }
        let budget = Self { capacity, substrings: (!always).then_some(lms.count) };
        (always || !is_first || is_repetitive(lms, scratch)).then_some(budget)
    }

    /// Whether `names` among the first `seen` substrings leave hope. The vocabulary of most texts
    /// grows no faster than their length to the power 3/4 (Heaps' law). That of noise grows linearly,
    /// and shows at once: more than seven in eight are new.
    #[inline]
    pub fn may_go_on(self, names: usize, seen: usize) -> bool {
        let Some(all) = self.substrings else { return true };
        let names = names.saturating_sub(GRACE);
        // Fractions of this, whose fourth power fits.
        const ONE: u64 = 1 << 15;
        let fraction = |part: usize, whole: usize| ONE * part as u64 / whole as u64;
        let (filled, read) = (fraction(names, self.capacity), fraction(seen, all));
        names <= seen - seen / 8 && filled.pow(4) <= read.pow(3) * ONE
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cpu::Tier;
    use crate::encode::bwt::{MARGIN, RULES, lms, ring::Ring, scratch_size};
    use crate::memory::{Buffer, Heap};
    use crate::test_data::Random;

    fn is_reduced(text: &[u8]) -> bool {
        let mut padded = [&[0; MARGIN], text, &[0; MARGIN]].concat();
        let mut map = vec![[0; 2]; lms::map_len(text.len())];
        let lms =
            Lms::find(Tier::best(), Ring::new(&mut padded, text.len(), Alphabet::Bytes), &mut map);
        let size = scratch_size(text.len());
        let mut scratch = Buffer::new(Heap::GLOBAL, [size]).unwrap();
        ReductionBudget::new(&lms, RULES, Arena(scratch.prefix(0, size)), |_| 0).is_some()
    }

    #[test]
    fn only_long_repetitive_texts_are_reduced() {
        let mut random = Random::new(11);
        let lines: Vec<Vec<u8>> = (0..100).map(|_| random.bytes(70, 26)).collect();
        let log: Vec<u8> = (0..1000).flat_map(|_| lines[random.below(100)].clone()).collect();
        assert!(is_reduced(&log));
        assert!(!is_reduced(&log[..5000]));
        assert!(!is_reduced(&random.bytes(70_000, 4)));
    }
}
