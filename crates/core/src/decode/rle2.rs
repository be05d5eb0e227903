//! The second run-length stage (RLE2). RUNA and RUNB are the digits 1 and 2 of a run of MTF index 0,
//! lowest first, in base 2. Any other symbol is an MTF index plus 1.
//!
//! No run is written out here. Each other index is listed with its position in the last column, so
//! 3 RUNA 3 3 RUNB gives the indices 2 2 2 at 0 2 3, and a column of 6 rows.
//!
//! The positions are a running sum, which vectors can take. No branch depends on the kind of a
//! symbol: each one writes the batch's next slot, and only an index moves on from it.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little")))]
mod by_masks;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;

use super::{Stop, require};
use crate::format::RUN_B;
use crate::memory::plain_struct;
use crate::simd::Simd;
use core::hint::{black_box, select_unpredictable};

/// MTF indices that go through the next stages together, within the nearest cache.
pub const BATCH: usize = 4096;
/// Slots that a vector may spoil past the last index.
const SLACK: usize = 16;
/// Stock gives up on a longer run before its end.
const MAX_DIGITS: u32 = 21;

plain_struct! {
    pub struct Batch {
        /// MTF indices, which `mtf` then replaces by their bytes.
        pub indices: [u8; BATCH],
        /// From its position up to the next one, a byte repeats.
        pub positions: [u32; BATCH],
    }
}

#[derive(Clone, Copy, Default, PartialEq, Debug)]
pub struct ZeroRuns {
    /// MTF indices in the batch.
    pub count: usize,
    /// The column's length so far.
    pub len: u32,
    /// Digits so far in the run that is being read.
    digits: u32,
}

impl ZeroRuns {
    /// Symbols that are sure to fit in the batch.
    #[inline(always)]
    pub fn room(&self) -> usize {
        BATCH - SLACK - self.count
    }

    #[inline(always)]
    pub fn add(&mut self, symbol: u16, batch: &mut Batch, block_size: usize) -> Result<(), Stop> {
        debug_assert!(self.room() > 0 && self.digits <= MAX_DIGITS);
        batch.indices[self.count % BATCH] = symbol.wrapping_sub(1) as u8;
        batch.positions[self.count % BATCH] = self.len;
        let is_digit = symbol <= RUN_B;
        self.len += select_unpredictable(is_digit, (u32::from(symbol) + 1) << self.digits, 1);
        self.digits = select_unpredictable(is_digit, self.digits + 1, 0);
        self.count += usize::from(!is_digit);
        // A run may pass the block's end for as long as it is unfinished.
        if self.len as usize > block_size {
            // Left to itself, the compiler would branch on the digits first, at every symbol.
            return require((1..=MAX_DIGITS).contains(&black_box(self.digits)));
        }
        Ok(())
    }

    /// Adds end-of-block as a last index, which falls just past the column.
    #[inline(always)]
    pub fn end(&mut self, batch: &mut Batch, block_size: usize) -> Result<(), Stop> {
        (batch.indices[self.count], batch.positions[self.count]) = (0, self.len);
        self.count += 1;
        require(self.len as usize <= block_size)
    }
}

/// The portable twin. The vector kernels leave it whatever comes near a limit.
#[inline(always)]
fn one_by_one(
    _: impl Simd,
    state: &mut ZeroRuns,
    symbols: &[u8],
    batch: &mut Batch,
    block_size: usize,
) -> Result<(), Stop> {
    let mut local = *state;
    symbols.iter().try_for_each(|&symbol| local.add(symbol.into(), batch, block_size))?;
    *state = local;
    Ok(())
}

per_tier! {
    /// Adds `symbols`, for which there is room. No index falls past `block_size`.
    pub fn add_all(state: &mut ZeroRuns, symbols: &[u8], batch: &mut Batch, block_size: usize)
        -> Result<(), Stop> = one_by_one, avx2 = by_masks::add_all, avx512 = avx512::add_all,
        neon = by_masks::add_all
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{cpu::Tier, test_data::Random};

    #[test]
    fn every_tier_equals_the_portable_one() {
        let (mut random, mut accepted) = (Random::new(9), 0);
        for _ in 0..3000 {
            let (len, rarity) = (random.below(400), 1 + random.below(9));
            let mut symbol =
                |_| if random.below(rarity) == 0 { random.below(256) } else { random.below(2) } as u8;
            let symbols: Vec<u8> = (0..len).map(&mut symbol).collect();
            let (split, block_size) = (random.below(len + 1), [300, 900_000][random.below(2)]);
            let result = |tier| {
                let (mut state, mut batch) =
                    (ZeroRuns::default(), Batch { indices: [0; BATCH], positions: [0; BATCH] });
                add_all(tier, &mut state, &symbols[..split], &mut batch, block_size)?;
                add_all(tier, &mut state, &symbols[split..], &mut batch, block_size)?;
                let count = state.count;
                Ok::<_, Stop>((
                    state,
                    batch.indices[..count].to_vec(),
                    batch.positions[..count].to_vec(),
                ))
            };
            let wanted = result(Tier::BASELINE);
            accepted += usize::from(wanted.is_ok());
            Tier::all().for_each(|tier| assert_eq!(result(tier), wanted, "{tier:?}"));
        }
        assert!((500..2500).contains(&accepted));
    }
}
