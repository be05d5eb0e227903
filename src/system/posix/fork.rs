//! Detects that the process is a child of `fork`, and so has none of its parent's workers.

use crate::system::os;
use core::ptr::null_mut;
use core::sync::atomic::{AtomicPtr, AtomicU32, Ordering::SeqCst};

/// A number that differs between a process and each of its descendants. The process ID alone is not
/// enough: a process with ID 1 can have a child with ID 1, in a new namespace.
pub fn process_identity() -> u64 {
    /// Each process takes a generation number on its first call, and this is the last one taken. A
    /// child inherits the counter, and so takes a number that no ancestor had.
    static GENERATIONS: AtomicU32 = AtomicU32::new(0);
    let generation = wiped_by_fork();
    if generation.load(SeqCst) == 0 {
        _ = generation.compare_exchange(0, GENERATIONS.fetch_add(1, SeqCst) + 1, SeqCst, SeqCst);
    }
    // SAFETY: `getpid` has no preconditions.
    u64::from(generation.load(SeqCst)) << 32 | u64::from(unsafe { libc::getpid() } as u32)
}

static WIPED: AtomicPtr<AtomicU32> = AtomicPtr::new(null_mut());

/// A word that is 0 in a new child. The kernel clears it where it can, and otherwise a
/// `pthread_atfork` handler does.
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
    // SAFETY: `WIPED` points to a static, or to a zeroed page that is never unmapped.
    unsafe { &*WIPED.load(SeqCst) }
}
