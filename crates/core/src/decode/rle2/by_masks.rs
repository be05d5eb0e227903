//! Eight symbols at a time, from two bit masks: which symbols are indices, and which are not RUNA.
//!
//! An index and the digits after it fill as many rows as a binary number says: the digits are its
//! low bits, RUNA as 0 and RUNB as 1, and the next index is its leading 1. So in 3 RUNB RUNA 5, the
//! 3 fills 0b101 rows. Each lane cuts that number out of the masks.

use super::{BATCH, Batch, Stop, ZeroRuns, one_by_one};
use crate::decode::running_sums::{RunningSums, WIDTH};
use crate::format::{Level, RUN_B};
use crate::simd::{SET_BITS, window, window_mut};

/// Symbols in a word of a mask.
const WORD: usize = 64;
/// No block has room for a run whose length takes more bits.
const LENGTH_BITS: u32 = Level::MAX.block_size().ilog2() + 1;
// A lane sees 32 bits of the masks, from the first of its vector's symbols on.
const _: () = assert!(WIDTH as u32 + LENGTH_BITS < u32::BITS);
/// A batch's symbols, and a word to look ahead into.
const MASK_BYTES: usize = (BATCH + WORD) / 8;

pub trait CutLens: RunningSums {
    /// For each place, which is below 8, the bits of `not_run_a` after it, up to and with the next
    /// one that is set in `indices`. The lane of `all_bits` gains as many low bits as were cut.
    fn cut_lens(
        self,
        indices: u32,
        not_run_a: u32,
        places: [u8; WIDTH],
        all_bits: &mut [u32; WIDTH],
    ) -> [u32; WIDTH];
}

/// A bit for each symbol. All bits after the last symbol's are set, as if indices followed it.
struct Masks {
    indices: [u8; MASK_BYTES],
    not_run_a: [u8; MASK_BYTES],
}

impl Masks {
    #[inline(always)]
    fn fill(&mut self, simd: impl CutLens, words: &[[u8; WORD]], last: &[u8; WORD]) {
        for nth in 0..=words.len() {
            let word = words.get(nth).unwrap_or(last);
            let run_a = simd.equal(word, &[0; WORD]);
            let digits = run_a | simd.equal(word, &[RUN_B as u8; WORD]);
            *window_mut(&mut self.indices, 8 * nth) = (!digits).to_le_bytes();
            *window_mut(&mut self.not_run_a, 8 * nth) = (!run_a).to_le_bytes();
        }
    }
}

#[inline(always)]
pub fn add_all(
    simd: impl CutLens,
    state: &mut ZeroRuns,
    symbols: &[u8],
    batch: &mut Batch,
    block_size: usize,
) -> Result<(), Stop> {
    let is_digit = |symbol: &&u8| u16::from(**symbol) <= RUN_B;
    let (digits, symbols) = symbols.split_at(symbols.iter().take_while(is_digit).count());
    one_by_one(simd, state, digits, batch, block_size)?;
    if symbols.len() >= WORD
        && let Some(count) = list_runs(simd, state.count, symbols, batch)
        && let len = sum_lens(simd, state, count, batch)
        && len as usize <= block_size
    {
        let digits = symbols.iter().rev().take_while(is_digit).count() as u32;
        *state = ZeroRuns { count, len, digits };
        return Ok(());
    }
    one_by_one(simd, state, symbols, batch, block_size)
}

/// Lists the indices from `count` on, and puts the length of each one's run in the place of the next
/// position. `symbols` begin with an index. Gives up if a run is too long for any block.
#[inline(always)]
fn list_runs(
    simd: impl CutLens,
    mut count: usize,
    symbols: &[u8],
    batch: &mut Batch,
) -> Option<usize> {
    assert!(symbols.len() < BATCH);
    let (words, rest) = symbols.as_chunks::<WORD>();
    let mut last = [u8::MAX; WORD];
    last[..rest.len()].copy_from_slice(rest);
    let mut masks = Masks { indices: [u8::MAX; MASK_BYTES], not_run_a: [u8::MAX; MASK_BYTES] };
    masks.fill(simd, words, &last);

    let (mut all_bits, mut first) = ([0; WIDTH], 0);
    for part in [words.as_flattened(), &last[..rest.len().next_multiple_of(WIDTH)]] {
        let eights = part.as_chunks::<WIDTH>().0;
        let masks = masks.indices[first..].windows(4).zip(masks.not_run_a[first..].windows(4));
        for (&eight, (indices, not_run_a)) in eights.iter().zip(masks) {
            let places = SET_BITS[usize::from(indices[0])];
            let bits = |mask| u32::from_le_bytes(*window(mask, 0));
            *window_mut(&mut batch.positions[1..], count) =
                simd.cut_lens(bits(indices), bits(not_run_a), places, &mut all_bits);
            // A symbol is its index plus 1. Only the digits can borrow, and they come last.
            let packed = u64::from_le_bytes(simd.shuffle(eight, places));
            *window_mut(&mut batch.indices, count) =
                packed.wrapping_sub(u64::from_le_bytes([1; WIDTH])).to_le_bytes();
            count += indices[0].count_ones() as usize;
        }
        first = eights.len();
    }
    let made_up = rest.len().wrapping_neg() % WIDTH;
    (all_bits.iter().fold(0, |all, bits| all | bits) >> LENGTH_BITS == 0).then(|| count - made_up)
}

/// Turns the lengths that `list_runs` left into positions, and gives the column's length. Long runs
/// take many symbols, so a batch cannot hold enough of them to overflow the sum.
#[inline(always)]
fn sum_lens(simd: impl CutLens, before: &ZeroRuns, count: usize, batch: &mut Batch) -> u32 {
    batch.positions[before.count] = before.len;
    simd.lens_to_ends(before.len, &mut batch.positions[before.count + 1..count + WIDTH]);
    batch.positions[count]
}
