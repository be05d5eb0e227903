//! Move-to-front (MTF): an index names a byte in a list, which then moves to the list's front.
//! With the list `abn`, the indices 2 2 2 give `nba`.
//!
//! Moving bytes at every index is slow, and branches on the index. The vector kernels find where
//! each of 64 bytes lies without moving any, and put the list in order once for all of them.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little")))]
mod chunks;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;

use super::rle2::BATCH;
use crate::simd::{Simd, window, window_mut};
use core::hint::select_unpredictable;

per_tier! {
    /// Replaces the first `count` indices by bytes. They are below `used`, the length of `list`.
    pub fn decode(list: &mut [u8; 256], used: usize, indices: &mut [u8; BATCH], count: usize)
        = one_by_one, avx2 = chunks::decode, avx512 = avx512::decode, neon = chunks::decode
}

/// The portable twin.
#[inline(always)]
fn one_by_one(
    _: impl Simd,
    list: &mut [u8; 256],
    _used: usize,
    indices: &mut [u8; BATCH],
    count: usize,
) {
    /// The front of the list is kept in one number, where a move needs no branch.
    const NEAR: usize = size_of::<u128>();
    /// For each index, the bits of the bytes that move.
    static MOVED: [u128; NEAR] = {
        let (mut masks, mut index) = ([0; NEAR], 0);
        while index < NEAR {
            masks[index] = u128::MAX >> (8 * (NEAR - 1 - index));
            index += 1;
        }
        masks
    };
    let mut near = u128::from_le_bytes(*window(list, 0));
    for slot in &mut indices[..count] {
        let index = usize::from(*slot);
        if index < NEAR {
            let half = select_unpredictable(index < 8, near as u64, (near >> 64) as u64);
            *slot = (half >> (8 * (index % 8))) as u8;
            near = near & !MOVED[index] | near << 8 & MOVED[index] | u128::from(*slot);
        } else {
            *slot = list[index];
            list.copy_within(NEAR..index, NEAR + 1);
            list[NEAR] = (near >> (8 * (NEAR - 1))) as u8;
            near = near << 8 | u128::from(*slot);
        }
    }
    *window_mut(list, 0) = near.to_le_bytes();
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{cpu::Tier, test_data::Random};

    #[test]
    fn every_tier_equals_the_definition() {
        let mut random = Random::new(3);
        for _ in 0..400 {
            let (used, count) = (1 + random.below(256), random.below(BATCH + 1));
            let highest = [used, 1 + random.below(used), used.min(16)][random.below(3)];
            let mut indices: [u8; BATCH] = random.bytes(BATCH, highest).try_into().unwrap();
            for _ in 0..random.below(20) {
                indices[random.below(BATCH)] = random.below(used) as u8;
            }
            let first_list: [u8; 256] = core::array::from_fn(|position| position as u8 ^ 0x5A);
            let mut wanted_list = first_list;
            let wanted = indices[..count].iter().map(|&index| {
                wanted_list[..=usize::from(index)].rotate_right(1);
                wanted_list[0]
            });
            let wanted: Vec<u8> = wanted.collect();
            for tier in Tier::all() {
                let (mut list, mut bytes) = (first_list, indices);
                decode(tier, &mut list, used, &mut bytes, count);
                assert_eq!(bytes[..count], wanted, "{tier:?}");
                assert_eq!(list[..used], wanted_list[..used], "{tier:?}");
            }
        }
    }
}
