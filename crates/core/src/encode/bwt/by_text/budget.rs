//! When to stop sorting by text, and leave ties to prefix doubling. These rules change only the time.
//!
//! A round by text is the cheaper, but gains a fixed number of bytes, so long repeats would take
//! quadratic time. Doubling also has a cost for every LMS suffix, tied or not, so it is worth some
//! work to do without it altogether.

/// Rounds that a chunk may have while they pay.
pub const ROUNDS: usize = 6;
/// What a round costs however few its ties are, counted in ties.
const ROUND_COST: usize = 16;
/// The first chunks may borrow this fraction of the whole block's allowance.
const ADVANCE: usize = 16;
/// A round that leaves no more than this fraction of its chunk tied is too cheap to give up.
const NEGLIGIBLE: usize = 32;

pub struct TextBudget {
    rounds: usize,
    rounds_left: usize,
    chunk_len: usize,
    /// Ties that may still go through rounds that do not pay, as long as doubling is not needed.
    /// Each suffix earns one, which is about what doubling would spend on it.
    allowance: usize,
}

impl TextBudget {
    /// `rounds` is [`ROUNDS`], or 0 to leave to doubling all that it can take.
    pub fn new(rounds: usize, suffixes: usize) -> Self {
        let allowance = suffixes / ADVANCE * rounds / ROUNDS;
        Self { rounds, rounds_left: 0, chunk_len: 0, allowance }
    }

    pub fn begin_chunk(&mut self, len: usize) {
        (self.rounds_left, self.chunk_len) = (self.rounds, len);
        self.allowance += len * self.rounds / ROUNDS;
    }

    /// Whether all of a chunk's ties get another round.
    pub fn grants_round(&mut self, tied: usize, doubling_is_needed: bool) -> bool {
        if self.rounds_left == 0 && !doubling_is_needed && self.allowance > tied + ROUND_COST {
            self.allowance -= tied + ROUND_COST;
            return true;
        }
        self.rounds_left > 0
    }

    /// A round pays if it settles a third of its ties.
    pub fn note_round(&mut self, tied: usize, still_tied: usize) {
        let pays = still_tied < tied * 2 / 3 || still_tied < self.chunk_len / NEGLIGIBLE;
        self.rounds_left = if pays { self.rounds_left.saturating_sub(1) } else { 0 };
    }
}
