//! The CRC by table, eight bytes a step.

use super::shifted;

/// `TABLES[n][byte]` is the remainder of `byte` followed by `n` zero bytes.
static TABLES: [[u32; 256]; 8] = {
    let mut tables = [[0; 256]; 8];
    let mut index = 0;
    while index < 8 * 256 {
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
    let (words, rest) = bytes.as_chunks();
    for &word in words {
        let word = u64::from_be_bytes(word) ^ u64::from(crc) << 32;
        crc = (0..8).fold(0, |sum, n| sum ^ TABLES[n][usize::from((word >> (8 * n)) as u8)]);
    }
    rest.iter().fold(crc, |crc, &byte| step(crc, byte))
}
