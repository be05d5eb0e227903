//! Whether a thread can be started without a risk of running out of memory.

use std::alloc::{GlobalAlloc, Layout, System};
use std::hint::black_box;

/// The size of the trial allocation. It is far more than a thread's stack and what the other
/// threads allocate while one starts. It is also so large that glibc returns it to the system when
/// it is freed.
const HEADROOM: Layout = Layout::new::<[u8; 40_000_000]>();

/// Whether memory is to spare for starting a thread.
///
/// Starting a thread makes a few small allocations, and the process aborts if one fails. So a
/// program that must survive a limit on its memory starts a thread only while this function returns
/// `true`, as the crate does for its workers.
pub fn has_memory_for_thread() -> bool {
    // SAFETY: the size is not zero, and what is allocated is freed at once, untouched.
    unsafe {
        // An allocation that nothing sees may be optimised away.
        let probe = black_box(System.alloc(HEADROOM));
        (!probe.is_null()).then(|| System.dealloc(probe, HEADROOM)).is_some()
    }
}
