//! Inputs, and their compressed forms.

use quickbz2::{Compression, block};

/// Letters in no order. They hold no runs, so level 1 cuts them into blocks of `BLOCK` bytes.
pub fn text(len: usize) -> Vec<u8> {
    let (mut state, mut letter) = (len as u64, 0);
    let next = |_| {
        // Knuth's MMIX generator.
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        letter = (letter + 1 + (state >> 61) as u8) % 26;
        b'a' + letter
    };
    (0..len).map(next).collect()
}

pub const BLOCK: usize = 99_981;

pub fn pack(text: &[u8]) -> Vec<u8> {
    quickbz2::compress(text, Compression::fast(), 1)
}

pub fn flipped(bytes: &[u8], at: usize) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    bytes[at] ^= 0x10;
    bytes
}

/// The bit at which each block of a valid file begins.
pub fn block_starts(file: &[u8]) -> Vec<usize> {
    let first = block::find(file, 0).unwrap();
    let starts =
        std::iter::successors(first, |&bit| block::decode(file, bit, &mut vec![]).unwrap());
    starts.map(|bit| bit as usize).collect()
}

/// A character for each bit, which makes it easy to cut and join blocks.
pub fn to_bits(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:08b}")).collect()
}

pub fn from_bits(bits: &str) -> Vec<u8> {
    let byte = |bits: &[u8]| (0..8).fold(0, |all, n| all << 1 | bits.get(n).map_or(0, |it| it & 1));
    bits.as_bytes().chunks(8).map(byte).collect()
}
