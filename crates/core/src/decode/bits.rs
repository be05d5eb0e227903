//! Reads bits, highest first. One load tops up a 64-bit word, so most fields are just a shift.
//!
//! Whole bytes that were not needed are handed back: after a field of 12 bits, the caller has given
//! up 2 bytes and 4 bits are held, as if the input had been read a byte at a time.

use super::Stop;

/// Bits that are taken from the input but not yet used, at the top of a word.
#[derive(Clone, Copy, Default)]
pub struct Held {
    bits: u64,
    count: u32,
}

impl Held {
    /// What is left of `byte` after its first `used` bits.
    pub fn rest_of(byte: u8, used: u32) -> Self {
        Self { bits: u64::from(byte) << 56 << used, count: 8 - used }
    }

    pub fn count(self) -> u32 {
        self.count
    }

    /// The bits from position `bit` to the next byte boundary. `byte` is the one that holds them.
    pub fn after(byte: u8, bit: u64) -> Self {
        Self::rest_of(byte, (bit.wrapping_sub(1) % 8 + 1) as u32)
    }
}

/// Below the `count` valid bits, `bits` has zeros or the bits that come next in `input`.
#[derive(Clone, Copy)]
pub struct Reader<'a> {
    input: &'a [u8],
    taken: usize,
    bits: u64,
    count: u32,
}

/// An input's last few bytes, at the top of a word. Inlined at every field, it would take 10 kB.
#[inline(never)]
fn padded_word(bytes: &[u8]) -> u64 {
    bytes.iter().rfold(0, |word, &byte| word >> 8 | u64::from(byte) << 56)
}

impl<'a> Reader<'a> {
    /// Bits that a refill makes valid, unless the input ends.
    pub const REFILLED: u32 = 56;

    pub fn new(held: Held, input: &'a [u8]) -> Self {
        Self { input, taken: 0, bits: held.bits, count: held.count }
    }

    /// Starts at a bit position.
    pub fn at(input: &'a [u8], position: u64) -> Self {
        let byte = usize::try_from(position / 8).unwrap_or(usize::MAX);
        match input.get(byte) {
            Some(&first) => Self {
                taken: byte + 1,
                ..Self::new(Held::rest_of(first, (position % 8) as u32), input)
            },
            None => Self { taken: input.len(), ..Self::new(Held::default(), input) },
        }
    }

    /// The position of the next bit, for a reader made by `at`.
    pub fn position(&self) -> u64 {
        8 * self.taken as u64 - u64::from(self.count)
    }

    /// The bits to keep, and the input that a byte-at-a-time reader would have left.
    ///
    /// When `starved`, every held bit belongs to an unfinished field. That field is finished before
    /// the next stop for another reason, so the bytes to hand back are always from this input.
    pub fn finish(self, starved: bool) -> (Held, &'a [u8]) {
        let unused = if starved { 0 } else { self.taken.min(self.count as usize / 8) };
        let count = self.count - 8 * unused as u32;
        (Held { bits: self.bits & !(u64::MAX >> count), count }, &self.input[self.taken - unused..])
    }

    /// Refills by one load, or does nothing and says so if fewer than 8 bytes are left. Afterwards
    /// all 64 bits of `peek` are the input's.
    #[inline(always)]
    pub fn refill_fast(&mut self) -> bool {
        let Some(word) = self.input.get(self.taken..self.taken + 8) else { return false };
        self.bits |= u64::from_be_bytes(word.try_into().unwrap()) >> self.count;
        self.taken += (63 - self.count as usize) / 8;
        self.count |= Self::REFILLED;
        true
    }

    #[inline(always)]
    pub fn refill(&mut self) {
        if !self.refill_fast() {
            let (word, len) = match self.input.get(self.taken..).unwrap_or_default() {
                [] => return,
                &[byte] => (u64::from(byte) << 56, 1),
                rest => (padded_word(rest), rest.len()),
            };
            let len = len.min((63 - self.count as usize) / 8);
            self.bits |= word >> self.count;
            self.taken += len;
            self.count += 8 * len as u32;
        }
    }

    #[inline(always)]
    pub fn bytes_left(&self) -> usize {
        self.input.len() - self.taken
    }

    /// The next bits, at the top of a word.
    #[inline(always)]
    pub fn peek(&self) -> u64 {
        self.bits
    }

    /// `count` bits must be available.
    #[inline(always)]
    pub fn skip(&mut self, count: u32) {
        debug_assert!(count <= self.count);
        self.bits <<= count;
        self.count -= count;
    }

    /// Makes `count` bits available, at most [`Self::REFILLED`].
    #[inline(always)]
    pub fn need(&mut self, count: u32) -> Result<(), Stop> {
        debug_assert!(count <= Self::REFILLED);
        if self.count < count {
            self.refill();
        }
        if self.count < count { Err(Stop::NeedInput) } else { Ok(()) }
    }

    /// Takes a field of 1 to 32 bits, whole or not at all.
    #[inline(always)]
    pub fn take(&mut self, count: u32) -> Result<u32, Stop> {
        debug_assert!((1..=32).contains(&count));
        self.need(count)?;
        let field = (self.bits >> (64 - count)) as u32;
        self.skip(count);
        Ok(field)
    }
}
