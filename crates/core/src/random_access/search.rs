//! Finds the chain from an arbitrary byte.
//!
//! A magic proves nothing, so the search looks back for a sound block that leads past that byte.
//! The earliest wins, because a block can hold a whole false one. If damage leaves none, the next
//! magic must do.
//!
//! A caller steps over damage by searching from the byte after it, and a file can have damage every
//! few bytes. Two rules keep such a walk linear, and they apply only to a search from just after
//! damage. The look back ends soon after the nearest sound block. And after a long row of damaged
//! blocks, one step passes the rest of the row.

use super::{Checker, MAX_BLOCK_BYTES, after_block, bit_len, first_in_stream, next_block_magic};
use crate::format::MAGIC_BITS;

const LOOK_BACK: u64 = 8 * MAX_BLOCK_BYTES as u64;
/// The work that each pass of a search may do, which bounds its time in a crafted file.
const BUDGET: u64 = 16 * LOOK_BACK;
/// The damaged blocks in a row that each get a step, and the magics that are tried beyond the
/// nearest sound block.
pub(super) const ROW: usize = 32;

pub(super) fn find(checker: &mut Checker, file: &[u8], offset: usize) -> Option<u64> {
    let wanted = 8 * offset as u64;
    // Only empty streams come before the first place, and they hold no block magic.
    let nearest = last_block_magic(checker, file, wanted.saturating_sub(LOOK_BACK), wanted);
    let Some(nearest) = nearest else {
        let first = first_in_stream(file, 0);
        return if reaches(first, wanted) { first } else { next_block_magic(file, wanted) };
    };
    let Survey { earliest, is_in_long_row } = survey(checker, file, nearest, wanted);
    match follow_sound_block(checker, file, earliest, wanted) {
        Some(place) => place,
        None if is_in_long_row => next_sound_block(checker, file, wanted),
        None => next_block_magic(file, wanted),
    }
}

/// The end of the chain comes after every bit.
fn reaches(place: Option<u64>, bit: u64) -> bool {
    place.is_none_or(|place| place >= bit)
}

/// Where the block at `bit` leads, if its codes make sense.
fn skim_to_next(checker: &mut Checker, file: &[u8], bit: u64) -> Option<Option<u64>> {
    let end = checker.skim(file, bit)?;
    let next = after_block(file, end);
    checker.work += next.unwrap_or(bit_len(file)).saturating_sub(end);
    Some(next)
}

struct Survey {
    /// No block that begins before this bit need be tried.
    earliest: u64,
    is_in_long_row: bool,
}

/// Skims the blocks before bit `wanted`, from the one at `nearest` backwards.
fn survey(checker: &mut Checker, file: &[u8], nearest: u64, wanted: u64) -> Survey {
    let floor = wanted.saturating_sub(LOOK_BACK);
    let is_byte_before = |bit: u64| bit / 8 + 1 == wanted / 8;
    let magic_before = Some(nearest).filter(|&bit| is_byte_before(bit));
    let follows_bad_block = magic_before.is_some_and(|bit| checker.check(file, bit).is_err());

    let mut work_limit = checker.work + BUDGET;
    let (mut candidate, mut earliest) = (Some(nearest), wanted);
    let (mut tried, mut tried_before_sound) = (0, None);
    while let Some(bit) = candidate {
        match skim_to_next(checker, file, bit) {
            Some(Some(next)) if next < wanted && tried_before_sound.is_none() => {
                let is_sound = if follows_bad_block {
                    // These checks are few, and must not take the budget from the rest.
                    let work = checker.work;
                    let is_sound = tried <= ROW && checker.check(file, bit).is_ok();
                    work_limit += checker.work - work;
                    is_sound
                } else {
                    let leads_to_damage = is_byte_before(next) && magic_before != Some(next);
                    leads_to_damage && checker.check(file, bit).is_ok()
                };
                tried_before_sound = is_sound.then_some(tried);
            }
            Some(next) if reaches(next, wanted) => earliest = bit,
            _ => {}
        }
        tried += 1;
        if tried_before_sound.is_some_and(|count| tried > count + ROW) {
            break;
        } else if checker.work >= work_limit {
            return Survey { earliest: floor, is_in_long_row: follows_bad_block };
        }
        candidate = last_block_magic(checker, file, floor, bit);
    }
    let is_in_long_row = follows_bad_block && tried_before_sound.unwrap_or(tried) >= ROW;
    Survey { earliest, is_in_long_row }
}

/// Where the first sound block in `from..wanted` leads, of those that lead past `wanted`.
pub(super) fn follow_sound_block(
    checker: &mut Checker,
    file: &[u8],
    mut from: u64,
    wanted: u64,
) -> Option<Option<u64>> {
    let work_limit = checker.work + BUDGET;
    while checker.work < work_limit {
        let bit = next_block_magic(up_to(file, wanted), from).filter(|&bit| bit < wanted)?;
        let next = skim_to_next(checker, file, bit).filter(|&next| reaches(next, wanted));
        if next.is_some() && checker.check(file, bit).is_ok() {
            return next;
        }
        from = bit + 1;
    }
    None
}

/// As much of the file as holds every magic that begins before `bit`.
fn up_to(file: &[u8], bit: u64) -> &[u8] {
    &file[..(bit + u64::from(MAGIC_BITS)).min(bit_len(file)).div_ceil(8) as usize]
}

/// The last block magic that begins in `floor..end`. Scans go forwards, so it makes ever longer
/// ones, and its work is in proportion to the distance.
fn last_block_magic(checker: &mut Checker, file: &[u8], floor: u64, mut end: u64) -> Option<u64> {
    let mut span = 64;
    while end > floor {
        let start = end.saturating_sub(span).max(floor);
        let seen = up_to(file, end);
        let magics = core::iter::successors(next_block_magic(seen, start), |&bit| {
            next_block_magic(seen, bit + 1)
        });
        checker.work += end - start;
        if let Some(bit) = magics.take_while(|&bit| bit < end).last() {
            return Some(bit);
        }
        (end, span) = (start, 2 * span);
    }
    None
}

/// When the budget runs out, it gives the magic that it has come to.
fn next_sound_block(checker: &mut Checker, file: &[u8], from: u64) -> Option<u64> {
    let work_limit = checker.work + BUDGET;
    let (mut last, mut bit) = (from, next_block_magic(file, from)?);
    while checker.work < work_limit && checker.check_next(file, bit, bit - last).is_err() {
        (last, bit) = (bit, next_block_magic(file, bit + 1)?);
    }
    Some(bit)
}
