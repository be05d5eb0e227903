//! Workers as pthreads with every signal blocked.

use super::process_identity;
use crate::system::{os, threads};
use core::ffi::{c_int, c_void};
use core::mem::MaybeUninit;
use core::ptr::null_mut;

/// The least stack that a worker gets. If the system's default is larger, that is kept,
/// because glibc takes the program's thread-local data out of the stack.
const MIN_STACK_SIZE: usize = 256 * 1024;

// The `libc` crate lacks these on some systems, or in the older versions that distributions have.
unsafe extern "C" {
    fn pthread_attr_getstacksize(
        attributes: *const libc::pthread_attr_t,
        size: *mut usize,
    ) -> c_int;
    fn pthread_setcancelstate(state: c_int, old: *mut c_int) -> c_int;
}

/// Runs `action` with thread cancellation off. Stock has no cancellation point where we wait for
/// workers, and a cancelled wait would leave a lock held.
pub fn without_cancellation<T>(action: impl FnOnce() -> T) -> T {
    let mut old = 0;
    // SAFETY: `old` can be written.
    unsafe { pthread_setcancelstate(os::PTHREAD_CANCEL_DISABLE, &mut old) };
    let result = action();
    // SAFETY: `old` can be written, and holds the valid state that the first call gave.
    unsafe { pthread_setcancelstate(old, &mut old) };
    result
}

/// Runs `action` with every signal blocked. Any that arrive are delivered afterwards.
pub fn without_signals<T>(action: impl FnOnce() -> T) -> T {
    let (mut all, mut old) = (MaybeUninit::uninit(), MaybeUninit::uninit());
    // SAFETY: each set is initialised by one call before another reads it.
    unsafe {
        libc::sigfillset(all.as_mut_ptr());
        libc::pthread_sigmask(libc::SIG_SETMASK, all.as_ptr(), old.as_mut_ptr());
    }
    let result = action();
    // SAFETY: the first `pthread_sigmask` has initialised `old`.
    unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, old.as_ptr(), null_mut()) };
    result
}

/// A thread that has not been joined, and the `process_identity` of the process that started it.
pub struct Thread(libc::pthread_t, u64);

// SAFETY: any thread may join another.
unsafe impl Send for Thread {}

impl Thread {
    /// # Safety
    /// It is sound for another thread to call `threads::run::<F>` on `main`.
    pub unsafe fn start<F: FnOnce()>(main: *mut c_void) -> Option<Self> {
        extern "C" fn entry<F: FnOnce()>(main: *mut c_void) -> *mut c_void {
            os::unpin_worker();
            // SAFETY: `start`'s caller promised that this thread may run `main`.
            unsafe { threads::run::<F>(main) };
            null_mut()
        }
        // SAFETY: the caller promises that another thread may run `main`, which is all that `entry`
        // does.
        unsafe { create(entry::<F>, main) }
    }

    pub fn join(self) {
        if self.1 == process_identity() {
            // SAFETY: the thread is of this process, and its one handle is used up.
            without_cancellation(|| unsafe { libc::pthread_join(self.0, null_mut()) });
        }
    }
}

/// # Safety
/// It is sound for `main` to run on `argument`, on another thread.
unsafe fn create(
    main: extern "C" fn(*mut c_void) -> *mut c_void,
    argument: *mut c_void,
) -> Option<Thread> {
    let (mut attributes, mut thread) = (MaybeUninit::uninit(), MaybeUninit::uninit());
    // SAFETY: each value is initialised by one call before another reads it.
    unsafe {
        if libc::pthread_attr_init(attributes.as_mut_ptr()) != 0 {
            return None;
        }
        let mut default = 0;
        pthread_attr_getstacksize(attributes.as_ptr(), &mut default);
        libc::pthread_attr_setstacksize(attributes.as_mut_ptr(), MIN_STACK_SIZE.max(default));
        // The new thread inherits the blocked signals, so no handler can ever run on it.
        let error = without_signals(|| {
            libc::pthread_create(thread.as_mut_ptr(), attributes.as_ptr(), main, argument)
        });
        libc::pthread_attr_destroy(attributes.as_mut_ptr());
        (error == 0).then(|| Thread(thread.assume_init(), process_identity()))
    }
}
