//! Searches compressed data for the two magics, at any bit. What it finds is only a candidate:
//! both patterns can also occur inside a block.

use super::Reader;
use crate::format::{BLOCK_MAGIC, END_MAGIC, MAGIC_BITS};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Magic {
    Block,
    End,
}

/// Reads a magic, if one is next.
pub fn read(input: &mut Reader) -> Option<Magic> {
    input.need(MAGIC_BITS).ok()?;
    let magic = match input.peek() >> (64 - MAGIC_BITS) {
        BLOCK_MAGIC => Magic::Block,
        END_MAGIC => Magic::End,
        _ => return None,
    };
    input.skip(MAGIC_BITS);
    Some(magic)
}

/// Every magic has two whole bytes at a multiple of four bytes, within its first 32 bits, so only
/// those places need a look. For the first and the second byte there, bit `2 * offset + kind` says
/// that a block magic (kind 0) or an end magic (1) has that byte `offset` bits into itself.
static FITS: [[u64; 256]; 2] = {
    let mut fits = [[0; 256]; 2];
    let mut index = 0;
    while index < 64 {
        let magic = if index % 2 == 0 { BLOCK_MAGIC } else { END_MAGIC };
        let [first, second] = ((magic >> (32 - index / 2)) as u16).to_be_bytes();
        fits[0][first as usize] |= 1 << index;
        fits[1][second as usize] |= 1 << index;
        index += 1;
    }
    fits
};

#[inline(always)]
fn fits(first: u8, second: u8) -> u64 {
    FITS[0][usize::from(first)] & FITS[1][usize::from(second)]
}

/// The first magic that begins at or after bit `from` and lies wholly in `bytes`.
pub fn find(bytes: &[u8], from: u64) -> Option<(u64, Magic)> {
    let mut at = usize::try_from(from.div_ceil(32)).ok()?.checked_mul(4)?;
    loop {
        let is_clean = |words: &&[u8; 32]| {
            words.as_chunks::<4>().0.iter().all(|word| fits(word[0], word[1]) == 0)
        };
        at += 32 * bytes.get(at..)?.as_chunks().0.iter().take_while(is_clean).count();
        for _ in 0..8 {
            let &[first, second] = bytes.get(at..)?.first_chunk()?;
            let mut candidates = fits(first, second);
            // The greatest offset is the earliest start.
            while let Some(index) = candidates.checked_ilog2() {
                candidates ^= 1 << index;
                if let Some(bit) = (8 * at as u64).checked_sub(u64::from(index / 2))
                    && bit >= from
                    && let Some(magic) = read(&mut Reader::at(bytes, bit))
                {
                    return Some((bit, magic));
                }
            }
            at += 4;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::test_data::Random;

    #[test]
    fn finds_a_magic_at_every_bit_and_only_if_whole() {
        let mut random = Random::new(9);
        for (value, kind) in [(BLOCK_MAGIC, Magic::Block), (END_MAGIC, Magic::End)] {
            for bit in 0..700 {
                let mut bytes = random.bytes(100, 256);
                for n in 0..48 {
                    let (byte, mask) = (&mut bytes[(bit + n) / 8], 0x80 >> ((bit + n) % 8));
                    *byte = if value >> (47 - n) & 1 == 1 { *byte | mask } else { *byte & !mask };
                }
                let (end, from) = ((bit + 48).div_ceil(8), random.below(bit + 1) as u64);
                assert_eq!(find(&bytes, from), Some((bit as u64, kind)));
                assert_eq!(find(&bytes[..end], from), Some((bit as u64, kind)));
                assert_eq!(find(&bytes[..end - 1], from), None);
                assert_eq!(find(&bytes, bit as u64 + 1), None);
            }
        }
    }
}
