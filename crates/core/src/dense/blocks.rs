//! Coded blocks that follow one another, bit to bit.

use crate::encode::{Coded, Finished, HEADROOM};
use crate::format::combine_crcs;

/// Appends a block, which is in `source`, to those in `target`. Both are laid out as the buffer of a
/// [`Coded`]. No bits need be kept back, as stock keeps its last code, so that field stays 0.
#[inline(never)]
pub fn append(all: &mut Finished, target: &mut [u8], block: Coded, crc: u32, source: &[u8]) {
    let (target, shift) = (&mut target[HEADROOM + all.coded.bits / 8..], all.coded.bits % 8);
    let mut pair = u16::from(target[0]) >> (8 - shift);
    for (target, &byte) in target.iter_mut().zip(&source[HEADROOM..]) {
        pair = pair << 8 | u16::from(byte);
        *target = (pair >> shift) as u8;
    }
    all.coded.bits += block.bits;
    (all.blocks, all.crc) = (all.blocks + 1, combine_crcs(all.crc, crc));
}
