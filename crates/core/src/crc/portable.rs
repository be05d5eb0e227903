//! The CRC by table, sixteen bytes a step.

use super::shifted;

const STEP: usize = 16;

/// `TABLES[n][byte]` is the remainder of `byte` followed by `n` zero bytes.
static TABLES: [[u32; 256]; STEP] = {
    let mut tables = [[0; 256]; STEP];
    let mut index = 0;
    while index < STEP * 256 {
        let (zeros, byte) = (index / 256, index % 256);
        tables[zeros][byte] = shifted((byte as u32) << 24, 8 * (zeros + 1));
        index += 1;
    }
    tables
};

#[inline]
pub fn step(crc: u32, byte: u8) -> u32 {
    crc << 8 ^ TABLES[0][usize::from((crc >> 24) as u8 ^ byte)]
}

pub fn update(mut crc: u32, bytes: &[u8]) -> u32 {
    // The remainder of a word's bytes, when so many zero bytes follow them.
    let remainder = |word: [u8; 4], zeros: usize| {
        (0..4).fold(0, |sum, nth| sum ^ TABLES[zeros + 3 - nth][usize::from(word[nth])])
    };
    let (words, rest) = bytes.as_chunks::<4>();
    let (steps, words) = words.as_chunks();
    // Only the first word of a step must wait for the step before it.
    for &[first, second, third, fourth] in steps {
        let later = remainder(second, 8) ^ remainder(third, 4) ^ remainder(fourth, 0);
        crc = later ^ remainder((u32::from_be_bytes(first) ^ crc).to_be_bytes(), 12);
    }
    for &word in words {
        crc = remainder((u32::from_be_bytes(word) ^ crc).to_be_bytes(), 0);
    }
    rest.iter().fold(crc, |crc, &byte| step(crc, byte))
}
