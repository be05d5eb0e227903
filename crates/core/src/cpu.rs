//! Chooses, at run time, which instruction set the kernels use.

use core::sync::atomic::{AtomicU8, Ordering::Relaxed};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Debug)]
pub enum Instructions {
    Baseline,
    /// With BMI1, BMI2, LZCNT, MOVBE, POPCNT and PCLMULQDQ.
    #[cfg(target_arch = "x86_64")]
    Avx2,
    /// F, BW, CD, DQ, VL, VBMI, VBMI2 and VPCLMULQDQ, with all of `Avx2`: Ice Lake, Zen 4.
    #[cfg(target_arch = "x86_64")]
    Avx512,
    /// With the CRC32 instructions.
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    Neon,
}

/// From least to most capable.
const ALL: &[Instructions] = &[
    Instructions::Baseline,
    #[cfg(target_arch = "x86_64")]
    Instructions::Avx2,
    #[cfg(target_arch = "x86_64")]
    Instructions::Avx512,
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    Instructions::Neon,
];

/// An instruction set that this CPU has. Only detection makes one.
#[derive(Clone, Copy, Debug)]
pub struct Tier(Instructions);

impl Tier {
    /// The best tier that the CPU is known to have.
    pub fn best() -> Self {
        static DETECTED: AtomicU8 = AtomicU8::new(u8::MAX);
        Self(ALL.get(usize::from(DETECTED.load(Relaxed))).copied().unwrap_or_else(|| {
            let set = detect();
            // A store would do, but helgrind cannot tell that one is atomic, and reports a race.
            _ = DETECTED.compare_exchange(u8::MAX, set as u8, Relaxed, Relaxed);
            set
        }))
    }

    /// No more than the tier that `name` stands for, as a value of `QUICKBZ2_CPU`.
    pub fn capped(self, name: &[u8]) -> Self {
        let name = name.trim_ascii();
        #[cfg(target_arch = "x86_64")]
        if name.eq_ignore_ascii_case(b"avx2") && self.0 > Instructions::Avx2 {
            return Self(Instructions::Avx2);
        }
        if name.eq_ignore_ascii_case(b"baseline") { Self::BASELINE } else { self }
    }

    pub fn instructions(self) -> Instructions {
        self.0
    }

    pub const BASELINE: Self = Self(Instructions::Baseline);

    /// # Safety
    /// The CPU has these instructions.
    #[allow(dead_code, reason = "some targets have only the baseline")]
    pub const unsafe fn assume(instructions: Instructions) -> Self {
        Self(instructions)
    }

    #[cfg(test)]
    pub fn all() -> impl Iterator<Item = Self> {
        ALL.iter().filter(|&&set| set <= Self::best().0).map(|&set| Self(set))
    }
}

/// 1 once the CPU is known to have VPCLMULQDQ, as some do without AVX-512: Zen 3, Alder Lake.
#[cfg(target_arch = "x86_64")]
static HAS_VPCLMULQDQ: AtomicU8 = AtomicU8::new(0);

#[cfg(target_arch = "x86_64")]
#[inline]
pub fn has_vpclmulqdq() -> bool {
    HAS_VPCLMULQDQ.load(Relaxed) == 1
}

#[cfg(target_arch = "x86_64")]
fn detect() -> Instructions {
    use core::arch::x86_64::{__cpuid_count, _xgetbv};
    #[allow(unused_unsafe)] // Newer compilers know that it is safe.
    // SAFETY: every x86-64 CPU has CPUID.
    let cpuid = |leaf| unsafe { __cpuid_count(leaf, 0) };
    let has = |register: u32, bits: &[u32]| bits.iter().all(|bit| register >> bit & 1 == 1);

    // PCLMULQDQ, SSSE3, FMA, SSE4.1, SSE4.2, MOVBE, POPCNT, OSXSAVE, AVX, F16C
    if cpuid(0).eax < 7 || !has(cpuid(1).ecx, &[1, 9, 12, 19, 20, 22, 23, 27, 28, 29]) {
        return Instructions::Baseline;
    }
    // SAFETY: OSXSAVE says that XGETBV works.
    let saved_registers = unsafe { _xgetbv(0) } as u32;
    let extended = cpuid(7);
    let lzcnt = has(cpuid(0x8000_0001).ecx, &[5]);
    // BMI1, AVX2, BMI2
    if !(lzcnt && has(saved_registers, &[1, 2]) && has(extended.ebx, &[3, 5, 8])) {
        return Instructions::Baseline;
    }
    HAS_VPCLMULQDQ.fetch_or(has(extended.ecx, &[10]).into(), Relaxed);
    // F, DQ, CD, BW, VL; then VBMI, VBMI2, VPCLMULQDQ
    let avx512 = has(extended.ebx, &[16, 17, 28, 30, 31]) && has(extended.ecx, &[1, 6, 10]);
    if avx512 && has(saved_registers, &[5, 6, 7]) {
        Instructions::Avx512
    } else {
        Instructions::Avx2
    }
}

