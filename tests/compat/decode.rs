//! The decoder, call for call, on what stock's encoder writes and on damaged copies of it.

use bzip2_sys::*;

use crate::harness::bits::flip;
use crate::harness::block::{Block, stream};
use crate::harness::compare::assert_same;
use crate::harness::data::{self, SHAPES};
use crate::harness::drive::Decoded;
use crate::harness::limits::STOCK_DECODER;
use crate::harness::pace::Pace;
use crate::harness::rng::Rng;
use crate::harness::stock;
use crate::harness::stream::{Setup, Stream};
use crate::harness::{crafted, lockstep};
use crate::support::{Cases, best_tier, for_seeds, tiers};

/// Decodes in lockstep as usual, with `small`, and in stock's memory. Returns stock's result.
pub fn in_every_mode(packed: &[u8], pace: Pace) -> Decoded {
    let decoded = lockstep::decode(tiers(), Setup::DEFAULT, packed, pace);
    lockstep::decode(tiers(), Setup { small: true, ..Setup::DEFAULT }, packed, pace);
    let grant = Some(STOCK_DECODER.for_stream(packed));
    lockstep::decode(best_tier(), Setup { grant, ..Setup::DEFAULT }, packed, pace);
    decoded
}

fn round_trip(data: &[u8], level: i32, pace: Pace) {
    let decoded = in_every_mode(&stock::compress(data, level), pace);
    assert_eq!(decoded.code, BZ_STREAM_END);
    assert_same("round trip", &decoded.output, data);
}

#[test]
fn every_short_length() {
    let mut cases = Cases::default();
    for len in (0..140).chain([255, 256, 259, 260, 1000, 4096, 20_000]) {
        for (name, shape) in SHAPES {
            let data = shape(&mut Rng::new(len as u64), len);
            cases.run(format_args!("{len} bytes of {name}"), || round_trip(&data, 1, Pace::AMPLE));
        }
    }
}

#[test]
fn every_shape_in_several_blocks() {
    let mut cases = Cases::default();
    for (name, shape) in SHAPES {
        cases.run(name, || round_trip(&shape(&mut Rng::new(1), 230_000), 1, Pace::STDIO));
    }
}

#[test]
fn large_blocks() {
    let mut cases = Cases::default();
    for (level, (name, shape)) in [9, 9, 3, 6, 2, 7, 8].into_iter().zip(SHAPES) {
        let data = shape(&mut Rng::new(2), level as usize * 100_000 + 1000);
        cases
            .run(format_args!("{name} at level {level}"), || round_trip(&data, level, Pace::STDIO));
    }
}

#[test]
fn tiny_buffers() {
    let mut cases = Cases::default();
    let mut rng = Rng::new(3);
    let data =
        [data::text(&mut rng, 9000), data::runs(&mut rng, 9000), data::noise(&mut rng, 2000)];
    let packed =
        [stock::compress_in_blocks(&data.concat(), 7000), b"what follows".to_vec()].concat();
    for input in [1, 2, 3, 7, 8, 9, 17, 1 << 20] {
        for room in [1, 3, 8, 33, 1 << 16] {
            let pace = Pace::fixed(input, room);
            let decoded = cases.run(format_args!("{pace:?}"), || in_every_mode(&packed, pace));
            assert_eq!(&packed[decoded.taken..], b"what follows");
        }
    }
}

#[test]
fn an_exactly_sized_buffer_reaches_the_end() {
    for_seeds(200, |rng| {
        let len = 1 + rng.size(20_000);
        let packed =
            stock::compress_in_blocks(&data::sample(rng, len), rng.within(len.div_ceil(3)..=len));
        for library in tiers() {
            let step = Stream::decoder(library, Setup::DEFAULT).decompress(&packed, len);
            assert_eq!((step.code, step.taken, step.written), (BZ_STREAM_END, packed.len(), len));
        }
    });
}

