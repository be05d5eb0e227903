//! Finds the first block at or after any byte.
//!
//! A magic proves nothing, so the search looks back for a valid block that leads past that byte.
//! The earliest wins, because a block can hold a whole false one. If there is none, it gives the
//! next valid block, and so passes a whole row of damaged ones.
//!
//! A salvage walk therefore searches only from the byte after the damage that a valid block leads
//! to. The look back ends at such a block, since a file can have damage every few bytes. So the walk
//! decodes a block at most twice, and skims it once.

use super::checker::most_inversion_work;
use super::{Checker, MAX_BLOCK_BYTES, after_block, bit_len, first_in_stream, has_block_magic};
use crate::cpu::Tier;
use crate::decode::Stop;
use crate::decode::magic::{self, Magic};
use crate::format::MAGIC_BITS;

const LOOK_BACK: u64 = 8 * MAX_BLOCK_BYTES as u64;
/// The work for trying the blocks that may lead past the byte: enough to skim and check the largest.
const BUDGET: u64 = 4 * LOOK_BACK;
/// How often, on average, the look back may skim each bit. Only false blocks overlap; a row of bare
/// magics comes to a little over 2.
const MAX_OVERLAP: u64 = 3;
/// What looks like damage may be planted inside a valid block, so a search goes on for this much
/// work, divided by the file's length. A walk searches once in over 20 bytes, so all of its searches
/// together add at most a twentieth of this.
pub(super) const SPARE_WORK: u64 = 1 << 28;

pub(super) fn find(checker: &mut Checker, file: &[u8], offset: usize) -> Option<u64> {
    find_with_spare(checker, file, offset, SPARE_WORK / file.len() as u64)
}

/// For a search that is no step of a walk: it looks as far back past damage as it does without.
pub(super) fn find_once(checker: &mut Checker, file: &[u8], offset: usize) -> Option<u64> {
    find_with_spare(checker, file, offset, 2 * BUDGET)
}

fn find_with_spare(checker: &mut Checker, file: &[u8], offset: usize, spare: u64) -> Option<u64> {
    let wanted = 8 * offset as u64;
    let Some(nearest) = last_block_magic(checker, file, wanted.saturating_sub(LOOK_BACK), wanted)
    else {
        // Only empty streams come before the first block, and they hold no block magic.
        let first = first_in_stream(file, 0);
        return if reaches(first, wanted) {
            first
        } else {
            next_valid_block(checker, file, wanted)
        };
    };
    let Survey { earliest, work_limit } = survey(checker, file, nearest, wanted, spare);
    follow_valid_block(checker, file, earliest, wanted, work_limit)
        .unwrap_or_else(|| next_valid_block(checker, file, wanted))
}

/// "No further block" comes after every bit.
fn reaches(next: Option<u64>, bit: u64) -> bool {
    next.is_none_or(|next| next >= bit)
}

struct Survey {
    /// No block that begins before this bit need be tried.
    earliest: u64,
    work_limit: u64,
}

/// Skims the blocks before bit `wanted`, from the one at `nearest` backwards, and none past that bit.
fn survey(checker: &mut Checker, file: &[u8], nearest: u64, wanted: u64, spare: u64) -> Survey {
    let floor = wanted.saturating_sub(LOOK_BACK);
    let (mut candidate, mut earliest, mut skimmed) = (Some(nearest), wanted, 0);
    let (mut valid_before, mut work_limit) = (None, None);
    while let Some(bit) = candidate {
        let (end, result) = checker.skim(up_to(file, wanted), bit);
        let next = result.map(|_| after_block(file, end));
        skimmed += next.map_or(end, |next| next.unwrap_or(wanted)).min(wanted) - bit;
        let mut is_damage = false;
        match next {
            Err(Stop::Corrupt) => {}
            Ok(Some(next)) if next < wanted - 8 => {}
            Ok(Some(next)) if next < wanted => {
                if work_limit.is_none() && valid_before != Some(next) {
                    is_damage = !has_block_magic(file, next) || checker.check(file, next).is_err();
                    valid_before = Some(next);
                }
            }
            Ok(_) | Err(Stop::NeedInput) => earliest = bit,
        }
        // Overlapping false blocks may hide the block that leads to damage.
        if is_damage || skimmed > MAX_OVERLAP * (wanted - bit) + spare {
            work_limit.get_or_insert(checker.work + spare / 2);
        }
        let affordable = work_limit.map_or(LOOK_BACK, |limit| checker.affordable_bits(limit));
        candidate =
            last_block_magic(checker, file, wanted.saturating_sub(affordable).max(floor), bit);
    }
    Survey { earliest, work_limit: checker.work + work_limit.map_or(BUDGET, |_| spare / 2) }
}

