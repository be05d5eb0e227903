//! Transparent huge pages for large workspaces. On a file of a block or two, the faults of small
//! pages take a third of the time.

use quickbz2_core::Heap;

/// This is built only for targets whose constants and `rlimit` type are known to be these.
#[cfg(all(
    feature = "std",
    target_os = "linux",
    any(target_arch = "x86_64", target_arch = "aarch64"),
    not(miri)
))]
mod linux {
    use core::ffi::{c_int, c_void};
    use core::sync::atomic::{AtomicBool, Ordering};

    const MADV_HUGEPAGE: c_int = 14;
    const RLIMIT_DATA: c_int = 2;
    const RLIMIT_AS: c_int = 9;

    unsafe extern "C" {
        fn madvise(start: *mut c_void, len: usize, advice: c_int) -> c_int;
        safe fn getrlimit(resource: c_int, limits: &mut [u64; 2]) -> c_int;
    }

    /// Whether the address space is unlimited. Aligning a workspace to a huge page wastes address
    /// space, and under a limit a later buffer may need that space.
    ///
    /// The answer is kept without a lock, which the child of a `fork` could find taken.
    pub fn is_unlimited() -> bool {
        static IS_KNOWN: AtomicBool = AtomicBool::new(false);
        static ANSWER: AtomicBool = AtomicBool::new(false);
        if !IS_KNOWN.load(Ordering::Acquire) {
            let answer = [RLIMIT_DATA, RLIMIT_AS].into_iter().all(|resource| {
                let mut limits = [0; 2];
                getrlimit(resource, &mut limits) == 0 && limits[0] == u64::MAX
            });
            ANSWER.store(answer, Ordering::Relaxed);
            IS_KNOWN.store(true, Ordering::Release);
        }
        ANSWER.load(Ordering::Relaxed)
    }

    pub fn advise(start: *mut u8, len: usize) {
        // SAFETY: this advice changes no byte and no access. A refusal leaves the pages small.
        unsafe { madvise(start.cast(), len, MADV_HUGEPAGE) };
    }
}

/// The global heap, with huge pages where the system has them.
pub(crate) fn heap() -> Heap {
    #[cfg(all(
        feature = "std",
        target_os = "linux",
        any(target_arch = "x86_64", target_arch = "aarch64"),
        not(miri)
    ))]
    if linux::is_unlimited() {
        return Heap::with_huge_pages(linux::advise);
    }
    Heap::GLOBAL
}
