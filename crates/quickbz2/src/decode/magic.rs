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

/// A bit for each pair of bytes that a magic has at one of its first 32 bits. Every magic has such
/// a pair at a multiple of four bytes, so only those places need a look.
static PAIRS: [u32; 1 << 11] = {
    let mut pairs = [0; 1 << 11];
    let mut index = 0;
    while index < 64 {
        let magic = if index < 32 { BLOCK_MAGIC } else { END_MAGIC };
        let pair = u16::from_le_bytes(((magic >> (32 - index % 32)) as u16).to_be_bytes()) as usize;
        pairs[pair / 32] |= 1 << (pair % 32);
        index += 1;
    }
    pairs
};

#[inline(always)]
fn suspect([a, b, ..]: [u8; 4]) -> bool {
    let pair = usize::from(u16::from_le_bytes([a, b]));
    PAIRS[pair / 32] >> (pair % 32) & 1 == 1
}

/// The first magic that begins at or after bit `from` and lies wholly in `bytes`.
pub fn find(bytes: &[u8], from: u64) -> Option<(u64, Magic)> {
    let mut word = usize::try_from(from.div_ceil(32)).ok()?;
    loop {
        let words = bytes.as_chunks::<4>().0.get(word..).unwrap_or_default();
        let clean = words
            .as_chunks::<8>()
            .0
            .iter()
            .take_while(|eight| !eight.iter().any(|&four| suspect(four)));
        let skipped = 8 * clean.count();
        // The last, short word is not in `words`, and is always searched.
        let last_start = match words[skipped..].iter().position(|&four| suspect(four)) {
            Some(nth) => word + skipped + nth,
            None => word + words.len(),
        };
        let last_bit = 32 * last_start as u64;
        let mut starts = last_bit.saturating_sub(31).max(from)..=last_bit;
        let found = starts.find_map(|bit| Some((bit, read(&mut Reader::at(bytes, bit))?)));
        if found.is_some() || last_start >= bytes.len() / 4 {
            return found;
        }
        word = last_start + 1;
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
