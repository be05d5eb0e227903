//! Bounds the work that looking ahead can waste.
//!
//! A magic may be false, and a caller may stop early, so any job can be in vain. Speculative jobs
//! are limited until earlier results have been used, and stop while waste exceeds a small share of
//! the useful work. Work is counted in bytes of a block's text, which `store.rs` defines.

/// The fixed work of any block, however short: building its Huffman tables.
pub const BLOCK_OVERHEAD: usize = 1000;
/// The least work of any job: handing it to a worker and back.
const LEAST_JOB_COST: usize = 16_000;
/// The number of jobs that may be under way before any result is used. They keep two workers busy.
const FIRST_JOBS: u64 = 3;
/// One more job may be under way each time this many full blocks are used with no waste between
/// them.
const BLOCKS_PER_JOB: u64 = 2;
/// The work of this many full blocks may be wasted before any is useful.
const FREE_BLOCKS: u64 = 2;
/// The useful work that allows one unit of waste. A byte of a periodic block can take a tenth of
/// the time of a false block's byte. Even then, the wasted time must stay under half of the useful
/// time.
const USEFUL_PER_WASTED: u64 = 32;

/// The jobs that workers have run and the work in them, for tests of the bound on waste.
#[derive(Clone, Copy, Default, Debug)]
pub struct WorkDone {
    pub jobs: u64,
    pub work: u64,
}

#[derive(Default)]
pub struct WasteBudget {
    useful: u64,
    wasted: u64,
    /// Useful work since the last job that was in vain, wholly or in part.
    streak: u64,
    pub effort: WorkDone,
}

impl WasteBudget {
    /// Counts a block that the parser has passed as useful work, whoever decoded it.
    pub fn earn(&mut self, work: usize) {
        self.useful += work as u64;
        self.streak += work as u64;
    }

    /// Accounts for a finished job that did `work`, of which the parser used the amount `used`.
    pub fn settle(&mut self, work: usize, used: usize) {
        self.effort.jobs += 1;
        self.effort.work += work as u64;
        self.wasted += work.max(LEAST_JOB_COST).saturating_sub(used) as u64;
        // A small job that was wholly used is no sign of false magics, so the streak goes on.
        if work > used {
            self.streak = 0;
        }
    }

    /// How many jobs may be under way.
    pub fn jobs_allowed(&self, block_size: usize) -> u64 {
        let block = block_size as u64;
        if self.wasted > FREE_BLOCKS * block + self.useful / USEFUL_PER_WASTED {
            return 0;
        }
        FIRST_JOBS + self.streak / (BLOCKS_PER_JOB * block)
    }
}
