//! Linux, with glibc or musl.

mod cgroup;
mod cpus;

use super::Errno;
use core::ffi::c_int;
use core::sync::atomic::AtomicU32;
use quickbz2_core::Tier;

pub use super::posix::monotonic::{init_condition, wait_at_most};
pub use super::posix::*;
pub use cpus::{unpin_worker, usable_cpus};
pub use libc::__errno_location as errno_location;
#[cfg(not(target_env = "gnu"))]
pub use libc::{fopen, fstat};
// On 32-bit glibc, the plain calls stop at 2 GiB.
#[cfg(target_env = "gnu")]
pub use libc::{fopen64 as fopen, fstat64 as fstat};

pub const PTHREAD_CANCEL_DISABLE: c_int = 1;

#[link(name = "c")]
// pthread is a library of its own before glibc 2.34.
#[link(name = "pthread")]
unsafe extern "C" {
    pub static mut stdin: *mut libc::FILE;
    pub static mut stdout: *mut libc::FILE;
    pub static mut stderr: *mut libc::FILE;
}

/// Whether the program is set-uid or set-gid, or was given capabilities.
pub fn is_privileged() -> bool {
    // SAFETY: `getauxval` has no preconditions.
    unsafe { libc::getauxval(libc::AT_SECURE) != 0 }
}

/// On ARM only the kernel knows what the CPU has, and the codec cannot ask it without `std`.
pub fn best_tier() -> Tier {
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    // SAFETY: `getauxval` has no preconditions, and these are the kernel's bits.
    return unsafe { tier_of_hwcap(libc::getauxval(libc::AT_HWCAP)) };
    #[cfg(not(all(target_arch = "aarch64", target_endian = "little")))]
    Tier::best()
}

/// Does nothing: `build.rs` links with `-z nodelete`, so `dlclose` never unloads the workers' code.
pub fn stay_loaded() {}

/// Maps a word that Linux 4.14 and later set to 0 in each child process, even after a bare `clone`.
/// Gives `None` if `mmap` fails.
#[cold]
pub fn new_word_wiped_by_fork() -> Option<*mut AtomicU32> {
    /// The `libc` crate of Debian 12 lacks this constant.
    const MADV_WIPEONFORK: c_int = 18;
    let (len, access) = (size_of::<AtomicU32>(), libc::PROT_READ | libc::PROT_WRITE);
    let kind = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
    // SAFETY: a new anonymous mapping disturbs no other, and the advice concerns only that one.
    Errno::preserved(|| unsafe {
        let page = libc::mmap(core::ptr::null_mut(), len, access, kind, -1, 0);
        (page != libc::MAP_FAILED).then(|| {
            libc::madvise(page, len, MADV_WIPEONFORK);
            page.cast()
        })
    })
}
