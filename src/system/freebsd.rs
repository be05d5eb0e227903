//! What the library needs from FreeBSD, beyond `posix`.

use super::Errno;
use core::ffi::c_int;
use core::sync::atomic::AtomicU32;
use libc::{CPU_LEVEL_WHICH, CPU_WHICH_PID, CPU_WHICH_TID, cpuset_t};
use quickbz2_core::Tier;

pub use super::posix::monotonic::{init_condition, wait_at_most};
pub use super::posix::*;
pub use libc::{__error as errno_location, fopen, fstat};

pub const PTHREAD_CANCEL_DISABLE: c_int = 1;

#[link(name = "c")]
#[link(name = "pthread")]
unsafe extern "C" {
    #[link_name = "__stdinp"]
    pub static mut stdin: *mut libc::FILE;
    #[link_name = "__stdoutp"]
    pub static mut stdout: *mut libc::FILE;
    #[link_name = "__stderrp"]
    pub static mut stderr: *mut libc::FILE;
    safe fn issetugid() -> c_int;
}

/// The ID that stands for the calling process or thread.
const OWN: libc::id_t = -1;

pub fn is_privileged() -> bool {
    issetugid() != 0
}

/// On ARM only the kernel knows what the CPU has.
pub fn best_tier() -> Tier {
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    {
        let (mut bits, size) = (0 as libc::c_ulong, size_of::<libc::c_ulong>() as c_int);
        // SAFETY: the call writes no more than the size that it is given, and nothing if it fails.
        unsafe {
            libc::elf_aux_info(libc::AT_HWCAP, (&raw mut bits).cast(), size);
            tier_of_hwcap(bits)
        }
    }
    #[cfg(not(all(target_arch = "aarch64", target_endian = "little")))]
    Tier::best()
}

/// The CPUs of all of this process's threads.
fn cpus_of_process() -> Option<cpuset_t> {
    // SAFETY: zeros are a valid set, and the call writes no more than the size that it is given.
    unsafe {
        let (mut cpus, size) = (core::mem::zeroed(), size_of::<cpuset_t>());
        let error = libc::cpuset_getaffinity(CPU_LEVEL_WHICH, CPU_WHICH_PID, OWN, size, &mut cpus);
        (error == 0).then_some(cpus)
    }
}

pub fn usable_cpus() -> usize {
    // SAFETY: neither call has preconditions.
    let count = Errno::preserved(|| unsafe {
        match cpus_of_process() {
            Some(cpus) => libc::CPU_COUNT(&cpus).into(),
            None => libc::sysconf(libc::_SC_NPROCESSORS_ONLN),
        }
    });
    count.max(1) as usize
}

/// Lets a new worker run on all of the process's CPUs, even if the thread that started it is
/// pinned.
pub fn unpin_worker() {
    if let Some(cpus) = cpus_of_process() {
        let size = size_of::<cpuset_t>();
        // SAFETY: the call reads no more than the size that it is given.
        unsafe { libc::cpuset_setaffinity(CPU_LEVEL_WHICH, CPU_WHICH_TID, OWN, size, &cpus) };
    }
}

/// Does nothing: `build.rs` links with `-z nodelete`, so `dlclose` never unloads the workers' code.
pub fn stay_loaded() {}

/// FreeBSD needs no word that `fork` clears, since a child never has its parent's process ID.
pub fn new_word_wiped_by_fork() -> Option<*mut AtomicU32> {
    None
}
