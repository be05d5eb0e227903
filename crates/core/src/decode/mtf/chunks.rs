//! Move-to-front by appending: within a chunk of 64 indices, no byte of the list moves.
//!
//! The list is kept back to front, so a byte goes to the front by being copied to the end, and
//! leaves a hole. With `nba`, the indices 2 2 2 give `nba n`, `.ba nb` and `..a nba`.
//!
//! An index counts from the end and skips the holes. Which slot that is depends on the chunk's
//! earlier indices but not on the list, so many chunks are traced at once, one in each lane of a
//! vector. What remains is a copy for each index, and closing the holes after each chunk.
//!
//! A chunk with only small indices, as in DNA or digits, needs none of that: the front of the list
//! fits one vector, and each move is a shuffle.

use super::{BATCH, one_by_one};
use crate::memory::{Plain, recast, recast_slice};
use crate::simd::{SET_BITS, Simd, window, window_mut};

/// Tracing costs more for each index in a longer chunk, and closing the holes in a shorter one.
pub const CHUNK: usize = 64;
/// Slots whose holes are closed at once.
pub const STRETCH: usize = 32;
/// So much of the list's front fits a vector that can be shuffled.
pub const NEAR: usize = 16;
/// Where the list ends and a chunk's copies begin. There is room on both sides for any slot that
/// an index and its counter can name, so that none needs a check.
const END: usize = STRETCH + 256;
const SLOTS: usize = END + 256;
/// With fewer indices, most lanes would be traced in vain.
const MIN_COUNT: usize = 200;
/// Indices that are traced side by side, to hide the latency of each step.
const TRACED: usize = 4;

/// For each index below `NEAR`, the shuffle that moves its byte to the end.
pub static MOVES: [[u8; NEAR]; NEAR] = {
    let mut moves = [[0; NEAR]; NEAR];
    let mut entry = 0;
    while entry < NEAR * NEAR {
        let (index, to) = (entry / NEAR, entry % NEAR);
        let moved = NEAR - 1 - index;
        moves[index][to] = if to == NEAR - 1 { moved } else { to + (to >= moved) as usize } as u8;
        entry += 1;
    }
    moves
};

/// Vectors of `LANES` bytes.
pub trait ChunkLanes<const LANES: usize>: Simd {
    type Bytes: Copy + Plain;

    /// Lane `i` of row `j` is the index `chunks[i][start + j]`, in a form that suits `pass`.
    fn transpose(self, chunks: &[[u8; CHUNK]; LANES], start: usize) -> [Self::Bytes; 16];

    /// Adds 1 to `counter`, which is 1 to `CHUNK`, where `index - counter < earlier`.
    fn pass(self, counter: Self::Bytes, index: Self::Bytes, earlier: Self::Bytes) -> Self::Bytes;

    /// Bit `i` says that `flags[i]` is 255 and not 0.
    fn mask(self, flags: &[u8; STRETCH]) -> u32;

    /// Moves the byte that each index names to the end of `near`, and gives those bytes.
    fn move_near(self, near: &mut [u8; NEAR], indices: &[u8; NEAR]) -> [u8; NEAR];
}

/// Replaces each index by a counter: 1 more than the times that it falls.
///
/// An index is followed backwards through the moves before it. It falls by 1 at each move of a byte
/// that was not in front of its own. Below 0 it goes on falling, and so names one of the copies.
#[inline(always)]
fn trace<const LANES: usize, S: ChunkLanes<LANES>>(simd: S, rows: &mut [S::Bytes; CHUNK]) {
    let mut rows = rows.as_chunks_mut::<TRACED>().0;
    while let Some((own, earlier)) = rows.split_last_mut() {
        let mut counters = [recast([1u8; LANES]); TRACED];
        for nth in 0..TRACED {
            for earlier in (0..nth).rev() {
                counters[nth] = simd.pass(counters[nth], own[nth], own[earlier]);
            }
        }
        for earlier in earlier.iter().rev() {
            for &earlier in earlier.iter().rev() {
                for nth in 0..TRACED {
                    counters[nth] = simd.pass(counters[nth], own[nth], earlier);
                }
            }
        }
        (*own, rows) = (counters, earlier);
    }
}

struct AppendedList {
    /// Back to front. Between chunks it is the 256 slots before `END`.
    bytes: [u8; SLOTS],
    /// 0 for a hole, and otherwise 255.
    kept: [u8; SLOTS],
}

impl AppendedList {
    /// Decodes a chunk whose indices are all below `NEAR`, with a shuffle for each.
    #[inline(always)]
    fn shuffle<const LANES: usize>(
        &mut self,
        simd: impl ChunkLanes<LANES>,
        chunk: &mut [u8; CHUNK],
    ) {
        let mut near = *window(&self.bytes, END - NEAR);
        for indices in chunk.as_chunks_mut().0 {
            *indices = simd.move_near(&mut near, indices);
        }
        *window_mut(&mut self.bytes, END - NEAR) = near;
    }

