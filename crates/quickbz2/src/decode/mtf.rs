//! Turns move-to-front ranks into bytes, 64 at a time and without a branch that depends on them.
//!
//! Each lane follows its rank backwards through the moves before it, which gives the place that its
//! byte had when the 64 began. The list is then rebuilt once: the bytes that were used, latest
//! first, and then the others in their old order.

#[cfg(target_arch = "x86_64")]
mod avx512;

use super::places::BATCH;
use crate::memory::recast;
use crate::simd::{SET_BITS, Simd, window, window_mut};

const LANES: usize = 64;
const HALF: usize = LANES / 2;
/// Vectors traced side by side, to hide the latency of each step.
const TRACED: usize = 4;
const STRIDE: usize = TRACED * LANES;

per_tier! {
    /// Replaces the first `count` ranks by bytes. They are below `used`, the length of `list`.
    pub fn decode(list: &mut [u8; 256], used: usize, ranks: &mut [u8; BATCH], count: usize)
        = decode_on, avx512 = avx512::decode
}

/// The portable twin.
#[inline(always)]
fn one_by_one(list: &mut [u8; 256], ranks: &mut [u8]) {
    const NEAR: usize = 8;
    let mut near = u64::from_le_bytes(*window(list, 0));
    for slot in ranks {
        let rank = usize::from(*slot);
        if rank < NEAR {
            let (byte, moved) = ((near >> (8 * rank)) as u8, u64::MAX >> (56 - 8 * rank));
            near = near & !moved | near << 8 & moved | u64::from(byte);
            *slot = byte;
        } else {
            *slot = list[rank];
            list.copy_within(NEAR..rank, NEAR + 1);
            list[NEAR] = (near >> 56) as u8;
            near = near << 8 | u64::from(*slot);
        }
    }
    *window_mut(list, 0) = near.to_le_bytes();
}

/// Where the byte at each place was before the one at its rank moved to the front.
#[inline(always)]
fn before_moves(places: [u8; HALF], ranks: &[u8; HALF]) -> [u8; HALF] {
    let mut before = places;
    for (place, &rank) in before.iter_mut().zip(ranks) {
        *place = place.wrapping_sub(1).min(rank).wrapping_add(place.saturating_sub(rank));
    }
    before
}

/// What some vectors of ranks do, whatever the list holds.
struct Trace {
    /// For each lane, the place of its byte at the start of its vector.
    places: [[u8; LANES]; TRACED],
    /// For each place, 1 more than the last lane that uses it, or 0.
    last_uses: [[u8; 256]; TRACED],
}

impl Trace {
    #[inline(always)]
    fn new(ranks: &[u8; STRIDE]) -> Self {
        // Rank 0 moves nothing, so zeros stand for the moves before a vector's start.
        let mut padded = [[0; HALF + LANES]; TRACED];
        let mut halves = [[[0; HALF]; 2]; TRACED];
        for vector in 0..TRACED {
            halves[vector] = recast(*window::<u8, LANES>(ranks, vector * LANES));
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
        let places: [[u8; LANES]; TRACED] = recast(halves);
        let mut last_uses = [[0; 256]; TRACED];
        for (last_uses, places) in last_uses.iter_mut().zip(&places) {
            for half in [0, HALF] {
                for (lane, &place) in (half..).zip(window::<u8, HALF>(places, half)) {
                    last_uses[usize::from(place)] = lane as u8 + 1;
                }
            }
        }
        Self { places, last_uses }
    }
}

/// The first `count` ranks, padded with zeros to whole strides.
#[inline(always)]
fn strides(ranks: &mut [u8; BATCH], count: usize) -> &mut [[u8; STRIDE]] {
    let padded = &mut ranks[..count.next_multiple_of(STRIDE)];
    padded[count..].fill(0);
    padded.as_chunks_mut().0
}

#[inline(always)]
fn decode_on<S: Simd>(
    simd: S,
    list: &mut [u8; 256],
    used: usize,
    ranks: &mut [u8; BATCH],
    count: usize,
) {
    if !S::WIDE {
        return one_by_one(list, &mut ranks[..count]);
    }
    let mut lists = [[0; 256 + 8]; 2];
    *window_mut(&mut lists[0], 0) = *list;
    let [mut old, mut new] = lists.each_mut();
    for stride in strides(ranks, count) {
        let trace = Trace::new(stride);
        for (vector, bytes) in stride.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let (places, last_uses) = (&trace.places[vector], &trace.last_uses[vector]);
            let mut len = 0;
            for lane in (0..LANES).rev() {
                let place = usize::from(places[lane]);
                (bytes[lane], new[len]) = (old[place], old[place]);
                len += usize::from(last_uses[place] == lane as u8 + 1);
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
            let ranks: [u8; BATCH] = random.bytes(BATCH, highest).try_into().unwrap();
            let first_list: [u8; 256] = core::array::from_fn(|place| place as u8 ^ 0x5A);
            let mut wanted_list = first_list;
            let wanted = ranks[..count].iter().map(|&rank| {
                wanted_list[..=usize::from(rank)].rotate_right(1);
                wanted_list[0]
            });
            let wanted: Vec<u8> = wanted.collect();
            for tier in Tier::all() {
                let (mut list, mut bytes) = (first_list, ranks);
                decode(tier, &mut list, used, &mut bytes, count);
                assert_eq!(bytes[..count], wanted, "{tier:?}");
                assert_eq!(list[..used], wanted_list[..used], "{tier:?}");
            }
        }
    }
}
