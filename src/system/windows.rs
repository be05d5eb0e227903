//! Windows 7 and later, with MinGW or MSVC. It needs the C runtime and `kernel32.dll`.

mod lock;
mod stdio;
mod threads;

use core::ffi::{c_int, c_void};
use quickbz2_core::Tier;

pub use libc::fopen;
pub use lock::Lock;
pub use quickbz2_core::windows::usable_cpus;
pub use stdio::{arrived, kind, make_binary, standard_stream};
pub use threads::Thread;

type OsHandle = *mut c_void;

// MinGW's compiler driver adds the C runtime itself.
#[cfg_attr(all(target_env = "msvc", not(target_feature = "crt-static")), link(name = "msvcrt"))]
#[cfg_attr(all(target_env = "msvc", target_feature = "crt-static"), link(name = "libcmt"))]
unsafe extern "C" {
    #[link_name = "_errno"]
    pub fn errno_location() -> *mut c_int;
}

/// Windows has nothing like set-uid, where a program gains rights but keeps its caller's
/// environment.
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
            // SAFETY: the CPU has NEON and CRC32, which are all that the NEON tier uses.
            return unsafe { Tier::assume(quickbz2_core::Instructions::Neon) };
        }
    }
    Tier::best()
}

/// A number that changes when the process has lost its workers. Windows has no `fork`, but on exit
/// it kills the workers before destructors run.
pub fn process_identity() -> u64 {
    quickbz2_core::windows::loader::is_exiting().into()
}
