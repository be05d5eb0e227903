//! Tells a process from those that it was forked from.

use crate::system::os;
use core::ptr::null_mut;
use core::sync::atomic::{AtomicPtr, AtomicU32, Ordering::SeqCst};

/// Differs in a process and any of its descendants. The ID alone does not: a process with ID 1 can
/// have a child with ID 1, in a new namespace.
pub fn process_identity() -> u64 {
    /// A child inherits this, so it goes on to numbers that no ancestor has had.
    static GENERATIONS: AtomicU32 = AtomicU32::new(0);
    let generation = wiped_by_fork();
    if generation.load(SeqCst) == 0 {
        _ = generation.compare_exchange(0, GENERATIONS.fetch_add(1, SeqCst) + 1, SeqCst, SeqCst);
    }
    // SAFETY: `getpid` has no preconditions.
    u64::from(generation.load(SeqCst)) << 32 | u64::from(unsafe { libc::getpid() } as u32)
}

static WIPED: AtomicPtr<AtomicU32> = AtomicPtr::new(null_mut());

/// A word that is 0 in a new child. Where the kernel does not see to that, the handler does.
fn wiped_by_fork() -> &'static AtomicU32 {
    static WITHOUT_PAGE: AtomicU32 = AtomicU32::new(0);
    extern "C" fn wipe() {
        wiped_by_fork().store(0, SeqCst);
    }
    if WIPED.load(SeqCst).is_null() {
        let word = os::new_word_wiped_by_fork().unwrap_or((&raw const WITHOUT_PAGE).cast_mut());
        // A thread that loses this race leaves one untouched page behind.
        if WIPED.compare_exchange(null_mut(), word, SeqCst, SeqCst).is_ok() {
            os::stay_loaded();
            // SAFETY: the handler only stores a word, and the library is never unloaded.
            unsafe { libc::pthread_atfork(None, None, Some(wipe)) };
        }
    }
    // SAFETY: it points to a static, or to a zeroed page that is never unmapped.
    unsafe { &*WIPED.load(SeqCst) }
}
