//! Locates the first block of a range: the first that begins at or after some byte.
//!
//! A magic proves nothing, and neither does a right CRC, since a valid block can hold whole false
//! ones. What is certain is that exactly one true block *covers* the byte: it begins before the byte
//! and leads to it or beyond. So the search tries every magic at which that block could begin. If all
//! valid blocks that cover the byte lead to the same place, that place is the answer.
//!
//! If they disagree, or false blocks overlap so much that trying them all would take too long, the
//! search starts further back, where it can be sure, and follows the true blocks from there. The
//! start of the file is always such a place. So the work is at worst linear in the file, and only
//! a crafted file takes more than a few blocks' time.
//!
//! The answer is exact whenever the file is undamaged before the byte. So of adjoining ranges, those
//! up to the first damage have the right blocks, and the last of those meets the damage. After
//! damage the answer is a best effort.

use super::walker::{Lead, Walker};
use super::{ReadError, Salvage, Salvaged};
use crate::decode::magic::Magic;
use crate::format::{Level, MAX_BLOCK_BYTES, MAX_SYMBOLS, MAX_TABLES};
use crate::pipeline::{Pipeline, Settings, Supply};
use crate::pool::NoThreads;

/// The most bytes that a block has before its code lengths: the fixed fields, the symbol map, and
/// 32,767 selectors of 6 bits.
const MAX_BYTES_BEFORE_LENGTHS: u64 = 25_000;
/// The most bytes that a block has after its code lengths: a code of 20 bits for each row and for
/// the end of the block. The margin covers a false magic that begins in the trailer.
const MAX_BYTES_AFTER_LENGTHS: u64 = Level::MAX.block_size() as u64 * 20 / 8 + 32;
/// The code lengths can be padded without limit, by steps up (`10`) and down (`11`). A zero follows
/// a zero there only in a table's first length, which has 5 bits, or where a symbol's length ends.
const MAX_ZERO_PAIRS_IN_LENGTHS: u32 = (MAX_TABLES * (5 + MAX_SYMBOLS)) as u32;
/// The most bytes that one step of the search for the start of such padding looks at.
pub const LARGEST_BACKWARD_STEP: u64 = 1 << 20;

/// The work that a survey may do for each bit that it looks back. A row of the smallest true blocks
/// takes about 4.
const WORK_PER_BIT: u64 = 6;
/// Further work, which is enough to skim and check the largest block that has no padding.
const WORK_FOR_COVERING_BLOCK: u64 = 4 * 8 * MAX_BLOCK_BYTES as u64;

/// What the blocks before a bit say about the first block from that bit on.
enum Verdict {
    /// They all agree.
    Sure(Lead),
    /// False blocks leave it open. None of the blocks in question begins before `floor`.
    Unsure { floor: u64, best_guess: Option<Lead> },
    /// No valid block covers the bit, so there is damage before it.
    Damage,
}

/// Whether a block with this lead covers `bit`, given that it begins before it.
fn reaches(lead: Lead, bit: u64) -> bool {
    lead.is_none_or(|next| next >= bit)
}

impl Walker<'_, '_> {
    /// The first block that begins at or after byte `offset`.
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

    /// Goes back from `floor`, twice as far each time, until a survey is sure, and follows the blocks
    /// from there to `wanted`. It returns `None` if it meets damage.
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

    /// Goes from the true block at `lead` to the first from bit `wanted` on. It returns `None` if it
    /// meets damage.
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

    /// A bit at or before the start of the true block that covers `wanted`. It returns 0 if the start
    /// of the file is in reach, and `None` if there can be no such block.
    ///
    /// Any number of empty streams may lie between that block and `wanted`. They hold no block magic,
    /// so the last block magic before `wanted` is the block's own, or lies within it.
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
        // Such a block's code lengths end after this byte. Go back for as long as the bytes could
        // be code lengths, which in ordinary data is under a kilobyte.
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
