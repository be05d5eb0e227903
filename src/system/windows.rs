//! Windows 7 and later, with MinGW or MSVC. It needs the C runtime and `kernel32.dll`.

mod lock;
mod stdio;
mod threads;

use core::ffi::{c_int, c_void};
use quickbz2_core::Tier;

pub use libc::fopen;
pub use lock::Lock;
pub use quickbz2_core::windows::usable_cpus;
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

/// There is no `fork`, but exiting kills the workers before destructors run.
pub fn process_identity() -> u64 {
    quickbz2_core::windows::loader::is_exiting().into()
}
