//! Finds the chain from an arbitrary byte.
//!
//! A magic proves nothing, so the search looks back for a sound block that leads past that byte.
//! The earliest wins, because a block can hold a whole false one. If damage leaves none, the next
//! magic must do.
//!
//! A caller steps over damage by searching from the byte after it, and a file can have damage every
//! few bytes. Two rules keep such a walk linear. The look back ends soon after the block that led to
//! the damage. And where magics are crowded, one step passes all that begin no sound block.

use super::{Checker, MAX_BLOCK_BYTES, after_block, bit_len, first_in_stream, next_block_magic};
use crate::format::MAGIC_BITS;

const LOOK_BACK: u64 = 8 * MAX_BLOCK_BYTES as u64;
/// The work that a search may do in each direction, which bounds its time in a crafted file.
pub(super) const BUDGET: u64 = 16 * LOOK_BACK;
/// Magics are crowded where this many lie within `CROWD_BITS`.
const CROWD: usize = 32;
const CROWD_BITS: u64 = 8 * 128_000;

pub(super) fn find(checker: &mut Checker, file: &[u8], offset: usize) -> Option<u64> {
    let wanted = 8 * offset as u64;
    match look_back(checker, file, offset) {
        Found::Place(place) => place,
        Found::Nothing { is_crowded: false } => next_block_magic(file, wanted),
        Found::Nothing { is_crowded: true } => next_sound_block(checker, file, wanted),
    }
}

enum Found {
    Place(Option<u64>),
    Nothing { is_crowded: bool },
}

/// Tries the magics before `offset`, the nearest first.
fn look_back(checker: &mut Checker, file: &[u8], offset: usize) -> Found {
    let wanted = 8 * offset as u64;
    let reaches = |place: Option<u64>, bit| place.is_none_or(|place| place >= bit);
    let near = &file[..file.len().min(offset.saturating_add(MAX_BLOCK_BYTES))];
    let floor = wanted.saturating_sub(LOOK_BACK);
    let work_limit = checker.work + BUDGET;
    let (mut tried, mut try_limit) = (0, usize::MAX);
    let (mut answer, mut is_crowded) = (None, false);

    let mut last = wanted;
    while let Some(bit) = last_block_magic(checker, file, floor, last) {
        (last, tried) = (bit, tried + 1);
        is_crowded |= tried == CROWD && wanted - bit <= CROWD_BITS;
        if let Some(end) = checker.skim(near, bit) {
            let next = after_block(file, end);
            checker.work += next.unwrap_or(bit_len(file)).saturating_sub(end);
            if reaches(next, wanted - 8) && checker.check(near, bit).is_ok() {
                if reaches(next, wanted) {
                    (answer, try_limit) = (Some(next), usize::MAX);
                } else if answer.is_none() && try_limit == usize::MAX {
                    // It leads to the byte before, so the caller is most likely stepping from there.
                    try_limit = tried + CROWD;
                }
            }
        }
        if tried == try_limit {
            break;
        } else if checker.work >= work_limit {
            is_crowded = true;
            break;
        }
    }
    // Only empty streams come before the first place, and they hold no block magic.
    if tried == 0 {
        answer = Some(first_in_stream(file, 0)).filter(|&first| reaches(first, wanted));
    }
    answer.map_or(Found::Nothing { is_crowded }, Found::Place)
}

/// The last block magic that begins in `floor..end`. Scans go forwards, so it makes ever longer
/// ones, and its work is in proportion to the distance.
fn last_block_magic(checker: &mut Checker, file: &[u8], floor: u64, mut end: u64) -> Option<u64> {
    let mut span = 64;
    while end > floor {
        let start = end.saturating_sub(span).max(floor);
        let seen = &file[..file.len().min((end + u64::from(MAGIC_BITS)).div_ceil(8) as usize)];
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