#[cfg(not(target_arch = "x86_64"))]
fn detect() -> Instructions {
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    {
        // Only the operating system knows more than the target does.
        #[cfg(test)]
        let has_crc = std::arch::is_aarch64_feature_detected!("crc");
        #[cfg(not(test))]
        let has_crc = cfg!(target_feature = "crc");
        if cfg!(target_feature = "neon") && has_crc {
            return Instructions::Neon;
        }
    }
    Instructions::Baseline
}

/// Defines `fn $name(tier, args)`, which runs `$kernel(simd, args)` compiled for that tier.
///
/// `$kernel` is generic over [`crate::simd::Simd`] and `#[inline(always)]`, as is whatever it calls
/// in its hot loops. `avx2 = ...`, `avx512 = ...` and `neon = ...`, in that order, name other kernels
/// for those tiers. A final `up_to = avx2` saves code where AVX-512 has nothing to add.
macro_rules! per_tier {
    (@capped) => { false };
    (@capped avx2) => { true };
    (@first $chosen:path $(, $_fallback:path)?) => { $chosen };
    ($(#[$doc:meta])* $vis:vis fn $name:ident($($arg:ident: $type:ty),* $(,)?) $(-> $result:ty)?
     = $kernel:path $(, avx2 = $avx2:path)? $(, avx512 = $avx512:path)? $(, neon = $neon:path)?
     $(, up_to = $cap:ident)?) => {
        $(#[$doc])*
        #[inline(always)]
        $vis fn $name(tier: $crate::cpu::Tier, $($arg: $type),*) $(-> $result)? {
            use $crate::{cpu::Instructions, simd};

            #[inline(never)]
            fn on_baseline($($arg: $type),*) $(-> $result)? {
                $kernel(simd::Portable, $($arg),*)
            }
            #[cfg(target_arch = "x86_64")]
            #[inline(never)]
            #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,movbe,popcnt,pclmulqdq")]
            fn on_avx2($($arg: $type),*) $(-> $result)? {
                per_tier!(@first $($avx2,)? $kernel)(simd::Avx2::new(), $($arg),*)
            }
            #[cfg(target_arch = "x86_64")]
            #[inline(never)]
            #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,movbe,popcnt,pclmulqdq,vpclmulqdq")]
            #[target_feature(enable = "avx512bw,avx512dq,avx512vl,avx512vbmi,avx512vbmi2")]
            #[target_feature(enable = "avx512cd")]
            fn on_avx512($($arg: $type),*) $(-> $result)? {
                per_tier!(@first $($avx512,)? $kernel)(simd::Avx512::new(), $($arg),*)
            }
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            #[inline(never)]
            #[target_feature(enable = "neon,crc")]
            fn on_neon($($arg: $type),*) $(-> $result)? {
                per_tier!(@first $($neon,)? $kernel)(simd::Neon::new(), $($arg),*)
            }

            match tier.instructions() {
                Instructions::Baseline => on_baseline($($arg),*),
                #[cfg(target_arch = "x86_64")]
                // SAFETY: a `Tier` names only instructions that the CPU has.
                Instructions::Avx2 => unsafe { on_avx2($($arg),*) },
                #[cfg(target_arch = "x86_64")]
                // SAFETY: as above.
                Instructions::Avx512 if per_tier!(@capped $($cap)?) => unsafe { on_avx2($($arg),*) },
                #[cfg(target_arch = "x86_64")]
                // SAFETY: as above.
                Instructions::Avx512 => unsafe { on_avx512($($arg),*) },
                #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
                // SAFETY: as above.
                Instructions::Neon => unsafe { on_neon($($arg),*) },
            }
        }
    };
}
