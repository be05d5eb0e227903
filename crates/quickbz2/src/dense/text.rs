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
