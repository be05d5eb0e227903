//! Locates the first block of a range: the first that begins at or after some byte.
//!
//! A magic proves nothing, and neither does a right CRC, since a valid block can hold whole false
//! blocks. What is certain is that exactly one true block *covers* the byte: that block begins
//! before the byte, and the next block does not. So the search tries every magic at which the
//! covering block could begin. We call this a *survey*. If all valid blocks that cover the byte
//! lead to the same place, that place is the answer.
//!
//! Those blocks may disagree, or false blocks may overlap so much that trying them all would take
//! too long. The search then goes back to a place where a survey is sure, and follows the true
//! blocks from there. The start of the file is always such a place. So the work is at worst linear
//! in the file, and only a crafted file takes longer than decoding a few blocks.
//!
//! The answer is exact whenever the file is undamaged before the byte. So when a file is split into
//! adjoining ranges, every range up to the first damage gets the right blocks, and the last of
//! those ranges meets the damage. After damage the answer is a best effort.

use super::walker::{Lead, Walker};
use super::{ReadError, Salvage, Salvaged};
use crate::decode::magic::Magic;
use crate::format::{Level, MAX_BLOCK_BYTES, MAX_SYMBOLS, MAX_TABLES};
use crate::pipeline::{Pipeline, Settings, Supply};
use crate::pool::NoThreads;

/// The most bytes that a block has before its code lengths: the fixed fields, the symbol map, and
/// 32,767 selectors of 6 bits.
const MAX_BYTES_BEFORE_LENGTHS: u64 = 25_000;
/// The most bytes that a block has after its code lengths: at most one code of 20 bits for each
/// byte of the block size, and 32 bytes more. Those 32 hold the end-of-block code and the stream's
/// trailer. The trailer counts because the search may measure back from a false magic that begins
/// in it, and must still reach the start of the block.
const MAX_BYTES_AFTER_LENGTHS: u64 = Level::MAX.block_size() as u64 * 20 / 8 + 32;
/// The code lengths can be padded without limit, by steps up (`10`) and down (`11`). Within the
/// code lengths, two zero bits are adjacent only in a table's first length, which has 5 bits, or
/// where a symbol's length ends. So bytes with more such pairs than this are not all code lengths.
const MAX_ZERO_PAIRS_IN_LENGTHS: u32 = (MAX_TABLES * (5 + MAX_SYMBOLS)) as u32;
/// The most bytes that one step of the search for the start of such padding looks at.
pub const LARGEST_BACKWARD_STEP: u64 = 1 << 20;

/// The work, in the units of `Walker::work`, that a survey may do for each bit that it looks back.
/// A sequence of the smallest true blocks takes about 4.
const WORK_PER_BIT: u64 = 6;
/// A survey's fixed allowance of work, in addition to `WORK_PER_BIT`. It is enough to skim and
/// check the largest block that has no padding.
const WORK_FOR_COVERING_BLOCK: u64 = 4 * 8 * MAX_BLOCK_BYTES as u64;

/// What the blocks before a bit say about the first block from that bit on.
enum Verdict {
    /// All valid blocks that cover the bit lead to this place.
    Sure(Lead),
    /// Valid blocks disagree, or the survey ran out of its allowance of work. No block that could
    /// cover the bit begins before `floor`.
    Unsure { floor: u64, best_guess: Option<Lead> },
    /// No valid block covers the bit, so there is damage before it.
    Damage,
}

/// Whether a block that begins before `bit`, and has this lead, covers `bit`.
fn reaches(lead: Lead, bit: u64) -> bool {
    lead.is_none_or(|next| next >= bit)
}

impl Walker<'_, '_> {
    /// The first block that begins at or after byte `offset`, or `None` if no block does.
    pub fn locate(&mut self, offset: u64) -> Result<Lead, ReadError> {
        if offset == 0 {
            return self.first_block();
        } else if offset >= self.file.len() {
            return Ok(None);
        }
        let wanted = 8 * offset;
        let found = match self.survey(wanted)? {
            Verdict::Sure(lead) => Some(lead),
            Verdict::Unsure { floor, best_guess } => self.settle(floor, wanted)?.or(best_guess),
            Verdict::Damage => None,
        };
        found.map_or_else(|| self.next_valid_block(offset), Ok)
    }

    /// Tries every block that could cover bit `wanted`.
    fn survey(&mut self, wanted: u64) -> Result<Verdict, ReadError> {
        let Some(floor) = self.earliest_covering_block(wanted)? else { return Ok(Verdict::Damage) };
        if floor == 0 {
            let first = self.first_block()?;
            if let Some(lead) = self.follow(first, wanted)? {
                return Ok(Verdict::Sure(lead));
            }
        }
        let work_limit = self.work + WORK_PER_BIT * (wanted - floor) + WORK_FOR_COVERING_BLOCK;
        let (mut from, mut best_guess) = (floor, None);
        while let Some(bit) = self.block_magic_in(from..wanted)? {
            from = bit + 1;
            if self.work > work_limit {
                return Ok(Verdict::Unsure { floor, best_guess });
            }
            let Some(end) = self.skim(bit)? else { continue };
            let lead = self.lead_from(end)?;
            if reaches(lead, wanted) && best_guess != Some(lead) && self.check(bit, None)?.is_ok() {
                if best_guess.is_some() {
                    return Ok(Verdict::Unsure { floor, best_guess });
                }
                best_guess = Some(lead);
            }
        }
        Ok(best_guess.map_or(Verdict::Damage, Verdict::Sure))
    }

