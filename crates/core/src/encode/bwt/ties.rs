//! One round of breaking ties: every group of tied suffixes is sorted by a further 40-bit key.
//! If the group a b c gets the keys 5 2 5, it becomes b a c, and only a and c stay in the list.
//!
//! Most groups are tiny, and a call or a loop for each would cost more than its sorting. So a batch
//! of groups goes through simple loops together, and one network sorts as many as fit in it.

use super::network;
use super::quicksort::{self, ID_BITS, ID_MASK};
use crate::cpu::Tier;
use crate::memory::plain_struct;
use crate::simd::{Simd, window, window_mut};

pub const KEY_BITS: u32 = 40;
/// Words that are sorted at once. They hold at most eight groups, and seven are sortable.
const WINDOW: usize = 16;
/// Ties that go through a round together. Their two buffers take 13 kB of the first-level cache.
const BATCH: usize = 768;
/// Bits that one unaligned load of `followers` is sure to give.
const LOADED_BITS: u32 = 56;
/// In a tie, marks a group's first member. In a word, the groups are counted from this bit up.
const FIRST: u64 = 1 << (KEY_BITS + ID_BITS);
/// Where groups begin in and just after a window of eight pairs.
const EIGHT_PAIRS: u64 = 0x1_5555;

/// A tied suffix: from the top, whether it is its group's first, its slot in the sorted order, and
/// its id. A group's members are adjacent in the list, and have adjacent slots.
#[derive(Clone, Copy)]
pub struct Tie(pub u64);

impl Tie {
    #[inline(always)]
    pub fn new(id: u32, slot: u32, first: bool) -> Self {
        Self(if first { FIRST } else { 0 } | u64::from(slot) << 32 | u64::from(id))
    }

    #[inline(always)]
    pub fn id(self) -> u32 {
        self.0 as u32
    }

    #[inline(always)]
    pub fn slot(self) -> u32 {
        (self.0 >> 32 & ID_MASK) as u32
    }

    #[inline(always)]
    pub fn is_first(self) -> bool {
        self.0 >= FIRST
    }
}

/// What a round sorts by, and what it does with the result.
pub trait Keys {
    /// The key, above `ID_BITS` zeros.
    fn key(&self, id: u32) -> u64;

    /// Called for the suffixes of each group in turn, with their new places.
    fn record(&mut self, ties: &[u64]);

    /// As `record`, for adjacent slots.
    #[inline(always)]
    fn record_adjacent(&mut self, _: Tier, ties: &[u64]) {
        self.record(ties);
    }
}

plain_struct! {
    pub struct TieBatch {
        /// Words on their way to `sorted`, and ties on their way back.
        pub items: [u64; BATCH + 2 * WINDOW],
        /// From 1 on, so that every word has one before it.
        sorted: [u64; BATCH + 2 * WINDOW],
        /// A bit for each word that is not its group's first.
        followers: [u8; BATCH / 8 + 8],
    }
}

impl TieBatch {
    pub const LEN: usize = BATCH;

    /// The bits of `followers` from `at` on. At least [`LOADED_BITS`] are valid.
    #[inline(always)]
    fn followers_from(&self, at: usize) -> u64 {
        u64::from_le_bytes(*window(&self.followers, at / 8)) >> (at % 8)
    }

    #[inline(always)]
    fn find_followers<S: Simd>(&mut self, simd: S, ties: &[u64]) {
        let (eights, rest) = ties.as_chunks::<8>();
        for (bits, eight) in self.followers.iter_mut().zip(eights) {
            *bits = 0;
            for at in (0..8).step_by(S::LANES) {
                *bits |= simd.below(simd.load(eight, at), FIRST) << at;
            }
        }
        let last = rest.iter().rev().fold(0, |bits, &tie| bits << 1 | u64::from(tie < FIRST));
        *window_mut(&mut self.followers, eights.len()) = last.to_le_bytes();
    }

    /// Sorts each group among `len` words.
    #[inline(always)]
    fn sort(&mut self, simd: impl Simd, len: usize, spare: &mut [u64]) {
        let mut at = 0;
        while at < len {
            // The window's last group may be cut. The next window takes it again.
            let firsts = !self.followers_from(at) & ((2 << WINDOW) - 1);
            let whole =
                if firsts == EIGHT_PAIRS { WINDOW - 2 } else { (firsts | 1).ilog2() as usize };
            if whole > 0 {
                let words: &[u64; WINDOW] = window(&self.items, at);
                let sorted = window_mut(&mut self.sorted, at + 1);
                network::sort_less(simd, words, words[0] & !(FIRST - 1), sorted);
                at += whole;
                continue;
            }
            let mut end = at + WINDOW;
            loop {
                let more = self.followers_from(end).trailing_ones().min(LOADED_BITS);
                end += more as usize;
                if more < LOADED_BITS {
                    break;
                }
            }
            let sorted = &mut self.sorted[at + 1..=end];
            for (sorted, word) in sorted.iter_mut().zip(&self.items[at..]) {
                *sorted = word % FIRST;
            }
            quicksort::sort(simd, sorted, spare);
            at = end;
        }
    }

    /// Puts the sorted words into the slots of `ties`.
    #[inline(always)]
    fn settle(&mut self, ties: &[u64]) {
        let pairs = self.sorted.iter().zip(&self.sorted[1..]);
        for ((new, &old), (&before, &word)) in self.items.iter_mut().zip(ties).zip(pairs) {
            *new =
                old & !ID_MASK | word & ID_MASK | if before ^ word > ID_MASK { FIRST } else { 0 };
        }
        self.items[ties.len()] = FIRST;
    }
}

