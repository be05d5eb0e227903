//! Move-to-front indices without a list. A byte's index is the number of other bytes used since its
//! last use: the steps since then, less those whose byte has been used again. That is a count of bits.
//! The last `a` of `abcba` comes 3 steps after the first, less 1 for the first `b`, so its index is 2.

use super::{BATCH, Indexer, SPARE};
use crate::memory::{plain_struct, recast};

/// Words of 64 times. When they are used up, the times are renumbered from 0.
const WORDS: usize = 16;
const TIMES: usize = 64 * WORDS;

plain_struct! {
    pub struct Recency {
        /// A bit for each time whose byte has been used again.
        reused: [u64; WORDS],
        /// For each word: the last time, less the bits of the words after it, modulo 256.
        latest: [u8; WORDS],
        /// When each byte was last used.
        times: [u16; 256],
        /// The first `used` are the bytes in use.
        bytes: [u8; 256],
        used: u32,
        now: u32,
    }
}

/// What a step adds to `latest`, by the word in which it sets a bit.
static STEPS: [[u8; WORDS]; WORDS] = {
    let (mut steps, mut index) = ([[0; WORDS]; WORDS], 0);
    while index < WORDS * WORDS {
        steps[index / WORDS][index % WORDS] = (index % WORDS >= index / WORDS) as u8;
        index += 1;
    }
    steps
};

/// Adds bytes modulo 256, eight at a time even where there are no vectors.
#[inline(always)]
fn add_bytes(a: [u8; WORDS], b: [u8; WORDS]) -> [u8; WORDS] {
    const TOPS: u64 = u64::MAX / 255 * 128;
    let (a, b): ([u64; 2], [u64; 2]) = (recast(a), recast(b));
    // No byte of `b` has its top bit.
    recast([0, 1].map(|half| ((a[half] & !TOPS) + b[half]) ^ a[half] & TOPS))
}

impl Recency {
    #[inline(always)]
    fn restart(&mut self) {
        (self.reused, self.latest, self.now) =
            ([0; WORDS], [(self.used - 1) as u8; WORDS], self.used);
    }

    #[inline(always)]
    fn renumber(&mut self) {
        let (mut earlier, mut total) = ([0; WORDS], 0);
        for (earlier, word) in earlier.iter_mut().zip(&self.reused) {
            (*earlier, total) = (total, total + word.count_ones());
        }
        for &byte in &self.bytes[..self.used as usize] {
            let time = &mut self.times[usize::from(byte)];
            let word = usize::from(*time) / 64 % WORDS;
            *time -= (earlier[word] + (self.reused[word] << (63 - *time % 64)).count_ones()) as u16;
        }
        self.restart();
    }
}

impl<S> Indexer<S> for Recency {
    #[inline(always)]
    fn begin(&mut self, used: &[bool; 256]) {
        let mut count = 0;
        for byte in (0..256).rev() {
            (self.times[byte], self.bytes[count % 256]) = (count as u16, byte as u8);
            count += usize::from(used[byte]);
        }
        self.used = count as u32;
        self.restart();
    }

    #[inline(always)]
    fn index(&mut self, _: S, bytes: &mut [u8; BATCH + SPARE], count: usize) {
        let mut bytes = &mut bytes[..count];
        while !bytes.is_empty() {
            if self.now as usize == TIMES {
                self.renumber();
            }
            let epoch;
            (epoch, bytes) = bytes.split_at_mut(bytes.len().min(TIMES - self.now as usize));
            let (mut now, mut latest) = (self.now, self.latest);
            for slot in epoch {
                let then = usize::from(core::mem::replace(
                    &mut self.times[usize::from(*slot)],
                    now as u16,
                ));
                let word = then / 64 % WORDS;
                let reused = self.reused[word];
                let skipped = (reused >> (then % 64)).count_ones() as usize;
                *slot = self.latest[word].wrapping_sub((then + skipped) as u8);
                self.reused[word] = reused | 1 << (then % 64);
                latest = add_bytes(latest, STEPS[word]);
                (self.latest, now) = (latest, now + 1);
            }
            self.now = now;
        }
    }
}
