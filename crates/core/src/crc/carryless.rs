//! The CRC by carry-less multiplication (Gopal and others, Intel, 2009).
//!
//! A 128-bit piece of the message is replaced by a congruent value that lies further on, and added
//! to the piece there. The table takes the one piece that remains.

use super::{portable, shifted};
use crate::memory::recast;
use core::arch::x86_64::*;

/// Multipliers that move the low and the high half of a piece on by `bytes`.
const fn multipliers(bytes: usize) -> [u64; 2] {
    [shifted(1, 8 * bytes) as u64, shifted(1, 8 * bytes + 64) as u64]
}

const REVERSED: [u8; 16] = [15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0];

#[inline]
#[target_feature(enable = "avx2")]
fn load(bytes: [u8; 16]) -> __m128i {
    _mm_shuffle_epi8(recast(bytes), recast(REVERSED))
}

#[inline]
#[target_feature(enable = "avx2,pclmulqdq")]
fn fold<const BYTES: usize>(piece: __m128i, onto: __m128i) -> __m128i {
    let by = recast(const { multipliers(BYTES) });
    let moved = _mm_xor_si128(
        _mm_clmulepi64_si128::<0>(piece, by),
        _mm_clmulepi64_si128::<0x11>(piece, by),
    );
    _mm_xor_si128(moved, onto)
}

/// The CRC of four pieces and then `rest`.
#[inline]
#[target_feature(enable = "avx2,pclmulqdq")]
fn finish(mut pieces: [__m128i; 4], rest: &[u8]) -> u32 {
    let (singles, bytes) = rest.as_chunks::<16>();
    let (fours, singles) = singles.as_chunks::<4>();
    for four in fours {
        for (piece, &next) in pieces.iter_mut().zip(four) {
            *piece = fold::<64>(*piece, load(next));
        }
    }
    let [a, b, c, d] = pieces;
    let mut last = fold::<48>(a, fold::<32>(b, fold::<16>(c, d)));
    for &next in singles {
        last = fold::<16>(last, load(next));
    }
    let last: [u8; 16] = recast(load(recast(last)));
    portable::update(portable::update(0, &last), bytes)
}

#[target_feature(enable = "avx2,pclmulqdq")]
pub fn update(crc: u32, bytes: &[u8]) -> u32 {
    let Some((&first, rest)) = bytes.split_first_chunk::<64>() else {
        return portable::update(crc, bytes);
    };
    let [a, b, c, d] = recast(first);
    finish([_mm_xor_si128(load(a), recast([0, 0, 0, crc])), load(b), load(c), load(d)], rest)
}

/// Two pieces to a vector.
#[target_feature(enable = "avx2,pclmulqdq,vpclmulqdq")]
pub fn update_double(crc: u32, bytes: &[u8]) -> u32 {
    let ([first, later @ ..], rest) = bytes.as_chunks::<128>() else {
        return update(crc, bytes);
    };
    let load = |pieces| _mm256_shuffle_epi8(pieces, recast([REVERSED; 2]));
    let fold = |pieces, by: [u64; 2], onto| {
        let low = _mm256_clmulepi64_epi128::<0>(pieces, recast([by; 2]));
        let high = _mm256_clmulepi64_epi128::<0x11>(pieces, recast([by; 2]));
        _mm256_xor_si256(_mm256_xor_si256(low, high), onto)
    };
    let [a, b, c, d] = recast(*first);
    let a = _mm256_xor_si256(load(a), recast([0, 0, 0, crc, 0, 0, 0, 0]));
    let mut vectors = [a, load(b), load(c), load(d)];
    for &next in later {
        for (vector, next) in vectors.iter_mut().zip(recast::<_, [__m256i; 4]>(next)) {
            *vector = fold(*vector, const { multipliers(128) }, load(next));
        }
    }
    let ([a, b, c, d], by) = (vectors, const { multipliers(64) });
    finish(recast([fold(a, by, c), fold(b, by, d)]), rest)
}

#[target_feature(enable = "avx2,pclmulqdq,avx512bw,vpclmulqdq")]
pub fn update_wide(crc: u32, bytes: &[u8]) -> u32 {
    let ([first, pairs @ ..], rest) = bytes.as_chunks::<128>() else {
        return update(crc, bytes);
    };
    let load = |bytes: &[u8; 128]| {
        let [a, b] = recast(*bytes);
        [
            _mm512_shuffle_epi8(a, recast([REVERSED; 4])),
            _mm512_shuffle_epi8(b, recast([REVERSED; 4])),
        ]
    };
    let fold = |pieces, by: [u64; 2], onto| {
        let low = _mm512_clmulepi64_epi128::<0>(pieces, recast([by; 4]));
        let high = _mm512_clmulepi64_epi128::<0x11>(pieces, recast([by; 4]));
        _mm512_xor_si512(_mm512_xor_si512(low, high), onto)
    };
    let [mut a, mut b] = load(first);
    a = _mm512_xor_si512(a, _mm512_zextsi128_si512(recast([0, 0, 0, crc])));
    for pair in pairs {
        let [next_a, next_b] = load(pair);
        a = fold(a, const { multipliers(128) }, next_a);
        b = fold(b, const { multipliers(128) }, next_b);
    }
    finish(recast(fold(a, const { multipliers(64) }, b)), rest)
}
