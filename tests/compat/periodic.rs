//! Blocks that are one word repeated. Several origins are valid there, and ours must be stock's.

use crate::encode::finish;
use crate::harness::bits::flip;
use crate::harness::block::ORIGIN_BITS;
use crate::harness::compare::excused_blocks;
use crate::harness::rng::Rng;
use crate::harness::{data, stock};
use crate::support::{Cases, for_seeds};

/// `len` bytes that hold no run, even when repeated.
fn word(rng: &mut Rng, len: usize) -> Vec<u8> {
    let letters = rng.pick(&[2, 3, 5, 120]);
    (0..len).map(|index| (2 * rng.below(letters) + usize::from(index % 3 == 0)) as u8).collect()
}

#[test]
fn short_words_at_every_small_count() {
    let mut cases = Cases::default();
    for word in ["ab", "ba", "aab", "aba", "baa", "abc", "abaab", "abacabad", "bbabbaba", "aaaaab"]
    {
        for count in (2..70).chain([255, 256, 257, 1000]) {
            cases
                .run(format_args!("{word} x {count}"), || finish(1, word.repeat(count).as_bytes()));
        }
    }
}

#[test]
fn any_word_in_a_small_block() {
    for_seeds(400, |rng| {
        let len = 2 + rng.size(4990);
        finish(1, &word(rng, len).repeat(rng.within(2..=9999 / len)));
    });
}

#[test]
fn short_words_in_a_large_block() {
    for_seeds(60, |rng| {
        let len = if rng.one_in(3) { rng.within(150..=200) } else { 2 + rng.size(198) };
        let count = 10_000usize.div_ceil(len) + rng.size(89_000 / len);
        finish(1, &word(rng, len).repeat(count));
    });
}

/// Each 255 equal bytes become the same five.
#[test]
fn long_runs() {
    let mut cases = Cases::default();
    for byte in [0, 250, 251, 255] {
        for words in [1, 2, 3, 11, 1999, 2000, 2001] {
            cases.run(format_args!("{words} words of {byte}"), || {
                finish(1, &vec![byte; 255 * words])
            });
        }
    }
    cases.run("a disk image at level 1", || finish(1, &vec![0; 11 << 20]));
    cases.run("a disk image at level 9", || finish(9, &vec![0; 45 << 20]));
}

#[test]
fn long_words_in_a_large_block_differ_in_the_origin_at_most() {
    for_seeds(20, |rng| {
        let len = 201 + rng.size(40_000);
        let count = rng.within(10_000usize.div_ceil(len).max(2)..=99_000 / len);
        finish(1, &word(rng, len).repeat(count));
    });
}

#[test]
fn nothing_else_is_excused() {
    let excused = |data: &[u8], bit: usize| {
        let packed = stock::compress(data, 1);
        let mut changed = packed.clone();
        flip(&mut changed, 32 + bit);
        excused_blocks(&changed, &packed)
    };
    // With an even count, an origin's last bit chooses between equal rotations.
    let last_bit = ORIGIN_BITS.end - 1;
    let rng = &mut Rng::new(1);
    assert_eq!(excused(&word(rng, 5000).repeat(2), last_bit), Some(1));
    assert_eq!(excused(&word(rng, 5000).repeat(2), last_bit - 1), None);
    assert_eq!(excused(&word(rng, 5000).repeat(2), last_bit + 1), None);
    assert_eq!(excused(&word(rng, 4999).repeat(2), last_bit), None);
    assert_eq!(excused(&word(rng, 200).repeat(100), last_bit), None);
    assert_eq!(excused(&data::text(rng, 20_000), last_bit), None);
}
