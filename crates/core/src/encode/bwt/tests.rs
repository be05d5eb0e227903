//! Holds the sort against a naive one.

use super::*;
use crate::memory::{Buffer, Heap};
use crate::test_data::Random;

fn check(text: &[u8]) {
    let doubled = text.repeat(2);
    let mut rotations: Vec<&[u8]> = doubled.windows(text.len()).take(text.len()).collect();
    rotations.sort_unstable();
    let column: Vec<u8> = rotations.iter().map(|rotation| rotation[text.len() - 1]).collect();

    let exact = scratch_size(text.len());
    let ample = 8 * exact;
    let mut scratch = Buffer::new(Heap::GLOBAL, [ample]).unwrap();
    // With no rounds, every tie that can be is left to `doubling`. Reducing stops when the scratch is
    // used up, so each size ends on another level.
    let bent = |rounds, always_reduce| Rules { rounds, always_reduce, spares_tiny: false, ..RULES };
    let ways = [
        (RULES, exact),
        (bent(0, false), exact),
        (bent(0, true), 2 * exact),
        (bent(6, true), ample),
    ];
    for (tier, (way, (rules, size))) in
        Tier::all().flat_map(|tier| ways.into_iter().enumerate().map(move |way| (tier, way)))
    {
        let mut padded = [&[0xEE; MARGIN], text, &[0xEE; MARGIN]].concat();
        let scratch = Arena(scratch.prefix(0, size));
        let sorted = transform_within(tier, &mut padded, Shape::of(text), scratch, rules);
        assert!(padded[MARGIN..][..text.len()] == column, "{tier:?}, way {way}: {text:?}");
        assert!(rotations[sorted.origin] == text, "{tier:?}, way {way}: {text:?}");
        assert!((0..=255).all(|byte| sorted.used[usize::from(byte)] == text.contains(&byte)));
    }
}

#[test]
fn every_short_text_of_two_letters() {
    for len in 1..=12 {
        for bits in 0..1u32 << len {
            check(&(0..len).map(|at| (bits >> at & 1) as u8).collect::<Vec<_>>());
        }
    }
}

#[test]
fn small_alphabets() {
    let mut random = Random::new(5);
    for case in 0..600 {
        let len = 1 + random.below(if case % 50 == 0 { 60_000 } else { 1500 });
        check(&random.bytes(len, [2, 3, 4, 20, 256][case / 50 % 5]));
    }
}

#[test]
fn repeat_rich_texts() {
    let mut random = Random::new(6);
    for case in 0..1000 {
        let len = 1 + random.below(if case % 100 == 0 { 40_000 } else { 2500 });
        check(&random.repetitive(len, [2, 3, 4, 20, 256][case / 100 % 5]));
    }
}

#[test]
fn whole_and_broken_periods() {
    let mut random = Random::new(7);
    for _ in 0..400 {
        let (period, alphabet) = (1 + random.below(60), 2 + random.below(3));
        let mut text = random.repetitive(period, alphabet).repeat(2 + random.below(60));
        check(&text);
        let at = random.below(text.len());
        text[at] ^= 1;
        check(&text);
    }
}

#[test]
fn words_that_defeat_simple_sorts() {
    let (mut fibonacci, mut shorter) = (b"ab".to_vec(), 1);
    while fibonacci.len() < 20_000 {
        let len = fibonacci.len();
        fibonacci.extend_from_within(..shorter);
        shorter = len;
        check(&fibonacci);
    }
    check(&(0..1u32 << 14).map(|n| n.count_ones() as u8 % 2).collect::<Vec<_>>());
    check(&(0..20_001).map(|n| n as u8).collect::<Vec<_>>());
    // As many LMS suffixes as there can be, in as many buckets.
    let mut random = Random::new(8);
    check(&(0..100_000).map(|n| (random.below(128) + n % 2 * 128) as u8).collect::<Vec<_>>());
}

#[test]
fn long_lms_substrings_that_differ_late() {
    let mut random = Random::new(9);
    for _ in 0..100 {
        let mut text = Vec::new();
        for _ in 0..2 + random.below(60) {
            text.extend((0..=[3, 13, 14, 15, 40][random.below(5)]).map(|step| step / 2));
            text.extend([50 + random.below(2) as u8, 30].repeat(1 + random.below(2)));
        }
        check(&text);
    }
}

/// Eight such pairs in a window are more than a sorting network can tell apart.
#[test]
fn tied_pairs_with_extreme_keys() {
    let mut random = Random::new(12);
    for _ in 0..40 {
        let mut text = Vec::new();
        for _ in 0..100 {
            let start = [&[0][..], &random.bytes(2, 200), &[254; 4]].concat();
            for last in [1 + random.below(2) as u8, 3] {
                text.extend([&start[..], &[[0, 255][random.below(2)]; 4], &[last, 255]].concat());
            }
        }
        check(&text);
    }
}
