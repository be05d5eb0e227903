//! Chooses from a sample of a block's runs whether to invert it by words, and how. These rules
//! change only the time.

use super::Run;

/// Runs that are looked at.
const SAMPLES: usize = 1024;
/// With a greater share of short rows, in percent, the plain walk is faster.
const MAX_SHORT_SHARE: usize = 45;
/// In markup and logs, strips of under 64 rows would split more towers than their rows are worth.
const USUAL_STRIP_BITS: u32 = 6;
/// Near copies of one text, such as the revisions of a page, have about a row for each copy in every
/// run. Their towers seldom split, so nearly every run is worth making a strip.
const COPIES_STRIP_BITS: u32 = 3;
/// A block counts as near copies if its runs have so many rows on average, and a third of them
/// have `COPIES_RUN` or more.
const COPIES_MEAN_RUN: usize = 20;
const COPIES_RUN: u32 = 10;
/// If the usual strips leave a smaller share of short rows, in percent, shorter ones gain nothing.
const COPIES_SHORT_SHARE: usize = 8;
/// In a step, one tower passes one strip. That takes as long as the plain walk does for so many
/// rows.
const ROWS_A_STEP: usize = 6;
/// The towers may take so many steps for each run. Real files need under ten. A string that repeats
/// back to back can need a step for each byte of the repeated stretch, and such a block soon falls
/// back to the plain walk.
const STEPS_A_RUN: usize = 32;
/// The limit on steps also grows by one for every so many rows. If the towers are then abandoned,
/// those steps cost little beside the plain walk that follows.
const ROWS_A_FREE_STEP: usize = 256;

#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub rows: usize,
    pub origin: usize,
    /// A run of `1 << strip_bits` rows or more is a strip.
    pub strip_bits: u32,
    /// After every so many strips, one long run is not made a strip, and its rows count as short.
    /// Such a run is called a base, because a wide tower begins from it. Towers split but never
    /// merge, so without bases, near copies would be followed a few rows at a time.
    pub strips_a_base: usize,
    pub max_steps: usize,
}

impl Plan {
    /// Gives `None` if the plain walk would be faster. `runs` is the whole last column.
    pub fn choose(runs: &[Run], rows: usize, origin: usize) -> Option<Self> {
        let stride = runs.len().div_ceil(SAMPLES);
        let (mut short_rows, mut copies_runs) = (0, 0);
        for len in runs.iter().step_by(stride).map(|run| run.len()) {
            short_rows += if len >> USUAL_STRIP_BITS == 0 { stride * len as usize } else { 0 };
            copies_runs += if len >= COPIES_RUN { stride } else { 0 };
        }
        let mean_run = rows / runs.len();
        let is_copies = mean_run >= COPIES_MEAN_RUN
            && 3 * copies_runs >= runs.len()
            && short_rows >= rows * COPIES_SHORT_SHARE / 100;
        let (strip_bits, strips_a_base) = match is_copies {
            // With more copies, each tower is wider and each step moves more rows, so the bases can
            // lie further apart.
            true => (COPIES_STRIP_BITS, (mean_run / 2).clamp(32, 256)),
            false => (USUAL_STRIP_BITS, 128),
        };
        let max_steps =
            (STEPS_A_RUN * runs.len() + rows / ROWS_A_FREE_STEP).min(rows / ROWS_A_STEP);
        (is_copies || short_rows <= rows * MAX_SHORT_SHARE / 100).then_some(Self {
            rows,
            origin,
            strip_bits,
            strips_a_base,
            max_steps,
        })
    }

    /// The longest run that may be a base. Every row of a base is walked, so it must be a small
    /// part of the block.
    pub fn longest_base(self) -> u32 {
        (self.rows / 64) as u32
    }

    /// Whether to go on, given the exact count of short rows. The estimate in `choose` misses long
    /// runs that are not made strips, such as the origin's. The limit is higher here, because the
    /// time for finding the strips is already spent.
    pub fn allows(self, short_rows: usize) -> bool {
        short_rows <= self.rows * (MAX_SHORT_SHARE + 10) / 100
    }
}
