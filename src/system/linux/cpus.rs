//! The CPUs that this process may use.

use super::{quota, without_cancellation};
use crate::system::Errno;
use core::ffi::c_ulong;

/// A bit for each of 8,192 CPUs, the most that Linux has.
type Mask = [c_ulong; 8192 / c_ulong::BITS as usize];

fn mask_of(thread: libc::pid_t) -> Mask {
    let mut mask: Mask = [0; _];
    // SAFETY: the call writes no more than the size that it is given.
    unsafe { libc::sched_getaffinity(thread, size_of::<Mask>(), mask.as_mut_ptr().cast()) };
    mask
}

/// The main thread's CPUs and this one's, and whether those are more than this one's alone. A
/// program may pin the thread that calls us, and yet be free to use every CPU.
fn mask_of_process() -> (Mask, bool) {
    // SAFETY: `getpid` has no preconditions.
    let (mut mask, mut is_wider) = (mask_of(unsafe { libc::getpid() }), false);
    for (word, own) in mask.iter_mut().zip(&mask_of(0)) {
        is_wider |= *word & !own != 0;
        *word |= own;
    }
    (mask, is_wider)
}

/// At least 1, and no more than the cgroup's quota can keep busy.
pub fn usable_cpus() -> usize {
    Errno::preserved(|| {
        let quota = without_cancellation(quota::cpus);
        count_cpus().min(quota).max(1)
    })
}

#[inline(never)]
fn count_cpus() -> usize {
    mask_of_process().0.iter().map(|word| word.count_ones() as usize).sum()
}

/// Frees a new worker from the pinning of the thread that started it.
pub fn unpin_worker() {
    if let (mask, true) = mask_of_process() {
        // SAFETY: the call reads no more than the size that it is given.
        unsafe { libc::sched_setaffinity(0, size_of::<Mask>(), mask.as_ptr().cast()) };
    }
}
