//! The one-shot and `BZFILE` calls, and all families mixed at random.

use crate::decode::small_streams;
use crate::harness::bits::flip;
use crate::harness::pace::Pace;
use crate::harness::rng::Rng;
use crate::harness::stream::Setup;
use crate::harness::{buffers, calls, data, files, stock};
use crate::support::{Cases, best_tier, for_seeds, tiers};

/// One to three streams, now and then followed by junk, cut short or damaged.
pub fn random_file(rng: &mut Rng, most: usize) -> Vec<u8> {
    let mut packed = vec![];
    for _ in 0..rng.within(1..=3) {
        let len = rng.size(most).max(rng.size(most));
        let block_len = 1 + len / rng.within(1..=6);
        packed.extend(stock::compress_in_blocks(&data::sample(rng, len), block_len));
    }
    let bit = rng.below(8 * packed.len());
    match rng.below(8) {
        0 => packed.truncate(bit / 8),
        1 => flip(&mut packed, bit),
        2 => packed.extend(data::noise(rng, 6000)),
        _ => {}
    }
    packed
}

#[test]
fn random_sequences() {
    for_seeds(200, |rng| calls::run(tiers(), rng.pick(&[1, 2, 8]), 40, rng));
}

#[test]
fn one_shot_decompression_of_every_truncation() {
    let mut cases = Cases::default();
    for (name, packed) in small_streams() {
        let size = stock::decompress(&packed).output.len();
        for len in 0..=packed.len() {
            for room in [0, size.saturating_sub(1), size, size + 1] {
                cases.run(format_args!("{len} bytes of {name} into {room}"), || {
                    buffers::check_decompress(best_tier(), &packed[..len], room, Setup::DEFAULT);
                });
            }
        }
    }
}

#[test]
fn reading_files() {
    for_seeds(150, |rng| {
        let packed = random_file(rng, 60_000);
        let setup = Setup { small: rng.one_in(4), ..Setup::DEFAULT };
        files::check_read(tiers(), &packed, setup, Pace::random(rng));
    });
}

/// `BZFILE` reads 5,000 bytes at a time.
#[test]
fn reading_streams_that_end_near_a_buffer_edge() {
    let mut cases = Cases::default();
    let noise = data::noise(&mut Rng::new(1), 5000);
    let streams = (4400..4700).map(|len| stock::compress(&noise[..len], 1));
    for packed in streams.filter(|packed| (4998..=5002).contains(&packed.len())) {
        for copies in [1, 2] {
            cases.run(format_args!("{copies} of {} bytes", packed.len()), || {
                files::check_read(best_tier(), &packed.repeat(copies), Setup::DEFAULT, Pace::STDIO);
            });
        }
    }
}

#[test]
fn writing_files() {
    for_seeds(60, |rng| {
        let len = if rng.one_in(5) { rng.within(99_000..=250_000) } else { rng.size(30_000) };
        files::check_write(tiers(), &data::sample(rng, len), Setup::DEFAULT, Pace::random(rng));
    });
}
