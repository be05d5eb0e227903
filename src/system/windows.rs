//! Windows 7 and later, with MinGW or MSVC. It needs the C runtime and `kernel32.dll`.

mod lock;
mod stdio;
mod threads;

use core::ffi::{c_int, c_void};
use quickbz2_core::Tier;

pub use libc::fopen;
pub use lock::Lock;
pub use stdio::{arrived, make_binary, standard_stream, supply};
pub use threads::Thread;

type Handle = *mut c_void;

// MinGW's compiler driver adds the C runtime itself.
#[cfg_attr(all(target_env = "msvc", not(target_feature = "crt-static")), link(name = "msvcrt"))]
#[cfg_attr(all(target_env = "msvc", target_feature = "crt-static"), link(name = "libcmt"))]
unsafe extern "C" {
    #[link_name = "_errno"]
    pub fn errno_location() -> *mut c_int;
}

#[link(name = "kernel32")]
unsafe extern "system" {
    safe fn GetActiveProcessorCount(group: u16) -> u32;
    safe fn GetCurrentProcess() -> Handle;
    fn GetProcessAffinityMask(process: Handle, own: &mut usize, system: &mut usize) -> c_int;
}

/// No program gains rights by being run, and keeps its caller's environment too.
pub fn is_privileged() -> bool {
    false
}

/// On ARM only the system knows what the CPU has. Windows itself needs NEON.
pub fn best_tier() -> Tier {
    #[cfg(target_arch = "aarch64")]
    {
        #[link(name = "kernel32")]
        unsafe extern "system" {
            safe fn IsProcessorFeaturePresent(feature: u32) -> c_int;
        }
        const PF_ARM_V8_CRC32_INSTRUCTIONS_AVAILABLE: u32 = 31;
        if IsProcessorFeaturePresent(PF_ARM_V8_CRC32_INSTRUCTIONS_AVAILABLE) != 0 {
            // SAFETY: with NEON, those are the tier's instructions.
            return unsafe { Tier::assume(quickbz2_core::Instructions::Neon) };
        }
    }
    Tier::best()
}

pub fn usable_cpus() -> usize {
    const ALL_GROUPS: u16 = u16::MAX;
    let (mut own, mut system) = (0, 0);
    // SAFETY: the handle is valid.
    unsafe { GetProcessAffinityMask(GetCurrentProcess(), &mut own, &mut system) };
    // The mask is empty for a process that spans several groups of 64 CPUs.
    let count = if own == 0 { GetActiveProcessorCount(ALL_GROUPS) } else { own.count_ones() };
    count.max(1) as usize
}

/// There is no `fork`.
pub fn process_identity() -> u64 {
    0
}
