//! Works on a block's text, in which RLE1 has written each run as four bytes and a count.

use crate::cpu::Tier;
use crate::crc::Crc;
use crate::format::RUN_PREFIX;

fn is_run(bytes: &[u8; RUN_PREFIX]) -> bool {
    *bytes == [bytes[0]; RUN_PREFIX]
}

/// Takes the text up to and with the next run's four bytes, and gives it with that run's count.
#[inline(never)]
fn take_stretch<'a>(text: &mut &'a [u8]) -> (&'a [u8], Option<u8>) {
    let run = text.windows(RUN_PREFIX).position(|bytes| bytes.first_chunk().is_some_and(is_run));
    let (stretch, rest) = text.split_at(run.map_or(text.len(), |at| at + RUN_PREFIX));
    *text = rest;
    (stretch, text.split_off_first().copied())
}

/// The CRC of the input that `text` stands for.
pub fn crc(tier: Tier, mut text: &[u8]) -> u32 {
    let mut crc = Crc::EMPTY;
    while let (stretch @ &[.., last], count) = take_stretch(&mut text) {
        crc.add(tier, stretch);
        crc.add(tier, &[last; u8::MAX as usize][..count.unwrap_or(0).into()]);
    }
    crc.value()
}

/// The last place up to `limit`, which is within `text`, that is sure to be outside every run.
pub fn cut_before(text: &[u8], limit: usize) -> Option<usize> {
    (RUN_PREFIX..=limit)
        .rfind(|&at| text[at - 1] != text[at] && !text[..at].last_chunk().is_some_and(is_run))
}

/// The byte that has the most runs which `copy_with_tails` would change, and how many those are.
#[inline(never)]
pub fn commonest_run(mut text: &[u8], counts: &mut [u32; 256]) -> (u8, usize) {
    counts.fill(0);
    let mut best = (0, 0);
    while let (&[.., byte], count) = take_stretch(&mut text) {
        let runs = &mut counts[usize::from(byte)];
        *runs += u32::from(can_have_tail(byte, count, text));
        best = best.max((*runs, byte));
    }
    (best.1, best.0 as usize)
}

/// A tail that went before more of the same byte would begin a run with them.
fn can_have_tail(byte: u8, count: Option<u8>, rest: &[u8]) -> bool {
    count > Some(0) && rest.first().is_some_and(|&next| next != byte)
}

/// Copies `text`, and gives the new length. Each run of `tail` leaves its last byte out of the count
/// and has it behind instead: `----\x03x` becomes `----\x02-x`, which decodes the same.
///
/// The BWT lists each place's preceding byte. A word after an indentation then has a blank there, as
/// it has everywhere else, instead of a count.
#[inline(never)]
pub fn copy_with_tails(mut text: &[u8], tail: u8, target: &mut [u8]) -> usize {
    let mut len = 0;
    let mut push = |bytes: &[u8]| {
        target[len..][..bytes.len()].copy_from_slice(bytes);
        len += bytes.len();
    };
    while let (stretch @ &[.., byte], count) = take_stretch(&mut text) {
        push(stretch);
        match count {
            Some(more) if byte == tail && can_have_tail(byte, count, text) => {
                push(&[more - 1, byte])
            }
            _ => push(count.as_slice()),
        }
    }
    len
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The last two runs of dashes have nothing to spare, or more dashes after them.
    const TEXT: &[u8] = b"a----\x03x====\x01y----\x00z----\xFB--";

    #[test]
    fn tails_keep_what_a_text_stands_for() {
        let mut target = [0; 99];
        let len = copy_with_tails(TEXT, b'-', &mut target);
        assert_eq!(&target[..len], b"a----\x02-x====\x01y----\x00z----\xFB--");
        assert_eq!(crc(Tier::BASELINE, &target[..len]), crc(Tier::BASELINE, TEXT));
        assert_eq!(commonest_run(&TEXT[..8], &mut [9; 256]), (b'-', 1));
    }

    #[test]
    fn no_cut_parts_a_run_or_its_count() {
        let cuts = [3, 5, 6, 7, 11].map(|limit| cut_before(TEXT, limit));
        assert_eq!(cuts, [None, None, Some(6), Some(7), Some(7)]);
    }
}
