//! What the library needs from macOS, beyond `posix`.

use super::Errno;
use core::ffi::c_int;
use core::mem::MaybeUninit;
use core::sync::atomic::AtomicU32;
use core::time::Duration;
use libc::{pthread_cond_t, pthread_mutex_t, timespec};
use quickbz2_core::Tier;

pub use super::posix::*;
pub use libc::{__error as errno_location, fopen, fstat};

pub const PTHREAD_CANCEL_DISABLE: c_int = 0;

#[link(name = "System")]
unsafe extern "C" {
    #[link_name = "__stdinp"]
    pub static mut stdin: *mut libc::FILE;
    #[link_name = "__stdoutp"]
    pub static mut stdout: *mut libc::FILE;
    #[link_name = "__stderrp"]
    pub static mut stderr: *mut libc::FILE;
    safe fn issetugid() -> c_int;
    fn pthread_cond_timedwait_relative_np(
        condition: *mut pthread_cond_t,
        mutex: *mut pthread_mutex_t,
        limit: *const timespec,
    ) -> c_int;
}

pub fn is_privileged() -> bool {
    issetugid() != 0
}

/// Every ARM Mac has NEON and the CRC instructions, and the target says so.
pub fn best_tier() -> Tier {
    Tier::best()
}

pub fn usable_cpus() -> usize {
    // SAFETY: `sysconf` has no preconditions.
    Errno::preserved(|| unsafe { libc::sysconf(libc::_SC_NPROCESSORS_ONLN) }).max(1) as usize
}

/// Does nothing, since macOS cannot pin a thread to a CPU.
pub fn unpin_worker() {}

/// Keeps `dlclose` from unloading the workers' code. The linker has no option for that.
pub fn stay_loaded() {
    let mut image = MaybeUninit::uninit();
    // SAFETY: `image` is read only after `dladdr` has filled it, and names a library that is
    // loaded.
    Errno::preserved(|| unsafe {
        if libc::dladdr(stay_loaded as *const _, image.as_mut_ptr()) != 0 {
            let mode = libc::RTLD_LAZY | libc::RTLD_LOCAL | libc::RTLD_NOLOAD | libc::RTLD_NODELETE;
            libc::dlopen(image.assume_init().dli_fname, mode);
        }
    });
}

/// macOS has no memory that `fork` clears. None is needed, since every `fork` runs the handlers
/// of `pthread_atfork`.
pub fn new_word_wiped_by_fork() -> Option<*mut AtomicU32> {
    None
}

/// # Safety
/// As for `pthread_cond_init`.
pub unsafe fn init_condition(condition: *mut pthread_cond_t) -> bool {
    // SAFETY: the caller promises room for a condition that no thread is using.
    unsafe { libc::pthread_cond_init(condition, core::ptr::null()) == 0 }
}

/// macOS cannot put a condition variable on the monotonic clock, so this uses a relative wait,
/// which setting the time of day does not affect either.
///
/// # Safety
/// As for `pthread_cond_wait`.
pub unsafe fn wait_at_most(
    condition: *mut pthread_cond_t,
    mutex: *mut pthread_mutex_t,
    limit: Duration,
) -> c_int {
    let tv_sec = limit.as_secs().min(i32::MAX as u64) as _;
    let limit = timespec { tv_sec, tv_nsec: limit.subsec_nanos().into() };
    // SAFETY: the caller promises an initialised condition, and a mutex that this thread holds.
    unsafe { pthread_cond_timedwait_relative_np(condition, mutex, &limit) }
}
