//! Timed waits on the monotonic clock, so that setting the time of day keeps no idle worker.

use core::ffi::c_int;
use core::mem::MaybeUninit;
use core::time::Duration;
use libc::{CLOCK_MONOTONIC, pthread_cond_t, pthread_mutex_t};

/// # Safety
/// As for `pthread_cond_init`.
pub unsafe fn init_condition(condition: *mut pthread_cond_t) -> bool {
    let mut attributes = MaybeUninit::uninit();
    let attributes = attributes.as_mut_ptr();
    // SAFETY: the attributes are initialised first, and the caller answers for the condition.
    unsafe {
        if libc::pthread_condattr_init(attributes) != 0 {
            return false;
        }
        let is_ready = libc::pthread_condattr_setclock(attributes, CLOCK_MONOTONIC) == 0
            && libc::pthread_cond_init(condition, attributes) == 0;
        libc::pthread_condattr_destroy(attributes);
        is_ready
    }
}

/// # Safety
/// As for `pthread_cond_wait`.
pub unsafe fn wait_at_most(
    condition: *mut pthread_cond_t,
    mutex: *mut pthread_mutex_t,
    limit: Duration,
) -> c_int {
    // SAFETY: zeros are a valid time, and the call writes only that.
    let mut time = unsafe {
        let mut now: libc::timespec = core::mem::zeroed();
        libc::clock_gettime(CLOCK_MONOTONIC, &mut now);
        now
    };
    let deadline = Duration::new(time.tv_sec as u64, time.tv_nsec as u32).saturating_add(limit);
    (time.tv_sec, time.tv_nsec) = (deadline.as_secs() as _, deadline.subsec_nanos() as _);
    // SAFETY: promised by the caller.
    unsafe { libc::pthread_cond_timedwait(condition, mutex, &time) }
}
