//! The encoder, call for call and byte for byte.

use bzip2_sys::*;

use crate::harness::data::{self, SHAPES};
use crate::harness::lockstep;
use crate::harness::pace::Pace;
use crate::harness::rng::Rng;
use crate::harness::stream::Setup;
use crate::support::{Cases, for_seeds, tiers};

/// A level 1 block is full at this length.
const FULL: usize = 100_000 - 19;

pub fn finish(level: i32, data: &[u8]) -> Vec<u8> {
    lockstep::encode(tiers(), Setup::level(level), &[(BZ_FINISH, data)], Pace::AMPLE)
}

/// Text in which no byte follows itself, so that its length is the block's.
fn run_free(len: usize) -> Vec<u8> {
    let mut text = data::text(&mut Rng::new(1), 2 * len);
    text.dedup();
    text[..len].to_vec()
}

#[test]
fn every_short_length() {
    let mut cases = Cases::default();
    for len in (0..140).chain([199, 255, 256, 257, 600, 1200, 2400, 4096, 9999, 10_000]) {
        for (name, shape) in SHAPES {
            let data = shape(&mut Rng::new(len as u64), len);
            cases.run(format_args!("{len} bytes of {name}"), || finish(1, &data));
        }
    }
}

#[test]
fn every_short_binary_string() {
    let mut cases = Cases::default();
    for number in 2..1u32 << 12 {
        let data: Vec<u8> =
            (0..number.ilog2()).map(|bit| b'a' + (number >> bit & 1) as u8).collect();
        cases.run(data.escape_ascii(), || finish(1, &data));
    }
}

#[test]
fn every_shape_in_several_blocks() {
    let mut cases = Cases::default();
    for (name, shape) in SHAPES {
        let data = shape(&mut Rng::new(2), 230_000);
        let script = [(BZ_RUN, &data[..]), (BZ_FINISH, &[])];
        cases.run(name, || lockstep::encode(tiers(), Setup::DEFAULT, &script, Pace::STDIO));
    }
}

#[test]
fn every_shape_in_the_largest_block() {
    let mut cases = Cases::default();
    for (name, shape) in SHAPES {
        cases.run(name, || finish(9, &shape(&mut Rng::new(3), 901_000)));
    }
}

#[test]
fn every_level() {
    let mut cases = Cases::default();
    for level in 1..=9 {
        let data = run_free(level as usize * 100_000 + 500);
        cases.run(format_args!("level {level}"), || finish(level, &data));
    }
}

#[test]
fn one_byte_buffers() {
    let data = [data::runs(&mut Rng::new(4), 20_000), run_free(FULL + 300)].concat();
    let (head, tail) = data.split_at(5000);
    let script = [(BZ_FLUSH, head), (BZ_RUN, tail), (BZ_FINISH, &[])];
    lockstep::encode(tiers(), Setup::DEFAULT, &script, Pace::BYTEWISE);
}

/// A noisy block has about one symbol for each byte, and the table count steps at these.
#[test]
fn symbol_counts_around_each_table_count() {
    let mut cases = Cases::default();
    for len in [200, 600, 1200, 2400].into_iter().flat_map(|step| step - 8..step + 8) {
        cases.run(format_args!("{len} bytes"), || finish(1, &data::noise(&mut Rng::new(5), len)));
    }
}

#[test]
fn every_alphabet_size() {
    let mut cases = Cases::default();
    let mut rng = Rng::new(6);
    let mut bytes: Vec<u8> = (0..=255).collect();
    for size in 1..=256 {
        rng.shuffle(&mut bytes);
        let data = data::letters(&mut rng, 3000, &bytes[..size]);
        cases.run(format_args!("{size} letters"), || finish(1, &data));
    }
}

/// Where a block ends depends on the run in progress and on which action brings the last byte.
#[test]
fn block_edges() {
    let mut cases = Cases::default();
    let text = run_free(FULL + 2);
    let plain = (FULL - 1..=FULL + 2).map(|len| (len, 0));
    let runs = [
        (FULL - 5, 4),
        (FULL - 4, 256),
        (FULL - 1, 3),
        (FULL - 1, 255),
        (FULL - 1, 600),
        (FULL, 5),
    ];
    for (len, run) in plain.chain(runs) {
        let data = [&text[..len], &vec![b'#'; run]].concat();
        let (most, last) = data.split_at(data.len() - 1);
        let scripts: [&[(i32, &[u8])]; 5] = [
            &[(BZ_FINISH, &data)],
            &[(BZ_RUN, &data), (BZ_FINISH, &[])],
            &[(BZ_RUN, most), (BZ_FINISH, last)],
            &[(BZ_FLUSH, &data), (BZ_FINISH, b"##")],
            &[(BZ_RUN, &data), (BZ_FLUSH, b"!"), (BZ_FLUSH, &[]), (BZ_FINISH, &[])],
        ];
        for (index, script) in scripts.into_iter().enumerate() {
            cases.run(format_args!("{len} bytes and a run of {run}, script {index}"), || {
                lockstep::encode(tiers(), Setup::DEFAULT, script, Pace::fixed(1 << 20, 5000))
            });
        }
    }
}

#[test]
fn flushes_hold_back_the_last_bits() {
    for_seeds(200, |rng| {
        let data = data::text(rng, 400);
        let flushes = (0..6).map(|_| (BZ_FLUSH, &data[..rng.size(400)]));
        let script: Vec<_> = flushes.chain([(BZ_FINISH, &[][..])]).collect();
        lockstep::encode(tiers(), Setup::DEFAULT, &script, Pace::random(rng));
    });
}

fn random_actions(rng: &mut Rng, len: usize) {
    let data = data::sample(rng, len);
    let setup = Setup::level(rng.pick(&[1, 1, 1, 2])).with_any_allocator(rng);
    lockstep::encode_erratically(tiers(), setup, &data, rng);
}

#[test]
fn random_actions_on_small_inputs() {
    for_seeds(1000, |rng| {
        let len = rng.size(30_000);
        random_actions(rng, len);
    });
}

#[test]
fn random_actions_on_several_blocks() {
    for_seeds(40, |rng| {
        let len = rng.within(90_000..=350_000);
        random_actions(rng, len);
    });
}

#[test]
fn work_factor_changes_nothing() {
    let mut cases = Cases::default();
    let data = data::text(&mut Rng::new(7), 30_000).repeat(2);
    for work_factor in [1, 30, 100, 250] {
        let setup = Setup { work_factor, ..Setup::DEFAULT };
        let script = [(BZ_FINISH, &data[1..])];
        cases.run(work_factor, || lockstep::encode(tiers(), setup, &script, Pace::AMPLE));
    }
}
