//! Running sums (prefix sums), eight at a time: 3 1 4 after a total of 10 gives 13 14 18.
//!
//! Within a vector the sums take a few shifts. Only one addition waits for the vector before it.

use crate::simd::{self, Simd};

pub const WIDTH: usize = 8;

pub trait RunningSums: Simd {
    /// Each term counts for `MORE` more, and the sums wrap. Every lane of `total` holds the sum so
    /// far, and is brought up to date.
    #[inline(always)]
    fn running_sums<const MORE: u32>(
        self,
        total: &mut [u32; WIDTH],
        terms: [u32; WIDTH],
    ) -> [u32; WIDTH] {
        let (mut sum, mut sums) = (total[0], terms);
        for term in &mut sums {
            sum = sum.wrapping_add(*term).wrapping_add(MORE);
            *term = sum;
        }
        *total = [sum; WIDTH];
        sums
    }

    /// Replaces the lengths of runs, the first of which begins at `start`, by the runs' ends. A
    /// last part of fewer than `WIDTH` lengths stays as it is.
    #[inline(always)]
    fn lens_to_ends(self, start: u32, lens: &mut [u32]) {
        let mut total = [start; WIDTH];
        for lens in lens.as_chunks_mut().0 {
            *lens = self.running_sums::<0>(&mut total, *lens);
        }
    }
}

impl RunningSums for simd::Portable {}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::*;
    use crate::memory::recast;
    use core::arch::x86_64::*;

    #[inline]
    #[target_feature(enable = "avx2")]
    fn running_sums<const MORE: u32>(
        total: &mut [u32; WIDTH],
        terms: [u32; WIDTH],
    ) -> [u32; WIDTH] {
        let terms = _mm256_add_epi32(recast(terms), recast([MORE; WIDTH]));
        // Shuffles across the two halves are slow, so each half is summed by itself.
        let pairs = _mm256_add_epi32(terms, _mm256_slli_si256::<4>(terms));
        let halves = _mm256_add_epi32(pairs, _mm256_slli_si256::<8>(pairs));
        let own = _mm256_shuffle_epi32::<0xFF>(halves);
        let other = _mm256_permute2x128_si256::<1>(own, own);
        let with_other = _mm256_add_epi32(recast(*total), other);
        let before = _mm256_blend_epi32::<0xF0>(recast(*total), with_other);
        *total = recast(_mm256_add_epi32(with_other, own));
        recast(_mm256_add_epi32(before, halves))
    }

    /// The tiers that prove AVX2.
    trait HasAvx2: Simd {}
    impl HasAvx2 for simd::Avx2 {}
    impl HasAvx2 for simd::Avx512 {}

    impl<S: HasAvx2> RunningSums for S {
        #[inline(always)]
        fn running_sums<const MORE: u32>(
            self,
            total: &mut [u32; WIDTH],
            terms: [u32; WIDTH],
        ) -> [u32; WIDTH] {
            // SAFETY: `self` proves AVX2.
            unsafe { running_sums::<MORE>(total, terms) }
        }
    }
}

#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
impl RunningSums for simd::Neon {
    #[inline(always)]
    fn running_sums<const MORE: u32>(
        self,
        total: &mut [u32; WIDTH],
        terms: [u32; WIDTH],
    ) -> [u32; WIDTH] {
        use crate::memory::recast;
        use core::arch::aarch64::*;
        // SAFETY: `self` proves NEON.
        unsafe {
            let (zero, [mut before, _]) = (vdupq_n_u32(0), recast::<_, [uint32x4_t; 2]>(*total));
            let mut halves: [uint32x4_t; 2] = recast(terms);
            for half in &mut halves {
                let terms = vaddq_u32(*half, vdupq_n_u32(MORE));
                let pairs = vaddq_u32(terms, vextq_u32::<3>(zero, terms));
                let sums = vaddq_u32(pairs, vextq_u32::<2>(zero, pairs));
                *half = vaddq_u32(before, sums);
                before = vaddq_u32(before, vdupq_laneq_u32::<3>(sums));
            }
            *total = recast([before; 2]);
            recast(halves)
        }
    }
}
