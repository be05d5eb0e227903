//! Starts a thread only while memory is to spare. If a thread of `std` gets its stack but not the
//! few bytes that it then allocates, the process aborts, where it could have done without.

use std::hint::black_box;

use quickbz2::internals::{Native, System};

/// Far more than a stack and what the other threads take while this one starts. It is also above
/// the size that glibc would keep for itself once it is freed.
const HEADROOM: usize = 40_000_000;

/// The memory is only reserved, and given back untouched.
pub fn has_headroom() -> bool {
    let mut probe = Vec::<u8>::new();
    _ = probe.try_reserve_exact(HEADROOM);
    // An allocation that nothing sees may be optimised away.
    black_box(probe).capacity() > 0
}

/// Starts the codec's workers and the progress bar's thread.
pub struct Threads;

// SAFETY: every thread and monitor is `Native`'s.
unsafe impl System for Threads {
    type Monitor<T: Send + 'static> = <Native as System>::Monitor<T>;
    type Thread = <Native as System>::Thread;

    fn start(main: impl FnOnce() + Send + 'static) -> Option<Self::Thread> {
        has_headroom().then(|| Native::start(main))?
    }

    fn join(thread: Self::Thread) {
        Native::join(thread);
    }

    fn process() -> u64 {
        Native::process()
    }
}