/// Out of line, like the other scalar loops here: they serve every tier, and keep all in registers.
#[inline(never)]
fn make_words(keys: &impl Keys, ties: &[u64], words: &mut [u64]) {
    let mut group = 0u64;
    for (word, &tie) in words.iter_mut().zip(ties) {
        group = group.wrapping_add(tie & FIRST);
        *word = group | keys.key(Tie(tie).id()) | u64::from(Tie(tie).id());
    }
    // The padding is one more group.
    *window_mut(words, ties.len()) = [group.wrapping_add(FIRST); WINDOW];
}

/// Turns the list's first group into words, and says how many it has.
#[inline(never)]
fn make_words_in_place(keys: &impl Keys, list: &mut [u64]) -> usize {
    list[0] -= FIRST;
    let group = list.iter_mut().take_while(|tie| !Tie(**tie).is_first());
    group.fold(0, |len, word| {
        *word = keys.key(Tie(*word).id()) | u64::from(Tie(*word).id());
        len + 1
    })
}

#[inline(always)]
fn keep_tied_on<S: Simd>(
    simd: S,
    batch: &TieBatch,
    len: usize,
    list: &mut [u64],
    mut kept: usize,
) -> usize {
    assert!(len <= BATCH);
    let whole = len - len % S::LANES;
    for at in (0..whole).step_by(S::LANES) {
        let (ties, next) = (simd.load(&batch.items, at), simd.load(&batch.items, at + 1));
        let tied = simd.below(ties, FIRST) | simd.below(next, FIRST);
        simd.store(simd.chosen_first(ties, tied), list, kept);
        kept += tied.count_ones() as usize;
    }
    for pair in batch.items[whole..=len].windows(2) {
        list[kept] = pair[0];
        kept += usize::from(!Tie(pair[0] & pair[1]).is_first());
    }
    kept
}

per_tier! {
    /// Copies those of `len` items that are still tied to `list[kept..]`, and gives the new `kept`. The
    /// item after them says whether a group begins there. `list` has room for them all.
    pub fn keep_tied(batch: &TieBatch, len: usize, list: &mut [u64], kept: usize) -> usize = keep_tied_on
}

#[inline(always)]
fn sort_groups_on(simd: impl Simd, batch: &mut TieBatch, ties: &[u64], spare: &mut [u64]) {
    batch.find_followers(simd, ties);
    batch.sort(simd, ties.len(), spare);
    batch.settle(ties);
}

per_tier! {
    /// Turns the items, which are the words of `ties`, into ties in their new order.
    fn sort_groups(batch: &mut TieBatch, ties: &[u64], spare: &mut [u64]) = sort_groups_on
}

#[inline(always)]
fn make_ties_on(_: impl Simd, words: &[u64], slot: u32, ties: &mut [u64]) {
    let mut place = u64::from(slot) << 32;
    for ((tie, &before), &word) in ties.iter_mut().zip(words).zip(&words[1..]) {
        place += 1 << 32;
        *tie = place | word & ID_MASK | if before ^ word > ID_MASK { FIRST } else { 0 };
    }
}

per_tier! {
    /// Makes a tie of each sorted word but the first, which is in `slot`.
    fn make_ties(words: &[u64], slot: u32, ties: &mut [u64]) = make_ties_on
}

/// Settles the sorted words at `list[start..]`, whose slots begin at `slot`. Those still tied go to
/// `list[kept..]`, which is not past `start`. Gives the new `kept`.
#[inline(never)]
pub fn settle_sorted(
    tier: Tier,
    keys: &mut impl Keys,
    list: &mut [u64],
    batch: &mut TieBatch,
    (start, slot): (usize, u32),
    mut kept: usize,
) -> usize {
    let mut first = true;
    for at in (start..list.len()).step_by(BATCH) {
        let (len, slot) = (BATCH.min(list.len() - at), slot + (at - start) as u32);
        let words = &list[at..list.len().min(at + len + 1)];
        batch.items[0] = Tie::new((words[0] & ID_MASK) as u32, slot, first).0;
        batch.items[len] = FIRST;
        make_ties(tier, words, slot, &mut batch.items[1..]);
        first = Tie(batch.items[len]).is_first();
        keys.record_adjacent(tier, &batch.items[..len]);
        kept = keep_tied(tier, batch, len, list, kept);
    }
    kept
}

/// Sorts each group in `list`. The suffixes that are still tied stay in it; says how many.
#[inline(never)]
pub fn round(
    tier: Tier,
    keys: &mut impl Keys,
    list: &mut [u64],
    batch: &mut TieBatch,
    spare: &mut [u64],
) -> usize {
    let is_first = |tie: &u64| Tie(*tie).is_first();
    let (mut at, mut kept) = (0, 0);
    while at < list.len() {
        let rest = &mut list[at..];
        let mut len = match rest.get(..=BATCH) {
            Some(ahead) => ahead.iter().rposition(is_first).unwrap_or(0),
            None => rest.len(),
        };
        if len > 0 {
            make_words(keys, &rest[..len], &mut batch.items);
            sort_groups(tier, batch, &rest[..len], spare);
            keys.record(&batch.items[..len]);
            kept = keep_tied(tier, batch, len, list, kept);
        } else {
            // One group is larger than a batch, and is sorted where it lies.
            let slot = Tie(rest[0]).slot();
            len = make_words_in_place(keys, rest);
            quicksort::sort_many(tier, &mut rest[..len], spare);
            kept = settle_sorted(tier, keys, &mut list[..at + len], batch, (at, slot), kept);
        }
        at += len;
    }
    kept
}
