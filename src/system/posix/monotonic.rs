//! Timed waits on the monotonic clock, so that setting the time of day cannot delay an idle
//! worker's exit.

use core::ffi::c_int;
use core::mem::MaybeUninit;
use core::time::Duration;
use libc::{CLOCK_MONOTONIC, pthread_cond_t, pthread_mutex_t};

const NANOS_PER_SECOND: u32 = 1_000_000_000;
/// Longer waits are cut to this, which fits a 32-bit `time_t`.
const LONGEST_WAIT_SECONDS: u64 = 1 << 30;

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
    // Adding `Duration`s would link in 3 kB of formatting, for their panic message.
    let nanos = time.tv_nsec as u32 + limit.subsec_nanos();
    let seconds = limit.as_secs().min(LONGEST_WAIT_SECONDS) as u32 + nanos / NANOS_PER_SECOND;
    time.tv_sec = time.tv_sec.saturating_add(seconds as _);
    time.tv_nsec = (nanos % NANOS_PER_SECOND) as _;
    // SAFETY: the caller promises an initialised condition, and a mutex that this thread holds.
    unsafe { libc::pthread_cond_timedwait(condition, mutex, &time) }
}