#[test]
fn random_buffer_sizes() {
    for_seeds(600, |rng| {
        let len = if rng.one_in(12) { rng.within(90_000..=300_000) } else { rng.size(40_000) };
        let block_len = 1 + len / rng.pick(&[1, 1, 2, 9]);
        let mut packed = stock::compress_in_blocks(&data::sample(rng, len), block_len);
        let trailing = rng.size(40);
        packed.extend(data::noise(rng, trailing));
        let setup = Setup { small: rng.one_in(3), ..Setup::DEFAULT.with_any_allocator(rng) };
        assert_eq!(
            lockstep::decode(tiers(), setup, &packed, Pace::random(rng)).code,
            BZ_STREAM_END
        );
    });
}

#[test]
fn randomised_blocks() {
    let mut cases = Cases::default();
    let mut rng = Rng::new(4);
    // The longest goes more than once round the table of gaps between flipped bytes.
    for len in [1, 617, 618, 619, 620, 621, 5000, 400_000] {
        let text = [data::letters(&mut rng, len - 1, b"\0\x01\x02\x03"), vec![b'.']].concat();
        let block = Block { randomised: true, ..Block::of_text(&text) }.fields();
        let packed = stream(4, [&block, &Block::of_text(b"plain").fields(), &block]);
        let decoded = cases.run(len, || in_every_mode(&packed, Pace::random(&mut rng)));
        assert_eq!(decoded.code, BZ_STREAM_END);
    }
}

pub fn small_streams() -> [(&'static str, Vec<u8>); 6] {
    let rng = &mut Rng::new(5);
    let randomised = Block { randomised: true, ..Block::of_text(&data::cycled(b"abc", 700)) };
    [
        ("empty", stock::compress(b"", 1)),
        ("one byte", stock::compress(b"x", 9)),
        ("text", stock::compress(&data::text(rng, 500), 1)),
        ("runs", stock::compress(&data::runs(rng, 3000), 1)),
        ("three blocks", stock::compress_in_blocks(&data::letters(rng, 90, b"aaab"), 30)),
        ("randomised", stream(1, [&randomised.fields()])),
    ]
}

#[test]
fn every_truncation() {
    let mut cases = Cases::default();
    for (name, packed) in small_streams() {
        for len in 0..packed.len() {
            cases.run(format_args!("{len} bytes of {name}"), || {
                for pace in [Pace::AMPLE, Pace::fixed(1, 100)] {
                    assert_eq!(in_every_mode(&packed[..len], pace).code, BZ_OK);
                }
            });
        }
    }
}

#[test]
fn every_single_bit_flip() {
    let mut cases = Cases::default();
    for (name, mut packed) in small_streams() {
        for bit in 0..8 * packed.len() {
            flip(&mut packed, bit);
            cases.run(format_args!("bit {bit} of {name}"), || {
                in_every_mode(&packed, Pace::AMPLE);
                lockstep::decode(tiers(), Setup::DEFAULT, &packed, Pace::fixed(1, 1000));
            });
            flip(&mut packed, bit);
        }
    }
}

#[test]
fn random_damage_to_larger_streams() {
    let packed = stock::compress_in_blocks(&data::text(&mut Rng::new(6), 50_000), 25_000);
    for_seeds(300, |rng| {
        let mut damaged = packed.clone();
        for _ in 0..rng.within(1..=3) {
            flip(&mut damaged, rng.size(8 * packed.len() - 1));
        }
        let setup = Setup { small: rng.one_in(4), ..Setup::DEFAULT };
        lockstep::decode(tiers(), setup, &damaged, Pace::random(rng));
    });
}

#[test]
fn random_crafted_streams() {
    for_seeds(1500, |rng| {
        let packed = crafted::stream(rng);
        let setup = Setup { small: rng.one_in(3), ..Setup::DEFAULT.with_any_allocator(rng) };
        lockstep::decode(tiers(), setup, &packed, Pace::random(rng));
    });
}