    /// Copies the byte of each index to the end. `counter(nth)` is what `trace` found for it.
    #[inline(always)]
    fn append(&mut self, chunk: &[u8; CHUNK], counter: impl Fn(usize) -> u8) {
        // Stores to the same cache line are faster when no others come between them.
        for start in (0..CHUNK / 8).map(|eighth| 8 * eighth) {
            let mut slots = [0; 8];
            for (nth, slot) in (start..).zip(&mut slots) {
                // Index 0 names the last slot, and each fall names a later one.
                *slot = END - 1 - usize::from(chunk[nth]) + usize::from(counter(nth)) - 1;
                self.bytes[END + nth] = self.bytes[*slot];
            }
            for slot in slots {
                self.kept[slot] = 0;
            }
        }
    }

    /// No index of the chunk was above `bound`, so the slots before it have no holes.
    #[inline(always)]
    fn close_holes<const LANES: usize>(&mut self, simd: impl ChunkLanes<LANES>, bound: u8) {
        let first = (END - 1 - usize::from(bound)) / STRETCH;
        let mut len = first * STRETCH;
        for start in (first..(END + CHUNK) / STRETCH).map(|nth| nth * STRETCH) {
            let flags = core::mem::replace(window_mut(&mut self.kept, start), [u8::MAX; STRETCH]);
            let (mask, bytes) = (simd.mask(&flags), *window::<u8, STRETCH>(&self.bytes, start));
            // The last slot is never a hole, so the list is not yet whole.
            assert!(len < END);
            for (&eight, kept) in bytes.as_chunks().0.iter().zip(mask.to_le_bytes()) {
                *window_mut(&mut self.bytes, len) =
                    simd.shuffle(eight, SET_BITS[usize::from(kept)]);
                len += kept.count_ones() as usize;
            }
        }
        debug_assert_eq!(len, END);
    }
}

#[inline(always)]
pub fn decode<const LANES: usize, S: ChunkLanes<LANES>>(
    simd: S,
    front_first: &mut [u8; 256],
    used: usize,
    indices: &mut [u8; BATCH],
    count: usize,
) {
    if count < MIN_COUNT {
        return one_by_one(simd, front_first, used, indices, count);
    }
    // Index 0 changes nothing.
    indices[count..count.next_multiple_of(CHUNK)].fill(0);
    let mut list = AppendedList { bytes: [0; SLOTS], kept: [u8::MAX; SLOTS] };
    copy_reversed(front_first, window_mut(&mut list.bytes, END - 256));
    let mut rows = [recast([0u8; LANES]); CHUNK];
    // `left` counts the chunks from the first of these `LANES` on.
    let sets = indices.as_chunks_mut::<CHUNK>().0.as_chunks_mut::<LANES>().0;
    for (chunks, left) in sets.iter_mut().zip((1..=count.div_ceil(CHUNK)).rev().step_by(LANES)) {
        let mut bounds = [0; LANES];
        for (bound, chunk) in bounds.iter_mut().zip(&*chunks).take(left) {
            *bound = index_bound(chunk);
        }
        if bounds.iter().fold(0, |all, bound| all | bound) >= NEAR as u8 {
            for (nth, rows) in rows.as_chunks_mut().0.iter_mut().enumerate() {
                *rows = simd.transpose(chunks, 16 * nth);
            }
            trace(simd, &mut rows);
        }
        let counters: &[[u8; LANES]] = &recast_slice(&mut rows)[..CHUNK];
        for (lane, chunk) in chunks.iter_mut().enumerate().take(left) {
            if bounds[lane] < NEAR as u8 {
                list.shuffle(simd, chunk);
            } else {
                list.append(chunk, |nth| counters[nth][lane]);
                *chunk = *window(&list.bytes, END);
                list.close_holes(simd, bounds[lane]);
            }
        }
    }
    copy_reversed(window(&list.bytes, END - 256), front_first);
}

/// No index is greater than this, which is less than twice the greatest.
#[inline(always)]
fn index_bound(chunk: &[u8; CHUNK]) -> u8 {
    let all = chunk.as_chunks().0.iter().fold(0, |all, &eight| all | u64::from_ne_bytes(eight));
    [32, 16, 8].iter().fold(all, |all, half| all | all >> half) as u8
}

#[inline(always)]
fn copy_reversed(from: &[u8; 256], to: &mut [u8; 256]) {
    for (&from, to) in from.as_chunks().0.iter().rev().zip(to.as_chunks_mut().0) {
        *to = u64::from_le_bytes(from).to_be_bytes();
    }
}
