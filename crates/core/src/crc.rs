//! The format's CRC-32: polynomial 0x04C11DB7, most significant bit first. `123456789` gives
//! 0xFC891918. Each tier takes 8 to 128 bytes a step, by table or by instruction.

#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod arm;
#[cfg(target_arch = "x86_64")]
mod carryless;
mod portable;

use crate::cpu::{Instructions, Tier};

const POLYNOMIAL: u32 = 0x04C1_1DB7;

/// Multiplies by x to the power of `exponent`, modulo the polynomial.
const fn shifted(mut remainder: u32, mut exponent: usize) -> u32 {
    while exponent > 0 {
        remainder = (remainder << 1) ^ ((remainder >> 31) * POLYNOMIAL);
        exponent -= 1;
    }
    remainder
}

#[derive(Clone, Copy)]
pub struct Crc(u32);

impl Crc {
    pub const EMPTY: Self = Self(!0);

    #[inline]
    pub fn add_byte(&mut self, byte: u8) {
        self.0 = portable::step(self.0, byte);
    }

    #[inline]
    pub fn add(&mut self, tier: Tier, bytes: &[u8]) {
        self.0 = match tier.instructions() {
            Instructions::Baseline => portable::update(self.0, bytes),
            #[cfg(target_arch = "x86_64")]
            // SAFETY: the tier proves AVX2 and PCLMULQDQ, and the guard VPCLMULQDQ.
            Instructions::Avx2 if crate::cpu::has_vpclmulqdq() => unsafe {
                carryless::update_double(self.0, bytes)
            },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: the tier proves AVX2 and PCLMULQDQ.
            Instructions::Avx2 => unsafe { carryless::update(self.0, bytes) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: the tier proves those, AVX-512 and VPCLMULQDQ.
            Instructions::Avx512 => unsafe { carryless::update_wide(self.0, bytes) },
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            // SAFETY: the tier proves the CRC32 instructions.
            Instructions::Neon => unsafe { arm::update(self.0, bytes) },
        };
    }

    pub fn value(self) -> u32 {
        !self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::test_data::Random;

    #[test]
    fn gives_the_published_check_value() {
        let mut crc = Crc::EMPTY;
        crc.add(Tier::BASELINE, b"123456789");
        assert_eq!(crc.value(), 0xFC89_1918);
    }

    #[test]
    fn every_tier_equals_a_byte_at_a_time() {
        let bytes = Random::new(2).bytes(1200, 256);
        let mut wanted = Crc(0x1234_5678);
        for len in 0..bytes.len() {
            for tier in Tier::all() {
                let mut crc = Crc(0x1234_5678);
                crc.add(tier, &bytes[..len]);
                assert_eq!(crc.value(), wanted.value(), "{len} bytes on {tier:?}");
            }
            #[cfg(target_arch = "x86_64")]
            if Tier::best().instructions() != Instructions::Baseline {
                // SAFETY: those tiers prove AVX2 and PCLMULQDQ.
                assert_eq!(unsafe { carryless::update(0x1234_5678, &bytes[..len]) }, wanted.0);
            }
            wanted.add_byte(bytes[len]);
        }
    }
}
