//! Inputs that reach lines which changing a short input does not.

use crate::harness::block::{Block, run_symbols};
use crate::harness::rng::Rng;
use crate::harness::{crafted, data};

pub fn plain_data(rng: &mut Rng) -> Vec<u8> {
    match rng.one_in(2) {
        // A run of 255 has the count 251, so the whole block is one byte value.
        true => vec![251; 255 * rng.within(1990..=2100)],
        false => with_long_codes(&mut rng.fork()),
    }
}

/// Move-to-front places that thin out so fast that the rarest need codes beyond the longest allowed.
fn with_long_codes(rng: &mut Rng) -> Vec<u8> {
    let mut letters: Vec<u8> = (b'a'..=b'z').collect();
    let mut next = || {
        let place = (1..letters.len()).find(|_| rng.below(5) < 2).unwrap_or(0);
        letters[..=place].rotate_right(1);
        letters[0]
    };
    let column: Vec<u8> = (0..90_000).map(|_| next()).collect();
    let mut rows: Vec<usize> = (0..column.len()).collect();
    rows.sort_by_key(|&row| column[row]);
    // The inverse transform, cycle after cycle, gives a text with nearly this last column.
    let mut text = vec![];
    for mut row in 0..rows.len() {
        while rows[row] != usize::MAX {
            text.push(column[row]);
            row = std::mem::replace(&mut rows[row], usize::MAX);
        }
    }
    text
}

pub fn packed_data(rng: &mut Rng) -> Vec<u8> {
    match rng.below(3) {
        0 => crafted::wasteful_stream(rng),
        // Long blocks that look short, so that a worker is given more than it will do.
        1 => {
            let long = Block::of_symbols(vec![0], run_symbols(99_000)).fields();
            crafted::among_fillers(1, &vec![long; rng.within(3..=9)]).into_bytes()
        }
        // No magic follows for more bytes than a worker may be given, at any level.
        _ => {
            let mut packed = crafted::among_fillers(1, &[]).into_bytes();
            packed.truncate(packed.len() - rng.within(10..=2000));
            [packed, data::noise(&mut rng.fork(), 1_200_000)].concat()
        }
    }
}
