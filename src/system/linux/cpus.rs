//! The CPUs that this process may use.

use super::{cgroup, without_cancellation};
use crate::system::Errno;
use core::ffi::c_ulong;

/// A bit for each of 8,192 CPUs, the most that Linux has.
type Mask = [c_ulong; 8192 / c_ulong::BITS as usize];

fn read_mask(thread: libc::pid_t, mask: &mut Mask) {
    // SAFETY: the call writes no more than the size that it is given.
    unsafe { libc::sched_getaffinity(thread, size_of::<Mask>(), mask.as_mut_ptr().cast()) };
}

/// Fills an empty mask with the CPUs of the main thread and of the calling thread, and says whether
/// the main thread added any. Both count, because a program may pin the calling thread and yet be
/// free to use every CPU. Masks are filled in place, since each copy would take 1 kB of a small
/// stack.
fn read_mask_of_process(mask: &mut Mask) -> bool {
    let mut own_mask = [0; _];
    // SAFETY: `getpid` has no preconditions.
    read_mask(unsafe { libc::getpid() }, mask);
    read_mask(0, &mut own_mask);
    let mut is_wider = false;
    for (word, own) in mask.iter_mut().zip(&own_mask) {
        is_wider |= *word & !own != 0;
        *word |= own;
    }
    is_wider
}

/// The CPUs that the process may use: at least 1, and no more than the cgroup's CPU quota and
/// memory limit allow.
pub fn usable_cpus() -> usize {
    Errno::preserved(|| match count_cpus() {
        0 | 1 => 1,
        cpus => cpus.min(without_cancellation(cgroup::most_threads)).max(1),
    })
}

#[inline(never)]
fn count_cpus() -> usize {
    let mut mask = [0; _];
    read_mask_of_process(&mut mask);
    mask.iter().map(|word| word.count_ones() as usize).sum()
}

/// Lets a new worker run on the main thread's CPUs, even if the thread that started it is pinned.
pub fn unpin_worker() {
    let mut mask = [0; _];
    if read_mask_of_process(&mut mask) {
        // SAFETY: the call reads no more than the size that it is given.
        unsafe { libc::sched_setaffinity(0, size_of::<Mask>(), mask.as_ptr().cast()) };
    }
}
