//! Holds each tier's operations, the portable ones too, against their definitions.

use super::*;
use crate::test_data::Random;
use core::array::from_fn;

#[inline(always)]
fn check_bytes_on(simd: impl Simd, random: &mut Random) {
    let mut byte = |_| [0, 1, 127, 128, 255, random.below(256) as u8][random.below(6)];
    let (a, b) = (from_fn(&mut byte), from_fn(&mut byte));
    let mask =
        |test: fn(&u8, &u8) -> bool| (0..64).map(|i| u64::from(test(&a[i], &b[i])) << i).sum();
    assert_eq!(simd.equal(&a, &b), mask(u8::eq));
    assert_eq!(simd.less(&a, &b), mask(u8::lt));
    let runs: [u8; 67] = from_fn(|_| random.below(2) as u8);
    let fours = (0..64).map(|i| u64::from(runs[i..i + 4] == [runs[i]; 4]) << i);
    assert_eq!(simd.four_equal(&runs), fours.sum());
    let order = window(&b, 0).map(|index| index % 8);
    assert_eq!(simd.shuffle(*window(&a, 0), order), order.map(|index| a[usize::from(index)]));
}

#[inline(always)]
fn check_rows_on(simd: impl Simd, random: &mut Random) {
    let first = random.below(1 << 30) as u32;
    assert_eq!(simd.ramp(first, 256), from_fn(|n| first + 256 * n as u32));

    let rows: Vec<u32> = (0..random.below(70)).map(|_| random.word() as u32).collect();
    let (bound, mut chosen) = (random.below(257) as u32, [0; 70 + 16]);
    let (high, low): (Vec<u32>, Vec<u32>) = rows.iter().partition(|&row| row % 256 >= bound);
    let count = simd.choose_rows::<true>(&rows, bound, &mut chosen);
    assert_eq!(chosen[..count], high);
    let count = simd.choose_rows::<false>(&rows, bound, &mut chosen);
    assert_eq!(chosen[..count], low);
}

#[inline(always)]
fn check_words_on<S: Simd>(simd: S, random: &mut Random) {
    let mut word = |_| random.word() >> [1, 61][random.below(2)];
    let [a, b]: [Vec<u64>; 2] = from_fn(|_| (0..S::LANES).map(&mut word).collect());
    let (x, y) = (simd.load(&a), simd.load(&b));
    let lanes = |vector| {
        let mut words = vec![0; S::LANES];
        simd.store(vector, &mut words);
        words
    };
    let each = |lane: &dyn Fn(usize) -> u64| (0..S::LANES).map(lane).collect::<Vec<u64>>();

    let (len, mut few) = (random.below(S::LANES), vec![0; S::LANES]);
    assert!(lanes(simd.load(&a[..len]))[len..].iter().all(|&word| word >= u64::MAX >> 1));
    simd.store(simd.load(&a[..len]), &mut few[..len]);
    assert_eq!(few, each(&|i| if i < len { a[i] } else { 0 }));

    let mask = simd.below(x, b[0]);
    assert_eq!(u64::from(mask), each(&|i| u64::from(a[i] < b[0]) << i).iter().sum());
    let (below, others): (Vec<u64>, Vec<u64>) = a.iter().partition(|&&word| word < b[0]);
    assert_eq!(lanes(simd.chosen_first(x, mask)), [below, others].concat());
    assert_eq!(lanes(simd.subtract(x, b[0])), each(&|i| a[i].wrapping_sub(b[0]) % (1 << 63)));

    let (lesser, greater) = simd.order(x, y);
    assert_eq!(lanes(lesser), each(&|i| a[i].min(b[i])));
    assert_eq!(lanes(greater), each(&|i| a[i].max(b[i])));
    for flip in 1..S::LANES {
        let kept = |i: usize| if i < i ^ flip { u64::min } else { u64::max }(a[i], b[i ^ flip]);
        assert_eq!(lanes(simd.order_across(x, y, flip)), each(&kept));
    }
    let (first, second) = simd.interleave(x, y);
    let in_turn: Vec<u64> = a.iter().zip(&b).flat_map(|(&a, &b)| [a, b]).collect();
    assert_eq!([lanes(first), lanes(second)].concat(), in_turn);
}

per_tier!(fn check_bytes(random: &mut Random) = check_bytes_on);
per_tier!(fn check_rows(random: &mut Random) = check_rows_on);
per_tier!(fn check_words(random: &mut Random) = check_words_on);

fn on_every_tier(check: fn(Tier, &mut Random)) {
    let mut random = Random::new(1);
    Tier::all().for_each(|tier| (0..2000).for_each(|_| check(tier, &mut random)));
}

#[test]
fn operations_on_bytes() {
    on_every_tier(check_bytes);
}

#[test]
fn operations_on_rows() {
    on_every_tier(check_rows);
}

#[test]
fn operations_on_words() {
    on_every_tier(check_words);
}
