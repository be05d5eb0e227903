//! What Linux, macOS and FreeBSD have in common. Where they differ, this code calls `os`.

mod fork;
mod lock;
#[cfg(not(target_os = "macos"))]
pub mod monotonic;
mod stdio;
mod threads;

pub use fork::process_identity;
pub use lock::Lock;
pub use stdio::{arrived, kind, make_binary, standard_stream};
pub use threads::{Thread, without_cancellation};

/// The tier that an ARM CPU with these capability bits can run.
///
/// # Safety
/// `bits` is 0, or the kernel's `AT_HWCAP`. Linux and FreeBSD give its bits the same meanings.
#[cfg(all(target_arch = "aarch64", target_endian = "little", not(target_os = "macos")))]
pub unsafe fn tier_of_hwcap(bits: libc::c_ulong) -> quickbz2_core::Tier {
    use quickbz2_core::{Instructions, Tier};
    const ASIMD_AND_CRC32: libc::c_ulong = 1 << 1 | 1 << 7;
    if bits & ASIMD_AND_CRC32 != ASIMD_AND_CRC32 {
        return Tier::best();
    }
    // SAFETY: the kernel reports ASIMD and CRC32, which are all that the NEON tier uses.
    unsafe { Tier::assume(Instructions::Neon) }
}
