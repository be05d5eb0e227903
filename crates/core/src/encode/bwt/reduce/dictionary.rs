//! Numbers the distinct LMS substrings, each of which runs from an LMS position to the next, both
//! included. In the ring `banana` they are `ana`, `ana` and `aba`, which get 1, 1 and 2.
//!
//! Nearly all fit a 16-byte key, so a look-up in the hash table reads no other text. A batch is first
//! tried at one slot each, in short loops with no branch, each of which fetches what the next reads.
//! Only the misses go on to probe and insert.

use super::budget::{COLLISIONS, ReductionBudget};
use crate::cpu::Tier;
use crate::encode::bwt::lms::{self, Lms};
use crate::encode::bwt::ring::{MARGIN, Ring};
use crate::memory::{Arena, plain_struct};
use crate::simd::{prefetch, window};

/// A short substring, filled up with at least one byte of ones. That is unambiguous, since a
/// substring ends on a step down. A long one has its hash and its length instead.
type Key = [u64; 2];
const KEY_SIZE: usize = size_of::<Key>();
/// The positions of a substring's first and last symbols. They may lie in the ring's margin.
pub type Span = [u32; 2];

/// Bytes of text whose substrings are looked up together.
const STRETCH: usize = 1024;
/// More than the substrings of a stretch and the 72 entries that `lms::list` wants to spare.
const BATCH: usize = STRETCH / 2 + 80;

plain_struct! {
    struct NameBatch {
        keys: [Key; BATCH],
        /// Where each key's search begins.
        slots: [u32; BATCH],
        /// LMS positions, beginning with the last of the batch before.
        ends: [u32; BATCH],
        misses: [u16; BATCH],
    }
}

/// For each length, the ones that fill a key up. The last makes a key that no substring has.
static FILLERS: [Key; KEY_SIZE + 1] = {
    let (mut fillers, mut len) = ([[u64::MAX; 2]; KEY_SIZE + 1], 0);
    while len < KEY_SIZE {
        let ones = u128::MAX << (8 * len);
        fillers[len] = [ones as u64, (ones >> 64) as u64];
        len += 1;
    }
    fillers
};

/// Its high bits are the best. The factors are arbitrary odd numbers.
#[inline(always)]
pub fn hash([low, high]: Key) -> u64 {
    low.wrapping_mul(0x9E37_79B9_7F4A_7C15).wrapping_add(high.wrapping_mul(0xC2B2_AE3D_27D4_EB4F))
}

#[inline(always)]
fn short_key(text: &[u8], start: usize, len: usize) -> Key {
    let (bytes, filler): (&[u8; KEY_SIZE], _) = (window(text, start), FILLERS[len.min(KEY_SIZE)]);
    [0, 1].map(|half| u64::from_le_bytes(*window(bytes, 8 * half)) | filler[half])
}

fn long_key(substring: &[u8]) -> Key {
    let mix = |mixed: u64, word: &[u8; 8]| hash([mixed.rotate_left(32), u64::from_le_bytes(*word)]);
    let words = substring.as_chunks().0.iter().chain(substring.last_chunk());
    [words.fold(0, mix), substring.len() as u64]
}

/// The hash slots for `capacity` distinct substrings, so that the table is at most half full.
const fn slots_len(capacity: usize) -> usize {
    (2 * capacity).next_power_of_two()
}

pub const fn scratch_size(capacity: usize) -> usize {
    Arena::size::<u16>(slots_len(capacity))
        + Arena::size::<Key>(capacity + 1)
        + Arena::size::<NameBatch>(1)
}

struct Dictionary<'a> {
    text: &'a [u8],
    /// The bytes in a symbol.
    width: usize,
    /// A hash table of numbers, with linear probing. 0 marks a free slot, and its key matches none.
    slots: &'a mut [u16],
    /// Turns a hash into a slot.
    shift: u32,
    keys: &'a mut [Key],
    spans: &'a mut [Span],
    len: usize,
    /// Bytes that collisions may still compare, which bounds the time that crafted text can take.
    patience: usize,
}

