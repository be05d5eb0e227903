//! The text that is sorted: the block's bytes, or the names of a reduced text.

use crate::simd::window;
use core::array::from_fn;
use core::hint::select_unpredictable;

/// Spare bytes on each side of the text.
pub const MARGIN: usize = 128;

#[derive(Clone, Copy, PartialEq)]
pub enum Alphabet {
    Bytes,
    /// Numbers below this one. Each takes two bytes, the high one first, so that suffixes are in the
    /// order of their bytes.
    Names(usize),
}

impl Alphabet {
    /// The bytes in a symbol.
    #[inline(always)]
    pub const fn width(self) -> usize {
        if let Self::Bytes = self { 1 } else { 2 }
    }

    pub const fn size(self) -> usize {
        if let Self::Names(names) = self { names } else { 256 }
    }
}

/// A text that is no repeat of a shorter word, so its rotations all differ. The symbol before it and
/// the margin after it continue it as a ring. Its length and its positions count bytes.
#[derive(Clone, Copy)]
pub struct Ring<'a> {
    padded: &'a [u8],
    pub len: usize,
    pub alphabet: Alphabet,
}

impl<'a> Ring<'a> {
    #[inline(never)]
    pub fn new(padded: &'a mut [u8], len: usize, alphabet: Alphabet) -> Self {
        for at in MARGIN + len..2 * MARGIN + len {
            padded[at] = padded[at - len];
        }
        for at in [MARGIN - 1, MARGIN - 2] {
            padded[at] = padded[at + len];
        }
        Self::wrapped(padded, len, alphabet)
    }

    /// For a text whose margins `new` has filled.
    pub fn wrapped(padded: &'a [u8], len: usize, alphabet: Alphabet) -> Self {
        Self { padded: &padded[..len + 2 * MARGIN], len, alphabet }
    }

    /// The text and the margin after it.
    #[inline(always)]
    pub fn bytes(self) -> &'a [u8] {
        &self.padded[MARGIN..]
    }

    /// As `bytes`, from the symbol before the text.
    #[inline(always)]
    pub fn before(self) -> &'a [u8] {
        &self.padded[MARGIN - self.alphabet.width()..]
    }

    pub fn symbols(self) -> usize {
        self.len / self.alphabet.width()
    }

    /// Adds `weight` to the count of each symbol in a part of `bytes`. It goes by fours, so that most
    /// LMS substrings take one turn of the loop.
    #[inline(always)]
    pub fn count(self, part: core::ops::Range<usize>, weight: u32, counts: &mut [u32]) {
        let mut at = part.start;
        while at < part.end {
            let bytes: &[u8; 8] = window(self.bytes(), at);
            let symbols: [u16; 4] = match self.alphabet {
                Alphabet::Bytes => from_fn(|nth| bytes[nth].into()),
                Alphabet::Names(_) => from_fn(|nth| u16::from_be_bytes(*window(bytes, 2 * nth))),
            };
            for symbol in symbols {
                counts[usize::from(symbol)] += select_unpredictable(at < part.end, weight, 0);
                at += self.alphabet.width();
            }
        }
    }
}