    /// Surveys places before `floor`, twice as far back each time, until a survey is sure. Then
    /// follows the blocks from there to `wanted`. Returns `None` if it meets damage.
    fn settle(&mut self, mut floor: u64, wanted: u64) -> Result<Option<Lead>, ReadError> {
        // A survey whose floor is 0 is unsure only after it has met damage.
        while floor > 0 {
            match self.survey(floor.saturating_sub(wanted - floor).max(1))? {
                Verdict::Sure(lead) => return self.follow(lead, wanted),
                Verdict::Unsure { floor: earlier, .. } => floor = earlier,
                Verdict::Damage => break,
            }
        }
        Ok(None)
    }

    /// Follows the blocks from the true block at `lead` to the first block that begins at or after
    /// bit `wanted`. Returns `None` if it meets damage.
    fn follow(&mut self, mut lead: Lead, wanted: u64) -> Result<Option<Lead>, ReadError> {
        let mut last = None;
        while let Some(bit) = lead.filter(|&bit| bit < wanted) {
            let end = if self.has_block_at(bit)? { self.skim(bit)? } else { None };
            let Some(end) = end else { return Ok(None) };
            (last, lead) = (Some(bit), self.lead_from(end)?);
        }
        // A damaged block may seem to end anywhere, even beyond the valid block after it.
        let is_valid = last.map_or(Ok(true), |bit| self.check(bit, None).map(|it| it.is_ok()))?;
        Ok(is_valid.then_some(lead))
    }

    /// A bit at or before the start of the true block that covers `wanted`. Returns 0 if that block
    /// could begin as early as the file does. Returns `None` if no magic lies near enough for any
    /// block to cover `wanted`.
    ///
    /// Any number of empty streams may lie between that block and `wanted`. They hold no block
    /// magic, so the last block magic before `wanted` is the block's own, or is a false one within
    /// the block or its trailer.
    fn earliest_covering_block(&mut self, mut wanted: u64) -> Result<Option<u64>, ReadError> {
        loop {
            let floor = self.earliest_block_holding(wanted)?;
            if floor == 0 {
                return Ok(Some(0));
            }
            let (mut from, mut first_magic, mut last_block) = (floor, None, None);
            while let Some((bit, magic)) = self.magic_in(from..wanted)? {
                (from, first_magic) = (bit + 1, first_magic.or(Some(bit)));
                last_block = (magic == Magic::Block).then_some(bit).or(last_block);
            }
            match (last_block, first_magic) {
                (Some(bit), _) => return self.earliest_block_holding(bit).map(Some),
                (None, Some(trailer)) => wanted = trailer,
                (None, None) => return Ok(None),
            }
        }
    }

    /// A bit at or before the start of every block that holds `bit`.
    fn earliest_block_holding(&mut self, bit: u64) -> Result<u64, ReadError> {
        // The code lengths of such a block cannot end before this byte. Go back for as long as the
        // bytes could be code lengths, which in ordinary data is under a kilobyte.
        let mut byte = (bit / 8).saturating_sub(MAX_BYTES_AFTER_LENGTHS);
        let (mut zero_pairs, mut step) = (0, 1 << 11);
        while byte > 0 && zero_pairs <= MAX_ZERO_PAIRS_IN_LENGTHS {
            let start = byte.saturating_sub(step);
            let bytes = self.file.view(start, step)?.before(byte).bytes;
            zero_pairs += bytes.iter().map(|it| (!it & !it >> 1).count_ones()).sum::<u32>();
            (byte, step) = (start, LARGEST_BACKWARD_STEP.min(2 * step));
        }
        Ok(8 * byte.saturating_sub(MAX_BYTES_BEFORE_LENGTHS))
    }

    /// The first block that salvage finds from byte `offset` on.
    fn next_valid_block(&mut self, offset: u64) -> Result<Lead, ReadError> {
        let settings = Settings { tier: self.tier, ..Settings::default() };
        let (mut salvage, mut position) = (Salvage::<NoThreads>::new(settings, false), offset);
        loop {
            let view = self.file.view(position, 1)?;
            let supply = if view.bytes.is_empty() { Supply::Ended } else { Supply::Paused };
            let mut input = view.bytes;
            match salvage.next(&mut input, supply)? {
                Some(Salvaged::Block(block)) => return Ok(Some(8 * offset + block.bits.start)),
                Some(Salvaged::End(_)) => return Ok(None),
                _ => position = view.end() - input.len() as u64,
            }
        }
    }
}
