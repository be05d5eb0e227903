//! The stated memory limits, as `bzalloc` sees them.

use bzip2_sys::*;

use crate::harness::compare::assert_same;
use crate::harness::limits::{ENCODER, Limit, STOCK_DECODER};
use crate::harness::pace::Pace;
use crate::harness::rng::Rng;
use crate::harness::stream::{Setup, Stream};
use crate::harness::{data, drive, lockstep, stock};
use crate::support::{Cases, best_tier, for_seeds, tiers};

pub const DECODER: Limit = Limit(250_000, 65);
pub const SMALL_DECODER: Limit = Limit(100_000, 25);

#[test]
fn the_encoder_takes_all_it_needs_in_init() {
    let mut cases = Cases::default();
    let text = data::text(&mut Rng::new(1), 250_000);
    for level in 1..=9 {
        for library in tiers() {
            cases.run(format_args!("{} at level {level}", library.name), || {
                let stream = Stream::encoder(
                    library,
                    Setup { grant: Setup::UNLIMITED, ..Setup::level(level) },
                );
                let requests = stream.usage().requests;
                let usage = drive::encode(stream, &[(BZ_FINISH, &text)], Pace::STDIO).usage;
                assert_eq!(usage.requests, requests);
                assert!(usage.peak <= ENCODER.at(level), "{usage:?}");
            });
        }
    }
}

#[test]
fn the_decoder_stays_within_its_limits() {
    let mut cases = Cases::default();
    let mut packed = stock::compress(&data::text(&mut Rng::new(2), 150_000), 1);
    for level in 1..=9 {
        packed[3] = b'0' + level as u8;
        for (small, limit) in [(false, DECODER), (true, SMALL_DECODER)] {
            for library in tiers() {
                cases.run(format_args!("{} at level {level}, small {small}", library.name), || {
                    let setup = Setup { small, grant: Setup::UNLIMITED, ..Setup::DEFAULT };
                    let decoded =
                        drive::decode(Stream::decoder(library, setup), &packed, Pace::STDIO);
                    assert_eq!(decoded.code, BZ_STREAM_END);
                    assert!(decoded.usage.peak <= limit.at(level), "{:?}", decoded.usage);
                });
            }
        }
    }
}

#[test]
fn the_decoder_asks_for_block_memory_at_the_level_byte() {
    for small in [false, true] {
        let setup = Setup { small, grant: Some(250_000), ..Setup::DEFAULT };
        let mut stream = Stream::decoder(&best_tier()[0], setup);
        assert_eq!(stream.decompress(b"BZh", 10).code, BZ_OK);
        assert_eq!(stream.decompress(b"9", 10).code, BZ_MEM_ERROR);
    }
}

fn round_trip_in_stocks_memory(data: &[u8], level: i32, pace: Pace) {
    let granted = |limit: Limit| Setup { grant: Some(limit.at(level)), ..Setup::level(level) };
    let packed = lockstep::encode(tiers(), granted(ENCODER), &[(BZ_FINISH, data)], pace);
    let decoded = lockstep::decode(tiers(), granted(STOCK_DECODER), &packed, pace);
    assert_same("round trip", &decoded.output, data);
}

#[test]
fn every_shape_works_in_stocks_memory() {
    let mut cases = Cases::default();
    for (name, shape) in data::SHAPES {
        cases.run(name, || {
            round_trip_in_stocks_memory(&shape(&mut Rng::new(3), 120_000), 1, Pace::STDIO)
        });
    }
    let text = data::text(&mut Rng::new(3), 950_000);
    cases.run("level 9", || round_trip_in_stocks_memory(&text, 9, Pace::STDIO));
}

#[test]
fn random_inputs_work_in_stocks_memory() {
    for_seeds(100, |rng| {
        let len = rng.size(50_000);
        round_trip_in_stocks_memory(
            &data::sample(rng, len),
            rng.within(1..=9) as i32,
            Pace::random(rng),
        );
    });
}
