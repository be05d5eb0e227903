//! When to stop sorting by text, and leave ties to prefix doubling. These rules change only the time.
//!
//! A round by text is the cheaper, but gains a fixed number of bytes, so long repeats would take
//! quadratic time. Doubling also has a cost for every LMS suffix, tied or not, so it is worth some
//! work to do without it altogether.

/// Rounds that a chunk may have while they pay.
const ROUNDS: usize = 6;
/// What a round costs however few its ties are, counted in ties.
const ROUND_COST: usize = 16;
/// The first chunks may borrow this fraction of the whole block's allowance.
const ADVANCE: usize = 16;
/// A round that leaves no more than this fraction of its chunk tied is too cheap to give up.
const NEGLIGIBLE: usize = 32;

/// Tests bend these, so that short texts take every path.
#[derive(Clone, Copy)]
pub struct Rules {
    /// See [`Budget::new`].
    pub rounds: usize,
    /// Whether to reduce a text even where that does not pay.
    pub always_reduce: bool,
}

pub const RULES: Rules = Rules { rounds: ROUNDS, always_reduce: false };

/// When to give up naming a text's LMS substrings, and sort its suffixes directly.
#[derive(Clone, Copy)]
pub struct Naming {
    /// The most names that may be given.
    pub capacity: usize,
    /// All the substrings, or `None` to go on as long as there are names.
    substrings: Option<usize>,
}

impl Naming {
    /// Bytes that hash collisions may compare, for each byte of the text. A fair hash needs under 2.
    pub const COLLISIONS: usize = 8;
    /// With fewer substrings, the tables cost more than they save.
    const MIN_SUBSTRINGS: usize = 4096;
    /// A name takes two bytes, and one value is kept for the origin.
    const MAX_NAMES: usize = u16::MAX as usize;
    /// New substrings that are no sign of anything yet.
    const GRACE: usize = 256;

    /// `fits` says whether there is the memory for so many names.
    pub fn new(rules: Rules, substrings: usize, fits: impl Fn(usize) -> bool) -> Option<Self> {
        let (least, mut capacity) = match rules.always_reduce {
            true => (2, substrings),
            false => (Self::MIN_SUBSTRINGS, substrings * 5 / 8),
        };
        if substrings < least {
            return None;
        }
        capacity = capacity.min(Self::MAX_NAMES);
        while !fits(capacity) {
            capacity = Some(capacity * 3 / 4).filter(|&capacity| capacity > 1)?;
        }
        Some(Self { capacity, substrings: (!rules.always_reduce).then_some(substrings) })
    }

    /// Whether `names` among the first `seen` substrings leave hope. The vocabulary of most texts
    /// grows no faster than their length to the power 3/4 (Heaps' law), and that of noise linearly.
    #[inline]
    pub fn may_go_on(self, names: usize, seen: usize) -> bool {
        let Some(all) = self.substrings else { return true };
        let fourth = |part: usize, whole: usize| {
            let ratio = part as f32 / whole as f32;
            (ratio * ratio * ratio, ratio)
        };
        let names = names.saturating_sub(Self::GRACE);
        let (cube, ratio) = fourth(names, self.capacity);
        names <= seen - seen / 8 && cube * ratio <= fourth(seen, all).0
    }
}

pub struct Budget {
    rounds: usize,
    rounds_left: usize,
    chunk_len: usize,
    /// Ties that may still go through rounds that do not pay, as long as doubling is not needed.
    /// Each suffix earns one, which is about what doubling would spend on it.
    allowance: usize,
}

impl Budget {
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
