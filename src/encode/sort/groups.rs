//! One round of breaking ties: every group of tied samples is sorted by a further 40-bit key.
//!
//! Most groups are tiny, and a call or a loop for each would cost more than its sorting. So small
//! groups are laid end to end, and each word finds its place by looking at its neighbours.

use super::words::{self, ID_BITS, ID_MASK};
use crate::memory::plain_struct;
use crate::simd::{Simd, window};

pub const KEY_BITS: u32 = 40;
/// The most members of a small group.
const SMALL: usize = 8;
/// Members of small groups that are sorted together.
const BATCH: usize = 512;
/// Room for a batch, a last group, and the neighbours on both sides. A mask keeps an index within it.
const ROOM: usize = 1024;
/// A word of a small group has the group's number, modulo 16, above its key.
const NEXT_GROUP: u64 = 1 << (KEY_BITS + ID_BITS);

/// A tied sample: from the top, its slot in the sorted order, whether it is its group's first, and
/// its id. A group's members are adjacent in the list, and have adjacent slots.
#[derive(Clone, Copy)]
pub struct Tie(pub u64);

impl Tie {
    #[inline(always)]
    pub fn new(id: u32, slot: u32, first: bool) -> Self {
        Self(u64::from(slot) << 32 | u64::from(first) << 31 | u64::from(id))
    }

    #[inline(always)]
    pub fn id(self) -> u32 {
        (self.0 & ID_MASK) as u32
    }

    #[inline(always)]
    pub fn slot(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline(always)]
    pub fn is_first(self) -> bool {
        self.0 >> 31 & 1 == 1
    }
}

/// What a round sorts by, and what it does with the result.
pub trait Keys {
    fn key(&self, id: u32) -> u64;
    /// Called for each sample of a group in turn, with its new place.
    fn record(&mut self, tie: Tie);
}

plain_struct! {
    pub struct Batch {
        /// The batch begins at `SMALL`.
        words: [u64; ROOM],
        sorted: [u64; ROOM],
        slots: [u32; ROOM],
        moves: [u64; ROOM],
    }
}

/// Records one sorted word, and keeps it at `list[*kept]` if it is still tied. `first` carries over.
#[inline(always)]
fn settle(
    keys: &mut impl Keys,
    [word, next]: [u64; 2],
    slot: u32,
    first: &mut bool,
    list: &mut [u64],
    kept: &mut usize,
) {
    let (tie, last) = (Tie::new((word & ID_MASK) as u32, slot, *first), word ^ next > ID_MASK);
    keys.record(tie);
    list[*kept] = tie.0;
    *kept += usize::from(!(*first & last));
    *first = last;
}

/// Settles the sorted words at `list[start..end]`, whose slots begin at `slot`. Those still tied go
/// to `list[kept..]`, which is not past `start`. Gives the new `kept`.
#[inline(always)]
pub fn settle_sorted(
    keys: &mut impl Keys,
    list: &mut [u64],
    start: usize,
    end: usize,
    mut slot: u32,
    mut kept: usize,
) -> usize {
    let (list, mut first) = (&mut list[..end], true);
    let mut word = list[start];
    for at in start + 1..end {
        let next = list[at];
        settle(keys, [word, next], slot, &mut first, list, &mut kept);
        (word, slot) = (next, slot + 1);
    }
    settle(keys, [word, !word], slot, &mut first, list, &mut kept);
    kept
}

impl Batch {
    /// Sorts and settles `len` words.
    #[inline(always)]
    fn settle(
        &mut self,
        keys: &mut impl Keys,
        len: usize,
        list: &mut [u64],
        mut kept: usize,
    ) -> usize {
        let (before, after) = (
            self.words[SMALL].wrapping_sub(NEXT_GROUP),
            self.words[SMALL + len - 1].wrapping_add(NEXT_GROUP),
        );
        self.words[..SMALL].fill(before);
        self.words[SMALL + len..][..2 * SMALL].fill(after);
        // Neighbours are at most four groups apart, so the sign of a difference orders them.
        for (start, moves) in (0..len).step_by(8).zip(self.moves.as_chunks_mut::<8>().0) {
            let near: &[u64; 8 + 2 * SMALL] = window(&self.words, start);
            *moves = core::array::from_fn(|lane| (start + lane) as u64);
            for distance in 1..SMALL {
                for lane in 0..8 {
                    let at = SMALL + lane;
                    moves[lane] = moves[lane]
                        .wrapping_add(near[at + distance].wrapping_sub(near[at]) >> 63)
                        .wrapping_sub(near[at].wrapping_sub(near[at - distance]) >> 63);
                }
            }
        }
        for (&word, &place) in self.words[SMALL..][..len].iter().zip(&self.moves) {
            self.sorted[place as usize % ROOM] = word;
        }
        self.sorted[len] = after;
        let mut first = true;
        for (pair, &slot) in self.sorted[..=len].windows(2).zip(&self.slots) {
            settle(keys, [pair[0], pair[1]], slot, &mut first, list, &mut kept);
        }
        kept
    }
}

/// Sorts each group in `list`. The samples that are still tied stay in it; says how many.
#[inline(always)]
pub fn round(
    simd: impl Simd,
    keys: &mut impl Keys,
    list: &mut [u64],
    batch: &mut Batch,
    spare: &mut [u64],
) -> usize {
    let (mut at, mut kept) = (0, 0);
    let (mut len, mut group) = (0, 0u64);
    loop {
        // Whole small groups go to the batch, until it is full or a large one shows.
        let mut members = 0;
        while let Some(tie) = list.get(at).map(|&tie| Tie(tie)) {
            members = (members & usize::from(tie.is_first()).wrapping_sub(1)) + 1;
            if members > SMALL || (len >= BATCH && members == 1) {
                break;
            }
            group = group.wrapping_add(u64::from(tie.is_first()) * NEXT_GROUP);
            batch.words[(SMALL + len) % ROOM] =
                group | keys.key(tie.id()) << ID_BITS | u64::from(tie.id());
            batch.slots[len % ROOM] = tie.slot();
            (at, len) = (at + 1, len + 1);
        }

        if members > SMALL {
            let start = at - SMALL;
            (len, group) = (len - SMALL, group.wrapping_sub(NEXT_GROUP));
            for (word, &loaded) in
                list[start..at].iter_mut().zip(window::<u64, SMALL>(&batch.words, SMALL + len))
            {
                *word = loaded % NEXT_GROUP;
            }
            for word in list[at..].iter_mut().take_while(|tie| !Tie(**tie).is_first()) {
                *word = keys.key(Tie(*word).id()) << ID_BITS | *word & ID_MASK;
                at += 1;
            }
            words::sort(simd, &mut list[start..at], spare);
            kept = settle_sorted(keys, list, start, at, batch.slots[len], kept);
        } else if len > 0 {
            kept = batch.settle(keys, len, list, kept);
            len = 0;
        } else {
            return kept;
        }
    }
}
