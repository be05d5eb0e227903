//! The block pipeline, salvage and seeking, on valid, damaged and crafted files.

use crate::calls::random_file;
use crate::harness::bits::{bits, flip};
use crate::harness::block::{Block, stream_bits};
use crate::harness::rng::Rng;
use crate::harness::{crafted, data, pipeline, stock};
use crate::support::{Cases, for_seeds};
use crate::threads::files_with_false_magics;

#[test]
fn random_files() {
    for_seeds(60, |rng| pipeline::check(&random_file(rng, 200_000), rng));
}

#[test]
fn crafted_streams() {
    for_seeds(60, |rng| pipeline::check(&crafted::stream_among_fillers(rng), rng));
}

#[test]
fn false_magics() {
    let mut cases = Cases::default();
    for (index, packed) in files_with_false_magics().iter().enumerate().step_by(3) {
        cases.run(format_args!("file {index}"), || {
            pipeline::check(packed, &mut Rng::new(index as u64))
        });
    }
}

#[test]
fn many_blocks_and_streams_with_long_runs_and_damage() {
    let text = data::text(&mut Rng::new(1), 450_000);
    let parts = [&text[..], &[0; 6_000_000], b"", &text[..9000], &[7; 300_000], &text[1..]];
    let packed = parts.map(|part| stock::compress(part, 1)).concat();
    for_seeds(12, |rng| {
        let mut packed = packed.clone();
        for _ in 0..rng.below(3) {
            let bit = rng.below(8 * packed.len());
            flip(&mut packed, bit);
        }
        pipeline::check(&packed, rng);
    });
}

#[test]
fn an_encoders_items_make_the_index() {
    for_seeds(30, |rng| {
        let len = rng.size(450_000);
        pipeline::check_encoding(&data::sample(rng, len), rng);
    });
}

#[test]
fn a_range_may_begin_just_after_a_stream_that_is_planted_in_a_block() {
    let planted = crafted::decoys()[4].clone() + bits("0110");
    let packed = stream_bits(1, [&Block::carrying(&planted.repeat(100))]).into_bytes();
    let (plain, len) = (stock::decompress_all(&packed).output, packed.len() as u64);
    for cut in len - 200..len {
        let output = pipeline::read_between(&packed, &[0, cut, len], Default::default());
        assert!(output.as_ref() == Ok(&plain), "cut at {cut}");
    }
}
