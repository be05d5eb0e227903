//! Searches compressed data for the two magics, at any bit. What it finds is only a candidate:
//! both patterns can also occur inside a block.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little")))]
mod by_nibbles;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;

use super::Reader;
use crate::format::{BLOCK_MAGIC, END_MAGIC, MAGIC_BITS};
use crate::simd::Simd;

/// The two 48-bit numbers that can follow a stream's header or a block.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Magic {
    /// A block begins.
    Block,
    /// The stream's trailer begins.
    End,
}

impl Magic {
    /// The length of either.
    pub const BITS: u32 = MAGIC_BITS;

    /// The number itself.
    pub const fn value(self) -> u64 {
        if let Self::Block = self { BLOCK_MAGIC } else { END_MAGIC }
    }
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
            let found = confirm_earliest(bytes, from, 8 * at as u64, fits(first, second), 2);
            if found.is_some() {
                return found;
            }
            at += 4;
        }
    }
}

/// The first magic from bit `from` on among `candidates`, whose bit `index` stands for one that
/// begins `index / kinds` bits before bit `anchor`.
#[inline(always)]
fn confirm_earliest(
    bytes: &[u8],
    from: u64,
    anchor: u64,
    mut candidates: u64,
    kinds: u32,
) -> Option<(u64, Magic)> {
    while let Some(index) = candidates.checked_ilog2() {
        candidates ^= 1 << index;
        if let Some(bit) = anchor.checked_sub(u64::from(index / kinds))
            && bit >= from
            && let Some(magic) = read(&mut Reader::at(bytes, bit))
        {
            return Some((bit, magic));
        }
    }
    None
}

#[inline(always)]
fn by_words(_: impl Simd, bytes: &[u8], from: u64) -> Option<(u64, Magic)> {
    find(bytes, from)
}

per_tier! {
    /// As [`find`], but faster over long distances.
    pub fn scan(bytes: &[u8], from: u64) -> Option<(u64, Magic)>
        = by_words, avx2 = by_nibbles::scan, neon = by_nibbles::scan, up_to = avx2
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cpu::Tier;
    use crate::test_data::Random;

    const MAGICS: [(u64, Magic); 2] = [(BLOCK_MAGIC, Magic::Block), (END_MAGIC, Magic::End)];

    fn plant(bytes: &mut [u8], bit: usize, value: u64) {
        for n in 0..48 {
            let (byte, mask) = (&mut bytes[(bit + n) / 8], 0x80 >> ((bit + n) % 8));
            *byte = if value >> (47 - n) & 1 == 1 { *byte | mask } else { *byte & !mask };
        }
    }

    #[test]
    fn finds_a_magic_at_every_bit_and_only_if_whole() {
        let mut random = Random::new(9);
        for (value, kind) in MAGICS {
            for bit in 0..1100 {
                let mut bytes = random.bytes(150, 256);
                plant(&mut bytes, bit, value);
                let (end, from) = ((bit + 48).div_ceil(8), random.below(bit + 1) as u64);
                for tier in Tier::all() {
                    assert_eq!(scan(tier, &bytes, from), Some((bit as u64, kind)));
                    assert_eq!(scan(tier, &bytes[..end], from), Some((bit as u64, kind)));
                    assert_eq!(scan(tier, &bytes[..end - 1], from), None);
                    assert_eq!(scan(tier, &bytes, bit as u64 + 1), None);
                }
            }
        }
    }

    #[test]
    fn every_tier_agrees_among_magics_and_near_misses() {
        let mut random = Random::new(10);
        for _ in 0..30 {
            let mut bytes = random.bytes(200, 256);
            for _ in 0..20 {
                let flaw = (random.below(2) as u64) << random.below(48);
                plant(&mut bytes, random.below(1600 - 47), MAGICS[random.below(2)].0 ^ flaw);
            }
            for (from, tier) in (0..1700).flat_map(|from| Tier::all().map(move |it| (from, it))) {
                assert_eq!(scan(tier, &bytes, from), find(&bytes, from), "{from} on {tier:?}");
            }
        }
    }
}
