//! The inverse BWT of a repetitive block, which walks only the rows of its short runs.
//!
//! In markup, records and logs, most rows lie in long runs of the last column, which are called
//! [`strips`]. A row outside every strip is a short row. The LF mapping leads from a short row
//! through some strips to another short row, and the bytes that it reads on the way are a word.
//!
//! An interval of rows that pass the same strips together is one of the [`towers`], and all its rows
//! have the same word. From the towers, each short row gets one of the [`links`]. The links are
//! walked, and [`spell`] copies the words to the text. The idea of leaving long runs out of the walk
//! is mibz2's.
//!
//! A word has at most `WORD` bytes. A tower that would pass more strips is cut: it ends on extra
//! short rows, from which a new tower goes on.
//!
//! In `nnbaaa`, with the mapping 4 5 3 0 1 2, let `nn` be a strip. Row 3 leads through row 0 to row 4,
//! and row 4 through row 1 to row 5, so both have the word `na`. From row 3 the walk reads `na`, `na`,
//! `a` and `b`, which are the words of `banana` from its end.

mod climb;
mod links;
mod plan;
mod spell;
mod strips;
#[cfg(test)]
mod tests;
mod towers;

pub use self::{plan::Plan, strips::Run};

use self::links::WordLinks;
use self::strips::{Directory, Strip, Survey};
use self::towers::{BYTE_WORDS, Towers, WORD};
use super::walk::Walk;
use super::{TEXT_START, repeat_cycle};
use crate::cpu::Tier;
use crate::memory::{Arena, recast_slice};

/// More towers would take longer to build than they save, and their words would fill the cache.
const MAX_TOWERS: usize = 1 << 14;
const _: () = assert!(WORD <= TEXT_START);

/// The bytes at the memory's start that end up as the text. Before that they hold links, and before
/// those the strips and their directory.
pub const fn text_size(rows: usize) -> usize {
    Arena::size::<u8>(TEXT_START + rows + spell::SLACK)
}

/// The room for the strips, and for their directory's windows.
fn strips_and_windows(plan: Plan, memory: &mut [u8]) -> (&mut [Strip], &mut [u16]) {
    let mut memory = Arena(&mut memory[..text_size(plan.rows)]);
    let windows = memory.take(Directory::windows(plan.rows, plan.strip_bits));
    (recast_slice(memory.0), windows)
}

/// A block whose strips are found.
pub struct Inverse {
    plan: Plan,
    survey: Survey,
    /// The most rows that can need links: those outside strips, and the extra rows of cuts.
    max_rows: usize,
    format: WordLinks,
    /// The room for towers, which is a power of two.
    capacity: usize,
}

impl Inverse {
    /// `runs` is the whole last column, with no empty run. `memory` has [`text_size`] bytes.
    pub fn begin(plan: Plan, runs: &mut [Run], memory: &mut [u8]) -> Self {
        /// Each cut needs one more tower. The cuts are not known yet, so one tower is reserved for
        /// every so many rows of the block.
        const ROWS_A_CUT: usize = 512;
        let survey = strips::find(plan, runs, strips_and_windows(plan, memory).0);
        // A tower is cut only after `WORD - 1` strips or more, and no row of a strip is passed
        // twice. So cuts add at most one row for every `WORD - 1` rows in strips.
        let max_rows = survey.short_rows + (plan.rows - survey.short_rows) / (WORD - 1);
        let format = WordLinks::new(max_rows);
        // The first numbers are reserved for the one-byte words, and each byte value can begin a
        // tower. Each strip can add three: one begins after the rows that the strip leads to, and
        // each of its two edges can split one.
        let wanted = 2 * BYTE_WORDS + 3 * survey.strips + plan.rows / ROWS_A_CUT;
        let capacity = wanted.next_power_of_two().min(format.words()).min(MAX_TOWERS);
        Self { plan, survey, max_rows, format, capacity }
    }

    /// Whether it is likely to be faster than the plain walk.
    pub fn is_promising(&self) -> bool {
        self.plan.allows(self.survey.short_rows)
    }

    fn links_size(&self) -> usize {
        Arena::size::<u32>(self.max_rows + links::SLACK).max(text_size(self.plan.rows))
    }

    /// The bytes that `finish` needs.
    pub fn memory_size(&self) -> usize {
        self.links_size() + Towers::size(self.capacity) + Walk::<u16>::scratch_size(self.max_rows)
    }

    /// Writes to the start of `memory` what [`super::invert`] would. If the block has too many
    /// towers or steps it gives `None`, and can still be abandoned.
    pub fn finish(&self, tier: Tier, runs: &[Run], memory: &mut [u8]) -> Option<()> {
        let (Self { plan, survey, format, .. }, mut memory) = (self, Arena(memory));
        let front: &mut [u8] = memory.take(self.links_size());
        let (strips, windows) = strips_and_windows(*plan, front);
        let directory = Directory::new(&strips[..=survey.strips], plan.strip_bits, windows);
        let mut towers = Towers::new(self.capacity, survey.short_rows, &mut memory);
        towers::build(tier, &mut towers, survey, directory, plan.max_steps)?;

        let links: &mut [u32] = recast_slice(front);
        links::write(tier, *format, &towers, runs, links);
        let last_word = format.word(links[survey.origin]);
        let mut walk = Walk::new(towers.rows, survey.origin, memory);
        if walk.is_one_piece() {
            walk.alone(format, links);
        } else {
            walk.in_lanes(format, links);
        }
        let start = TEXT_START - usize::from(towers.word_lens[last_word]);
        let end = spell::spell(tier, &walk, *format, &towers, front, start);
        repeat_cycle(front, start..end, plan.rows);
        Some(())
    }

    /// Leaves `runs` as `begin` found them.
    pub fn abandon(&self, runs: &mut [Run], memory: &mut [u8]) {
        strips::restore(runs, strips_and_windows(self.plan, memory).0);
    }
}
