//! While a block looks repetitive, its batches are saved and its LF mapping is put off, since
//! [`by_runs`] may invert it without one. These rules change only the time.

use crate::cpu::Tier;
use crate::decode::inverse_bwt::by_runs::{self, Size};
use crate::decode::lf_mapping::{self, LastColumn};
use crate::decode::rle2::{BATCH, Batch};
use crate::format::Level;
use crate::memory::{Arena, plain_struct};

/// With shorter runs, on average, the walk is faster.
const ROWS_A_RUN: usize = 24;
const _: () = assert!(Level::MAX.block_size() / ROWS_A_RUN <= by_runs::MAX_RUNS);
/// The same for the beginning of a column, which may well have shorter runs than the whole.
const ROWS_AN_EARLY_RUN: usize = 4;
/// A shorter block has little to gain, and would feel the cost of an attempt that fails.
const MIN_ROWS: usize = 16_000;

plain_struct! {
    struct SavedBatch {
        batch: Batch,
        count: u32,
    }
}

impl SavedBatch {
    fn bytes(&self) -> &[u8] {
        &self.batch.indices[..self.count as usize]
    }
}

/// How much of a block is saved.
#[derive(Clone, Copy, Default)]
pub struct Deferred {
    batches: usize,
    runs: usize,
}

impl Deferred {
    /// The most bytes that are saved of a block.
    pub const fn max_size(block_size: usize) -> usize {
        Arena::size::<SavedBatch>(Self::max_batches(block_size))
    }

    const fn max_batches(block_size: usize) -> usize {
        block_size / ROWS_A_RUN / BATCH + 1
    }

    pub fn size(self) -> usize {
        Arena::size::<SavedBatch>(self.batches)
    }

    /// Counts a batch of `count` runs that ends at row `len`, if it is worth saving.
    pub fn with_batch(self, count: usize, len: usize, block_size: usize) -> Option<Self> {
        let (batches, runs) = (self.batches + 1, self.runs + count);
        let has_room = batches <= Self::max_batches(block_size);
        (has_room && len >= MIN_ROWS.max(runs * ROWS_AN_EARLY_RUN))
            .then_some(Self { batches, runs })
    }

    /// Saves the batch that was counted last.
    pub fn save(self, batch: &Batch, count: usize, mut saved: Arena) {
        let saved = &mut saved.take::<SavedBatch>(self.batches)[self.batches - 1];
        saved.batch.indices[..count].copy_from_slice(&batch.indices[..count]);
        saved.batch.positions[..count].copy_from_slice(&batch.positions[..count]);
        saved.count = count as u32;
    }

    /// Writes the LF mapping of the saved batches after all.
    pub fn write_links(
        self,
        tier: Tier,
        mut saved: Arena,
        column: &mut LastColumn,
        links: &mut [u32],
    ) {
        column.set_len(0);
        for saved in saved.take::<SavedBatch>(self.batches) {
            lf_mapping::write(tier, column, saved.bytes(), &saved.batch.positions, links);
        }
    }

    /// The size of a whole column of `rows`, if it is worth inverting by its runs.
    pub fn column_size(self, rows: usize) -> Option<Size> {
        (self.runs * ROWS_A_RUN <= rows).then_some(Size { runs: self.runs, rows })
    }

    /// Each run's byte and end. The first run is of `front`.
    pub fn runs(self, mut saved: Arena, mut front: u8) -> impl Iterator<Item = (u8, u32)> {
        let batches = saved.take::<SavedBatch>(self.batches).iter();
        let starts = batches.flat_map(|saved| saved.bytes().iter().zip(&saved.batch.positions));
        starts.map(move |(&next, &end)| (core::mem::replace(&mut front, next), end))
    }
}
