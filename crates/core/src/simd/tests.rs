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
fn check_symbols_on(simd: impl Simd, random: &mut Random) {
    let [a, b]: [[u8; 8]; 2] = from_fn(|_| random.word().to_le_bytes());
    let order = from_fn(|_| [NO_BYTE, random.below(8) as u8][random.below(2)]);
    let item = |n: usize| u16::from(*a.get(usize::from(order[n])).unwrap_or(&0)) + u16::from(b[n]);
    assert_eq!(simd.spread(&a, &order, &b), from_fn(item));

    let (mut counts, most) = ([0; 64], [2, 64][random.below(2)]);
    (0..random.below(64)).for_each(|_| counts[random.below(64)] += 1);
    let rows: [[u8; 64]; 6] = from_fn(|_| from_fn(|_| random.below(most) as u8));
    let dot =
        |row: &usize| (0..64).map(|n| u32::from(rows[*row][n]) * u32::from(counts[n])).sum::<u32>();
    assert_eq!(Some(simd.least_dot_product(&counts, &rows)), (0..6).min_by_key(dot));
}

#[inline(always)]
fn check_words_on<S: Simd>(simd: S, random: &mut Random) {
    let mut word = || random.word() >> [1, 61][random.below(2)];
    let (words, bound): (Vec<u64>, _) = ((0..S::LANES).map(|_| word()).collect(), word());
    let mask = simd.below(simd.load(&words, 0), bound);
    assert_eq!(mask, (0..S::LANES).map(|i| u8::from(words[i] < bound) << i).sum());
    let (below, others): (Vec<u64>, Vec<u64>) = words.iter().partition(|&&word| word < bound);
    let mut moved = vec![0; S::LANES];
    simd.store(simd.chosen_first(simd.load(&words, 0), mask), &mut moved, 0);
    assert_eq!(moved, [below, others].concat());
}

#[inline(always)]
fn check_comparators_on<S: Simd>(simd: S, random: &mut Random) {
    let mut word = |_| [random.word() % SORTABLE, random.word() % 8, SORTABLE - 1][random.below(3)];
    let [a, b]: [Vec<u64>; 2] = from_fn(|_| (0..S::WIDTH).map(&mut word).collect());
    let (x, y) = (simd.load_row(&a, 0), simd.load_row(&b, 0));
    let lanes = |row| {
        let mut words = vec![0; S::WIDTH];
        simd.store_row(row, &mut words, 0);
        words
    };
    let each = |lane: &dyn Fn(usize) -> u64| (0..S::WIDTH).map(lane).collect::<Vec<u64>>();

    let mut words = [&a[..], &b[..]].concat();
    let start = S::WIDTH * random.below(3);
    words.truncate(random.below(words.len()));
    let mut wanted = words.iter().skip(start).take(S::WIDTH).copied().collect::<Vec<_>>();
    let mut loaded = lanes(simd.load_row(&words, start));
    loaded.retain(|&word| word < SORTABLE);
    loaded.sort_unstable();
    wanted.sort_unstable();
    assert_eq!(loaded, wanted);
    simd.store_row(y, &mut words, start);
    assert!(words.iter().skip(start).zip(&b).all(|(stored, word)| stored == word));
    let capped = |words: Vec<u64>| words.iter().map(|&word| word.min(SORTABLE)).collect::<Vec<_>>();
    let less = each(&|i| a[i].wrapping_sub(b[0]) % (1 << 63));
    assert_eq!(capped(lanes(simd.load_row_less(&a, b[0]))), capped(less));

    let (lesser, greater) = simd.order(x, y);
    assert_eq!(lanes(lesser), each(&|i| a[i].min(b[i])));
    assert_eq!(lanes(greater), each(&|i| a[i].max(b[i])));
    for flip in 1..S::WIDTH {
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
per_tier!(fn check_symbols(random: &mut Random) = check_symbols_on);
per_tier!(fn check_comparators(random: &mut Random) = check_comparators_on);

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

#[test]
fn operations_on_symbols() {
    on_every_tier(check_symbols);
}

#[test]
fn comparators() {
    on_every_tier(check_comparators);
}

#[test]
fn no_window_passes_the_end() {
    assert_eq!(window(&[1, 2, 3], 1), &[2, 3]);
    for (len, at) in [(3, 2), (3, usize::MAX), (1, 0), (0, 0)] {
        assert!(std::panic::catch_unwind(|| *window::<u8, 2>(&[0; 3][..len], at)).is_err());
    }
}
