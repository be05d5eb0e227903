//! The first step of `by_text`: a counting sort of the LMS suffixes by their first byte or two. Each
//! becomes a word that holds its next five bytes and its position: `abracadabra…` at 7 goes to the
//! bucket `ab` as `racad`, 7.
//!
//! Most buckets are tiny, so neighbours are joined into parts that fill a sorting network. A tag above
//! the key keeps them apart.

use super::Task;
use crate::encode::bwt::quicksort::ID_BITS;
use crate::encode::bwt::ring::Alphabet;
use crate::encode::bwt::ties::KEY_BITS;
use crate::simd::{SORTABLE, prefetch, window};

/// With fewer suffixes, clearing 65,536 counters would cost more than it saves.
const MIN_TWO_BYTE_SUFFIXES: usize = 6000;
/// While the buckets fill, the tag is at the top of the bucket's counter.
const TAG_SHIFT: u32 = 28;
const TAGS: u32 = (SORTABLE >> (KEY_BITS + ID_BITS)) as u32;
/// The most words for which buckets are joined. Larger networks cost too much a word.
pub const MAX_PART: usize = 64;
/// A cache line of words.
const LINE: usize = 8;

/// The bytes that choose a suffix's bucket.
pub const fn lead(alphabet: Alphabet, suffixes: usize) -> usize {
    if suffixes < MIN_TWO_BYTE_SUFFIXES { alphabet.width() } else { 2 }
}

pub const fn count(alphabet: Alphabet, suffixes: usize) -> usize {
    if lead(alphabet, suffixes) == alphabet.width() { alphabet.size() } else { 1 << 16 }
}

/// A part ends when it is out of tags, or when it and the next bucket exceed at least 16 words.
pub const fn max_parts(suffixes: usize) -> usize {
    suffixes / (16 / 2) + suffixes / (TAGS as usize - 1) + 2
}

/// The first eight bytes of a suffix.
#[inline(always)]
fn first_bytes(text: &[u8], position: u32) -> u64 {
    u64::from_be_bytes(*window(text, position as usize))
}

#[inline(never)]
fn count_suffixes<const LEAD: usize>(text: &[u8], positions: &[u32], counters: &mut [u32]) {
    for &position in positions {
        counters[(first_bytes(text, position) >> (64 - 8 * LEAD)) as usize] += 1;
    }
}

#[inline(never)]
fn scatter<const LEAD: usize>(
    text: &[u8],
    positions: &[u32],
    counters: &mut [u32],
    words: &mut [u64],
) {
    for &position in positions {
        let bytes = first_bytes(text, position);
        let counter = &mut counters[(bytes >> (64 - 8 * LEAD)) as usize];
        let key =
            u64::from(*counter >> TAG_SHIFT) << KEY_BITS | bytes << (8 * LEAD) >> (64 - KEY_BITS);
        let at = *counter as usize % (1 << TAG_SHIFT);
        *counter += 1;
        words[at] = key << ID_BITS | u64::from(position);
        prefetch(words, at + LINE);
    }
}

/// Puts a word for each of `positions` in its bucket. Gives the ends of the parts that are to be sorted.
/// Only a part of one bucket is longer than `part_len`.
#[inline(never)]
pub fn fill<'a>(
    task: &Task,
    positions: &[u32],
    words: &mut [u64],
    counters: &mut [u32],
    part_ends: &'a mut [u32],
    part_len: usize,
) -> &'a [u32] {
    let (alphabet, text) = (task.lms.ring.alphabet, task.lms.ring.bytes());
    let lead = lead(alphabet, positions.len());
    // The counters that can be used. An LMS suffix's second byte is never below its first.
    let by_pairs = lead > alphabet.width();
    let rows = (0..if by_pairs { 256 } else { 1 })
        .filter(|&byte| !by_pairs || task.counts.is_none_or(|counts| counts[byte] > 0))
        .map(|byte| 256 * byte + byte..if by_pairs { 256 * byte + 256 } else { alphabet.size() });
    rows.clone().for_each(|row| counters[row].fill(0));
    (if lead == 1 { count_suffixes::<1> } else { count_suffixes::<2> })(text, positions, counters);

    let (mut parts, mut part_start, mut filled, mut tag) = (0, 0, 0, 0);
    for row in rows {
        for counter in counters[row].iter_mut().filter(|count| **count > 0) {
            tag += 1;
            if filled > 0 && (tag == TAGS || (filled + *counter - part_start) as usize > part_len) {
                // Neighbours across parts differ in their tags too.
                (part_ends[parts], part_start, tag) = (filled, filled, u32::from(tag == 1));
                parts += 1;
            }
            (*counter, filled) = (tag << TAG_SHIFT | filled, filled + *counter);
        }
    }
    part_ends[parts] = filled;
    (if lead == 1 { scatter::<1> } else { scatter::<2> })(text, positions, counters, words);
    &part_ends[..=parts]
}
