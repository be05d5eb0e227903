//! Uncompressed inputs of many shapes.

use std::iter::repeat_n;

use super::rng::Rng;

/// Makes exactly as many bytes as it is asked for.
pub type Shape = fn(&mut Rng, usize) -> Vec<u8>;

pub const SHAPES: [(&str, Shape); 15] = [
    ("text", text),
    ("noise", noise),
    ("two letters", |rng, len| letters(rng, len, b"ab")),
    ("four letters", |rng, len| letters(rng, len, b"ACGT")),
    ("extreme bytes", |rng, len| letters(rng, len, &[0, 1, 254, 255])),
    ("skewed", skewed),
    ("runs", runs),
    ("one byte", |rng, len| vec![rng.pick(&[0, 251, 255]); len]),
    ("ramp", |_, len| (0..len).map(|index| index as u8).collect()),
    ("short period", short_period),
    ("noise twice", |rng, len| cycled(&noise(rng, len / 2 + 1), len)),
    ("edited repeats", edited_repeats),
    ("records", records),
    ("Fibonacci word", fibonacci),
    ("Thue-Morse word", thue_morse),
];

/// One shape, or several end to end.
pub fn sample(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut data = Vec::with_capacity(len);
    while data.len() < len {
        let left = len - data.len();
        let piece = if rng.one_in(2) { rng.within(1..=left) } else { left };
        let (_, shape) = rng.pick(&SHAPES);
        data.extend(shape(&mut rng.fork(), piece));
    }
    data
}

pub fn noise(rng: &mut Rng, len: usize) -> Vec<u8> {
    (0..len).map(|_| rng.byte()).collect()
}

pub fn letters(rng: &mut Rng, len: usize, alphabet: &[u8]) -> Vec<u8> {
    (0..len).map(|_| rng.pick(alphabet)).collect()
}

pub fn cycled(word: &[u8], len: usize) -> Vec<u8> {
    word.iter().copied().cycle().take(len).collect()
}

/// Collects pieces until there are `len` bytes.
fn grow(len: usize, mut append: impl FnMut(&mut Vec<u8>)) -> Vec<u8> {
    let mut data = Vec::with_capacity(len);
    while data.len() < len {
        append(&mut data);
    }
    data.truncate(len);
    data
}

/// Words of uneven frequency, with phrases quoted from earlier on.
pub fn text(rng: &mut Rng, len: usize) -> Vec<u8> {
    grow(len, |data| {
        if data.len() > 100 && rng.one_in(40) {
            let start = rng.below(data.len());
            let end = data.len().min(start + rng.size(400));
            data.extend_from_within(start..end);
        }
        let mut spelling = Rng::new(rng.size(3000) as u64);
        let word_len = spelling.within(1..=9);
        data.extend(letters(&mut spelling, word_len, b"eeettaaooinnsshrdlcumwfgypbvk"));
        data.push(rng.pick(b"        ,.\n"));
    })
}

/// Each byte is half as likely as the one before it, which makes for long codes.
fn skewed(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut draw = || (rng.below(1 << 30) | 1 << 30).trailing_zeros() as u8;
    (0..len).map(|_| draw() * 8).collect()
}

/// Runs with lengths around the limits of the run-length code, of bytes that look like its counts.
pub fn runs(rng: &mut Rng, len: usize) -> Vec<u8> {
    grow(len, |data| {
        let near = rng.pick(&[1, 1, 3, 3, 3, 30, 62, 253, 257, 508]);
        let byte = rng.pick(&[0, 1, 2, 4, b'x', 251, 255]);
        data.extend(repeat_n(byte, near + rng.below(4)));
    })
}

fn short_period(rng: &mut Rng, len: usize) -> Vec<u8> {
    let period = 2 + rng.size(40);
    cycled(&letters(rng, period, b"abcde"), len)
}

fn edited_repeats(rng: &mut Rng, len: usize) -> Vec<u8> {
    let period = 1 + rng.size(len / 3);
    let mut data = cycled(&text(rng, period), len);
    for _ in 0..len.min(1 + rng.size(20)) {
        data[rng.below(len)] = rng.byte();
    }
    data
}

/// Each begins alike and ends in falling bytes, so nearly all suffixes to be sorted share one bucket.
fn records(rng: &mut Rng, len: usize) -> Vec<u8> {
    grow(len, |data| data.extend([0, 1, rng.byte() | 128, rng.within(2..=127) as u8]))
}

fn fibonacci(_: &mut Rng, len: usize) -> Vec<u8> {
    let mut previous = 1;
    grow(len, |word| {
        if word.is_empty() {
            word.extend(b"ab");
        } else {
            let prefix = std::mem::replace(&mut previous, word.len());
            word.extend_from_within(..prefix);
        }
    })
}

fn thue_morse(_: &mut Rng, len: usize) -> Vec<u8> {
    (0..len).map(|index| b'a' + (index.count_ones() & 1) as u8).collect()
}
