//! `qbz2_compress` with `QBZ2_DENSE`.

use crate::harness::block::{Block, stream};
use crate::harness::dense::{check_plain_form, compress};
use crate::harness::rng::Rng;
use crate::harness::{data, stock};
use crate::support::{best_tier, for_seeds, tiers};

#[test]
fn stock_decodes_it_and_it_is_never_larger() {
    for_seeds(100, |rng| {
        let len = rng.size(20_000);
        compress(best_tier(), &data::sample(rng, len), rng.pick(&[1, 9]), &[1]);
    });
}

#[test]
fn the_shortest_inputs() {
    for len in 0..=6 {
        compress(best_tier(), &vec![7; len], 1, &[1]);
    }
    // With end-of-block, these end just before, at and just after a group's end.
    for len in 48..=51 {
        compress(best_tier(), &(1..=len).rev().collect::<Vec<u8>>(), 1, &[1]);
    }
}

/// Stretches that each have their own few letters, with runs that a cut must not part.
fn patchwork(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut data = vec![];
    while data.len() < len {
        let (alphabet, end) = (data::noise(rng, 5), data.len() + rng.within(3000..=30_000));
        while data.len() < end {
            data.extend(vec![rng.pick(&alphabet); rng.pick(&[1, 1, 1, 3, 4, 5, 8, 260])]);
        }
    }
    data
}

#[test]
fn cuts_keep_runs_whole() {
    for_seeds(10, |rng| drop(compress(best_tier(), &patchwork(rng, 300_000), 1, &[1])));
}

#[test]
fn neither_threads_nor_the_cpu_change_the_bytes() {
    let rng = &mut Rng::new(2);
    let parts = (0..8).flat_map(|_| [data::text(rng, 30_000), patchwork(rng, 100_000)]);
    let data = parts.collect::<Vec<_>>().concat();
    let packed = compress(best_tier(), &data, 1, &[2, 8]);
    assert!(packed == compress(tiers(), &data, 1, &[1]));
}

#[test]
fn a_block_ends_where_the_kind_of_data_changes() {
    let rng = &mut Rng::new(3);
    let parts = [data::letters(rng, 23_456, b"aaaabbcd"), data::letters(rng, 50_000, b"abccdddd")];
    let packed = compress(best_tier(), &parts.concat(), 9, &[1]);
    assert_eq!(check_plain_form(&packed), 2);
    assert!(stock::block_output(&packed, 32).len().abs_diff(parts[0].len()) < 50);
}

#[test]
fn better_tables_shorten_a_block_that_is_not_cut() {
    let data = data::letters(&mut Rng::new(4), 50_000, b"eeeeetttaaoin");
    let packed = compress(best_tier(), &data, 9, &[1]);
    assert_eq!(check_plain_form(&packed), 1);
    assert!(packed.len() < stock::compress(&data, 9).len() * 995 / 1000);
}

#[test]
fn noise_is_not_cut() {
    for len in [10_000, 30_000, 60_000] {
        let packed = compress(best_tier(), &data::noise(&mut Rng::new(6), len), 9, &[1]);
        assert_eq!(check_plain_form(&packed), 1, "{len}");
    }
}

#[test]
fn indented_text_gains_more_and_never_overfills_a_block() {
    let rng = &mut Rng::new(5);
    let words: Vec<_> = (0..200).map(|_| data::letters(rng, 5, b"etaoinshrdlu")).collect();
    let mut indented = vec![];
    while indented.len() < 120_000 {
        indented.extend(&words[rng.below(words.len())]);
        indented.extend(if rng.one_in(8) { &b"\n      "[..] } else { b" " });
    }
    let short = &indented[..60_000];
    assert!(
        compress(best_tier(), short, 1, &[1]).len() < stock::compress(short, 1).len() * 98 / 100
    );
    // The first block is full, so what its tails push out makes one more.
    assert_eq!(check_plain_form(&compress(best_tier(), &indented, 1, &[1])), 3);
}

#[test]
#[should_panic = "surplus selectors"]
fn the_check_sees_surplus_selectors() {
    let mut block = Block::of_text(b"abba");
    block.selectors.push(0);
    check_plain_form(&stream(1, [&block.fields()]));
}

#[test]
#[should_panic = "an incomplete code"]
fn the_check_sees_an_incomplete_code() {
    let mut block = Block::of_text(b"abba");
    block.tables[0].fill(9);
    check_plain_form(&stream(1, [&block.fields()]));
}
