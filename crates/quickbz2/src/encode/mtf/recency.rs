//! Move-to-front indices without a list. A byte's index is the number of other bytes used since its
//! last use: the steps since then, less those whose byte has been used again. That is a count of bits.

/// Steps between renumberings. With 256 bytes, times then stay below 512.
pub const EPOCH: usize = 256;

pub struct Recency {
    /// When each byte was last used. Between epochs, these are `0..used`.
    times: [u16; 256],
    /// The bytes in use.
    bytes: [u8; 256],
    used: usize,
}

impl Recency {
    #[inline(always)]
    pub fn new(used: &[bool; 256]) -> Self {
        let mut recency = Self { times: [0; 256], bytes: [0; 256], used: 0 };
        for byte in (0..=255).rev() {
            recency.times[usize::from(byte)] = recency.used as u16;
            recency.bytes[recency.used % 256] = byte;
            recency.used += usize::from(used[usize::from(byte)]);
        }
        recency
    }

    /// Replaces at most `EPOCH` bytes by their indices.
    #[inline(always)]
    pub fn index(&mut self, bytes: &mut [u8]) {
        const ONES: u64 = 0x0101_0101_0101_0101;
        // A bit for each time whose byte was used again; and in byte `w` of `later`, how many such
        // bits the words after `w` have.
        let (mut reused, mut later) = ([0u64; 8], 0u64);
        for (now, slot) in (self.used..).zip(bytes) {
            let then =
                usize::from(core::mem::replace(&mut self.times[usize::from(*slot)], now as u16));
            let word = then / 64 % 8;
            let skipped = (reused[word] >> (then % 64)).count_ones() as usize
                + (later >> (8 * word)) as usize;
            *slot = (now - then - 1).wrapping_sub(skipped) as u8;
            reused[word] |= 1 << (then % 64);
            later = later.wrapping_add(!(u64::MAX << (8 * word)) & ONES);
        }

        let mut total = 0;
        let earlier = reused.map(|word| {
            total += word.count_ones();
            total - word.count_ones()
        });
        for &byte in &self.bytes[..self.used] {
            let time = &mut self.times[usize::from(byte)];
            let word = usize::from(*time) / 64 % 8;
            *time -= (earlier[word] + (reused[word] << (63 - *time % 64)).count_ones()) as u16;
        }
    }
}
