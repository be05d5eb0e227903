//! Reproducible choices.

use std::ops::RangeInclusive;

/// Choices come from a guide while it lasts, so that a fuzzer can steer them, then from SplitMix64.
#[derive(Clone)]
pub struct Rng<'a> {
    guide: &'a [u8],
    state: u64,
    luck: u64,
}

impl<'a> Rng<'a> {
    pub const fn new(seed: u64) -> Self {
        Self { guide: &[], state: seed, luck: !seed }
    }

    /// `luck` seeds [`Self::by_luck`] alone.
    #[allow(dead_code, reason = "only the fuzz targets have a guide")]
    pub const fn guided(guide: &'a [u8], luck: u64) -> Self {
        Self { guide, state: 0, luck }
    }

    /// An unguided generator for bulk data, which costs the guide only two bytes.
    pub fn fork(&mut self) -> Rng<'static> {
        Rng::new(self.below(1 << 16) as u64 ^ self.word())
    }

    fn word(&mut self) -> u64 {
        self.state = self.state.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.state ^ (self.state >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ (mixed >> 31)
    }

    pub fn below(&mut self, bound: usize) -> usize {
        let width = (usize::BITS - (bound - 1).leading_zeros()).div_ceil(8) as usize;
        match self.guide.split_off(..width) {
            Some(bytes) => bytes.iter().fold(0, |sum, &byte| sum << 8 | usize::from(byte)) % bound,
            None => (self.word() % bound as u64) as usize,
        }
    }

    pub fn within(&mut self, range: RangeInclusive<usize>) -> usize {
        range.start() + self.below(range.end() - range.start() + 1)
    }

    /// From 0 to `most`, with every order of magnitude equally likely.
    pub fn size(&mut self, most: usize) -> usize {
        let bits = self.within(0..=(usize::BITS - most.leading_zeros()) as usize);
        self.within(0..=most.min(1 << bits))
    }

    /// Never true for a guide byte of 0, so a plain guide makes the plain choice.
    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == odds - 1
    }

    /// For costly choices. A fuzzer that could steer them would spend all its time on them.
    pub fn by_luck(&mut self, odds: usize) -> bool {
        self.luck = Rng::new(self.luck).word();
        self.luck.is_multiple_of(odds as u64)
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    pub fn byte(&mut self) -> u8 {
        self.below(256) as u8
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last + 1));
        }
    }
}