impl Dictionary<'_> {
    /// Gives the substring's number, and adds the substring if it is new. The caller computes `key`
    /// and `slot` as if the substring were short, so they are computed again here for a long one.
    #[inline(always)]
    fn find_or_add(&mut self, [start, end]: Span, mut key: Key, mut slot: usize) -> Option<u16> {
        let len = (end - start) as usize + self.width;
        let (is_short, text) = (len < KEY_SIZE, |start: u32| &self.text[start as usize..][..len]);
        if !is_short {
            key = long_key(text(start));
            slot = (hash(key) >> self.shift) as usize;
        }
        while let number @ 1.. = self.slots[slot] {
            let known = || text(self.spans[usize::from(number)][0]);
            let [low, high] = self.keys[usize::from(number)];
            if low == key[0] && high == key[1] && (is_short || known() == text(start)) {
                return Some(number);
            }
            self.patience = self.patience.checked_sub(len)?;
            slot = (slot + 1) & (self.slots.len() - 1);
        }
        self.len += 1;
        *self.spans.get_mut(self.len)? = [start, end];
        (self.keys[self.len], self.slots[slot]) = (key, self.len as u16);
        Some(self.len as u16)
    }

    #[inline(never)]
    fn make_keys(&self, ends: &[u32], keys: &mut [Key; BATCH], slots: &mut [u32; BATCH]) {
        for ((span, key), slot) in ends.windows(2).zip(keys).zip(slots) {
            *key =
                short_key(self.text, span[0] as usize, (span[1] - span[0]) as usize + self.width);
            *slot = (hash(*key) >> self.shift) as u32;
            prefetch(self.slots, *slot as usize);
        }
    }

    /// Writes the number of each substring in `batch.ends` to `numbers`, whose length says how many
    /// substrings there are.
    #[inline(always)]
    fn number(&mut self, batch: &mut NameBatch, numbers: &mut [u16]) -> Option<()> {
        let NameBatch { keys, slots, ends, misses } = batch;
        assert!(numbers.len() < BATCH);
        self.make_keys(&ends[..=numbers.len()], keys, slots);
        for (number, &slot) in numbers.iter_mut().zip(&*slots) {
            *number = self.slots[slot as usize];
            prefetch(self.keys, usize::from(*number));
        }
        let mut missed = 0;
        for (nth, (&number, key)) in numbers.iter().zip(&*keys).enumerate() {
            let [low, high] = self.keys[usize::from(number)];
            misses[missed] = nth as u16;
            missed += usize::from((low ^ key[0]) | (high ^ key[1]) != 0);
        }
        for nth in misses[..missed].iter().map(|&nth| usize::from(nth)) {
            numbers[nth] = self.find_or_add(*window(ends, nth), keys[nth], slots[nth] as usize)?;
        }
        Some(())
    }
}

/// Writes each substring's number, and for each number the span where it first occurs. Gives the
/// count of distinct substrings. Gives `None` if that count outgrows the budget, if collisions cost
/// too much, or if the substring that wraps around the ring does not fit in the margin.
#[inline(never)]
pub fn number(
    tier: Tier,
    lms: &Lms,
    budget: ReductionBudget,
    numbers: &mut [u16],
    spans: &mut [Span],
    mut scratch: Arena,
) -> Option<usize> {
    let ring: Ring = lms.ring;
    // The last substring must end in the margin, with room to load a key.
    let first = Some(lms.first()).filter(|first| first + KEY_SIZE <= MARGIN)?;
    let slots: &mut [u16] = scratch.take(slots_len(spans.len() - 1));
    let (keys, batch): (_, &mut NameBatch) = (scratch.take(spans.len()), scratch.take_one());
    slots.fill(0);
    keys[0] = [0; 2];
    let mut dictionary = Dictionary {
        text: ring.bytes(),
        width: ring.alphabet.width(),
        shift: 64 - slots.len().ilog2(),
        slots,
        keys,
        spans,
        len: 0,
        patience: COLLISIONS * ring.len,
    };

    let (mut carried, mut seen) = (0, 0);
    for from in (0..=ring.len).step_by(STRETCH) {
        let mut listed =
            carried + lms::list(tier, lms, from..from + STRETCH, &mut batch.ends[carried..]);
        if from + STRETCH > ring.len {
            batch.ends[listed] = (ring.len + first) as u32;
            listed += 1;
        }
        dictionary.number(batch, &mut numbers[seen..][..listed - 1])?;
        (batch.ends[0], carried, seen) = (batch.ends[listed - 1], 1, seen + listed - 1);
        if !budget.may_go_on(dictionary.len, seen) {
            return None;
        }
    }
    debug_assert_eq!(seen, lms.count);
    Some(dictionary.len)
}
