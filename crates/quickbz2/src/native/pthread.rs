//! Bare pthreads. With glibc, a thread of `std` needs the dynamic loader's lock to begin, and a
//! library's destructor runs under that lock. A thread that such a destructor starts could not be
//! joined, and could not be left to run later in unloaded code.

use core::ffi::{c_int, c_void};
use core::ptr::{null, null_mut};
use std::panic::{AssertUnwindSafe, catch_unwind};

unsafe extern "C" {
    // On Linux a `pthread_t` is as wide as a pointer.
    fn pthread_create(
        thread: &mut usize,
        attributes: *const c_void,
        main: extern "C" fn(*mut c_void) -> *mut c_void,
        argument: *mut c_void,
    ) -> c_int;
    fn pthread_join(thread: usize, result: *mut *mut c_void) -> c_int;
}

/// A thread that has not been joined, and the process that it is in.
pub struct Thread(usize, u32);

pub fn spawn<F: FnOnce() + Send + 'static>(main: F) -> Option<Thread> {
    extern "C" fn run<F: FnOnce()>(main: *mut c_void) -> *mut c_void {
        // SAFETY: `spawn` has given this thread the box.
        let main = unsafe { Box::from_raw(main.cast::<F>()) };
        // A worker that panics gives its job back to the calling thread.
        _ = catch_unwind(AssertUnwindSafe(main));
        null_mut()
    }
    let (main, mut thread) = (Box::into_raw(Box::new(main)), 0);
    // SAFETY: the closure can be sent, and is either the new thread's or dropped here.
    unsafe {
        if pthread_create(&mut thread, null(), run::<F>, main.cast()) != 0 {
            drop(Box::from_raw(main));
            return None;
        }
    }
    Some(Thread(thread, std::process::id()))
}

pub fn join(Thread(thread, process): Thread) {
    if process == std::process::id() {
        // SAFETY: the thread is of this process, and its one handle is used up.
        unsafe { pthread_join(thread, null_mut()) };
    }
}
