//! Move-to-front (MTF): an index names a byte in a list, which then moves to the list's front.
//! With the list `abn`, the indices 2 2 2 give `nba`.
//!
//! The work goes 64 indices at a time, without a branch that depends on them.
//! Each lane follows its index backwards through the moves before it, which gives the position that its
//! byte had when the 64 began. The list is then rebuilt once: the bytes that were used, latest
//! first, and then the others in their old order.

#[cfg(target_arch = "x86_64")]
mod avx512;

use super::rle2::BATCH;
use crate::memory::recast;
use crate::simd::{SET_BITS, Simd, window, window_mut};

const LANES: usize = 64;
const HALF: usize = LANES / 2;
/// Vectors traced side by side, to hide the latency of each step.
const TRACED: usize = 4;
const STRIDE: usize = TRACED * LANES;

per_tier! {
    /// Replaces the first `count` indices by bytes. They are below `used`, the length of `list`.
    pub fn decode(list: &mut [u8; 256], used: usize, indices: &mut [u8; BATCH], count: usize)
        = decode_on, avx512 = avx512::decode
}

/// The portable twin.
#[inline(always)]
fn one_by_one(list: &mut [u8; 256], indices: &mut [u8]) {
    const NEAR: usize = 8;
    let mut near = u64::from_le_bytes(*window(list, 0));
    for slot in indices {
        let index = usize::from(*slot);
        if index < NEAR {
            let (byte, moved) = ((near >> (8 * index)) as u8, u64::MAX >> (56 - 8 * index));
            near = near & !moved | near << 8 & moved | u64::from(byte);
            *slot = byte;
        } else {
            *slot = list[index];
            list.copy_within(NEAR..index, NEAR + 1);
            list[NEAR] = (near >> 56) as u8;
            near = near << 8 | u64::from(*slot);
        }
    }
    *window_mut(list, 0) = near.to_le_bytes();
}

/// Where the byte at each position was before the one at its index moved to the front.
#[inline(always)]
fn before_moves(positions: [u8; HALF], indices: &[u8; HALF]) -> [u8; HALF] {
    let mut before = positions;
    for (position, &index) in before.iter_mut().zip(indices) {
        *position =
            position.wrapping_sub(1).min(index).wrapping_add(position.saturating_sub(index));
    }
    before
}

/// What some vectors of indices do, whatever the list holds.
struct Trace {
    /// For each lane, the position of its byte at the start of its vector.
    positions: [[u8; LANES]; TRACED],
    /// For each position, 1 more than the last lane that uses it, or 0.
    last_uses: [[u8; 256]; TRACED],
}

impl Trace {
    #[inline(always)]
    fn new(indices: &[u8; STRIDE]) -> Self {
        // Index 0 moves nothing, so zeros stand for the moves before a vector's start.
        let mut padded = [[0; HALF + LANES]; TRACED];
        let mut halves = [[[0; HALF]; 2]; TRACED];
        for vector in 0..TRACED {
            halves[vector] = recast(*window::<u8, LANES>(indices, vector * LANES));
            *window_mut::<u8, LANES>(&mut padded[vector], HALF) = recast(halves[vector]);
        }
        // The upper half goes back by a half, and then both go the rest of the way together.
        for at in (HALF..LANES).rev() {
            for ([_, upper], padded) in halves.iter_mut().zip(&padded) {
                *upper = before_moves(*upper, window(padded, at));
            }
        }
        for at in (1..HALF).rev() {
            for ([lower, upper], padded) in halves.iter_mut().zip(&padded) {
                *lower = before_moves(*lower, window(padded, at));
                *upper = before_moves(*upper, window(padded, at));
            }
        }
        let positions: [[u8; LANES]; TRACED] = recast(halves);
        let mut last_uses = [[0; 256]; TRACED];
        for (last_uses, positions) in last_uses.iter_mut().zip(&positions) {
            for half in [0, HALF] {
                for (lane, &position) in (half..).zip(window::<u8, HALF>(positions, half)) {
                    last_uses[usize::from(position)] = lane as u8 + 1;
                }
            }
        }
        Self { positions, last_uses }
    }
}

/// The first `count` indices, padded with zeros to whole strides.
#[inline(always)]
fn strides(indices: &mut [u8; BATCH], count: usize) -> &mut [[u8; STRIDE]] {
    let padded = &mut indices[..count.next_multiple_of(STRIDE)];
    padded[count..].fill(0);
    padded.as_chunks_mut().0
}

#[inline(always)]
fn decode_on<S: Simd>(
    simd: S,
    list: &mut [u8; 256],
    used: usize,
    indices: &mut [u8; BATCH],
    count: usize,
) {
    if !S::WIDE {
        return one_by_one(list, &mut indices[..count]);
    }
    let mut lists = [[0; 256 + 8]; 2];
    *window_mut(&mut lists[0], 0) = *list;
    let [mut old, mut new] = lists.each_mut();
    for stride in strides(indices, count) {
        let trace = Trace::new(stride);
        for (vector, bytes) in stride.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let (positions, last_uses) = (&trace.positions[vector], &trace.last_uses[vector]);
            let mut len = 0;
            for lane in (0..LANES).rev() {
                let position = usize::from(positions[lane]);
                (bytes[lane], new[len]) = (old[position], old[position]);
                len += usize::from(last_uses[position] == lane as u8 + 1);
            }
            for start in (0..used.min(256)).step_by(64) {
                let unused = simd.equal(window(last_uses, start), &[0; 64]).to_le_bytes();
                for (at, keep) in (start..).step_by(8).zip(unused) {
                    *window_mut(new, len) =
                        simd.shuffle(*window(old, at), SET_BITS[usize::from(keep)]);
                    len += keep.count_ones() as usize;
                }
            }
            (old, new) = (new, old);
        }
    }
    *list = *window(old, 0);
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
            let highest = if random.below(2) == 0 { used } else { 1 + random.below(used) };
            let indices: [u8; BATCH] = random.bytes(BATCH, highest).try_into().unwrap();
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