/// Where the first valid block in `from..wanted` leads, of those that lead past `wanted`.
fn follow_valid_block(
    checker: &mut Checker,
    file: &[u8],
    mut from: u64,
    wanted: u64,
    work_limit: u64,
) -> Option<Option<u64>> {
    while from < wanted && checker.affordable_bits(work_limit) > 0 {
        let bit = next_block_magic(checker.tier, with_magics_before(file, wanted), from)
            .filter(|&bit| bit < wanted)?;
        let affordable = up_to(file, bit.saturating_add(checker.affordable_bits(work_limit) / 2));
        from = bit + 1;
        let (end, Ok(rows)) = checker.skim(affordable, bit) else { continue };
        let next = after_block(file, end);
        if !reaches(next, wanted) {
            // A block that ends just where another begins holds only false ones.
            from = next.filter(|&next| has_block_magic(file, next)).unwrap_or(from);
        } else if end - bit + most_inversion_work(rows) <= checker.affordable_bits(work_limit)
            && checker.check(file, bit).is_ok()
        {
            return Some(next);
        }
    }
    None
}

fn next_valid_block(checker: &mut Checker, file: &[u8], wanted: u64) -> Option<u64> {
    let (work_before, mut has_looked_back) = (checker.work, false);
    let (mut last, mut bit) = (wanted, next_block_magic(checker.tier, file, wanted)?);
    checker.renew_credit();
    while checker.check_next(file, bit, bit - last).is_err() {
        // From here on a valid block may be missed, so first do as much work again to find the
        // block that holds all these false ones.
        if checker.is_short_of_credit() && !core::mem::replace(&mut has_looked_back, true) {
            let (floor, work_limit) =
                (wanted.saturating_sub(LOOK_BACK), 2 * checker.work - work_before);
            if let Some(next) = follow_valid_block(checker, file, floor, wanted, work_limit) {
                return next;
            }
        }
        (last, bit) = (bit, next_block_magic(checker.tier, file, bit + 1)?);
    }
    Some(bit)
}

/// The bytes that hold the bits before `bit`.
fn up_to(file: &[u8], bit: u64) -> &[u8] {
    &file[..bit.min(bit_len(file)).div_ceil(8) as usize]
}

/// As much of the file as holds every magic that begins before `bit`.
fn with_magics_before(file: &[u8], bit: u64) -> &[u8] {
    up_to(file, bit + u64::from(MAGIC_BITS))
}

pub(super) fn next_block_magic(tier: Tier, file: &[u8], mut from: u64) -> Option<u64> {
    loop {
        match magic::scan(tier, file, from)? {
            (bit, Magic::Block) => return Some(bit),
            (bit, Magic::End) => from = bit + 1,
        }
    }
}

/// The last block magic that begins in `floor..end`. Scans go forwards, so it makes ever longer
/// ones, and its work is in proportion to the distance.
fn last_block_magic(checker: &mut Checker, file: &[u8], floor: u64, mut end: u64) -> Option<u64> {
    let mut span = 256;
    while end > floor {
        let (start, seen) = (end.saturating_sub(span).max(floor), with_magics_before(file, end));
        let next = |from| next_block_magic(checker.tier, seen, from).filter(|&bit| bit < end);
        let last = core::iter::successors(next(start), |&bit| next(bit + 1)).last();
        checker.count_scan(end - start);
        if last.is_some() {
            return last;
        }
        (end, span) = (start, 2 * span);
    }
    None
}
