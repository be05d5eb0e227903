//! The CRC by aarch64's instruction, which has the same polynomial but reads bits in mirror order.

use super::portable;
use core::arch::aarch64::__crc32d;

#[target_feature(enable = "crc")]
pub fn update(crc: u32, bytes: &[u8]) -> u32 {
    let (words, rest) = bytes.as_chunks();
    let mut mirrored = crc.reverse_bits();
    for &word in words {
        mirrored = __crc32d(mirrored, u64::from_be_bytes(word).reverse_bits());
    }
    portable::update(mirrored.reverse_bits(), rest)
}
