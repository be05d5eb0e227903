//! While a block looks repetitive, its runs are saved and its LF mapping is put off, since
//! [`by_words`] may invert it without one. These rules change only the time.

use crate::cpu::Tier;
use crate::decode::inverse_bwt::by_words::Run;
use crate::decode::lf_mapping::{self, LastColumn};
use crate::decode::rle2::{BATCH, Batch};
use crate::decode::running_sums::{RunningSums, WIDTH};
use crate::memory::Arena;
use crate::simd::Simd;

/// With shorter runs, on average, the plain walk is faster.
const ROWS_A_RUN: usize = 5;
/// A shorter block has little to gain, and would feel the cost of an attempt that fails.
const MIN_ROWS: usize = 8_000;

/// How many of a block's runs are saved.
#[derive(Clone, Copy, Default)]
pub struct Deferred {
    pub runs: usize,
}

impl Deferred {
    /// The most bytes that are saved of a block.
    pub const fn max_size(block_size: usize) -> usize {
        Self { runs: block_size / ROWS_A_RUN + BATCH }.size()
    }

    pub const fn size(self) -> usize {
        Arena::size::<Run>(self.runs)
    }

    /// Whether to go on saving a column that has `len` rows so far, and about so many `symbols` in
    /// all. A run takes one and a half symbols on average. The column's beginning may well have
    /// shorter runs than the whole, so some of the symbols are allowed for on top.
    pub fn is_promising(self, len: usize, symbols: usize, block_size: usize) -> bool {
        let max_runs = block_size / ROWS_A_RUN;
        len.max(symbols) >= MIN_ROWS
            && 2 * symbols <= 3 * max_runs
            && self.runs <= max_runs.min(len / 4 + symbols / 4)
    }
}

#[inline(always)]
fn save_on(_: impl Simd, column: &mut LastColumn, batch: &Batch, count: usize, runs: &mut [Run]) {
    let (bytes, positions) = (&batch.indices[..count], &batch.positions[..count]);
    let (first, later) = runs.split_at_mut(runs.len() + 1 - count);
    if let Some(run) = first.first_mut() {
        *run = Run::new(column.front(), positions[0] - column.len() as u32);
    }
    for (((run, &byte), start), end) in
        later.iter_mut().zip(bytes).zip(positions).zip(&positions[1..])
    {
        *run = Run::new(byte, end - start);
    }
    column.skip_to(positions[count - 1] as usize, bytes[count - 1]);
}

per_tier! {
    /// Saves the run that ends at each of the batch's first `count` positions. `runs` is one short
    /// if the first of them is empty.
    pub fn save(column: &mut LastColumn, batch: &Batch, count: usize, runs: &mut [Run])
        = save_on, up_to = avx2
}

#[inline(always)]
fn unpack_on(simd: impl RunningSums, runs: &[Run], start: u32, batch: &mut Batch) {
    // The last vector may sum stale lanes, whose results are not used.
    let ends = &mut batch.positions[1..=runs.len().next_multiple_of(WIDTH)];
    for ((run, byte), len) in runs.iter().zip(&mut batch.indices).zip(&mut *ends) {
        (*byte, *len) = (run.byte(), run.len());
    }
    simd.lens_to_ends(start, ends);
    batch.positions[0] = start;
}

per_tier! {
    /// Gives `batch` the bytes and positions of `runs`, which begin at the row `start`, and the
    /// position of their end.
    fn unpack(runs: &[Run], start: u32, batch: &mut Batch) = unpack_on, up_to = avx2
}

/// Writes the LF mapping of the saved `runs` after all. It uses `batch` as scratch.
pub fn write_links(
    tier: Tier,
    runs: &[Run],
    column: &mut LastColumn,
    batch: &mut Batch,
    links: &mut [u32],
) {
    let front = column.front();
    column.skip_to(0, front);
    for runs in runs.chunks(BATCH - WIDTH) {
        unpack(tier, runs, column.len() as u32, batch);
        batch.indices[runs.len()] = front;
        lf_mapping::write(tier, column, &batch.indices[..=runs.len()], &batch.positions, links);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::test_data::Random;

    #[test]
    fn every_tier_unpacks_runs_over_an_old_batch() {
        let mut random = Random::new(5);
        for count in (1..20).chain([BATCH - WIDTH]) {
            let bytes = random.bytes(count, 256);
            let (mut runs, mut positions) = (Vec::new(), vec![77]);
            for (nth, &byte) in bytes.iter().enumerate() {
                runs.push(Run::new(byte, 1 + random.below(200) as u32));
                positions.push(positions[nth] + runs[nth].len());
            }
            for tier in Tier::all() {
                let mut batch = Batch { indices: [9; BATCH], positions: [u32::MAX; BATCH] };
                unpack(tier, &runs, 77, &mut batch);
                assert_eq!(batch.indices[..count], bytes, "{tier:?}");
                assert_eq!(batch.positions[..=count], positions, "{tier:?}");
            }
        }
    }
}
