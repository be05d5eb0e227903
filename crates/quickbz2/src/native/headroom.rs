//! Whether a thread can be started without a risk of running out of memory.

use std::alloc::{GlobalAlloc, Layout, System};
use std::hint::black_box;

/// Far more than a stack and what the other threads take while one starts. It is also above the
/// size that glibc would keep for itself once it is freed.
const HEADROOM: Layout = Layout::new::<[u8; 40_000_000]>();

/// Whether memory is to spare for starting a thread.
///
/// Starting one takes a few bytes whose lack aborts the process. So a program that must survive a
/// limit on its memory starts a thread only while this holds, as the crate does for its workers.
pub fn has_memory_for_thread() -> bool {
    // SAFETY: the size is not zero, and what is allocated is freed at once, untouched.
    unsafe {
        // An allocation that nothing sees may be optimised away.
        let probe = black_box(System.alloc(HEADROOM));
        (!probe.is_null()).then(|| System.dealloc(probe, HEADROOM)).is_some()
    }
}
