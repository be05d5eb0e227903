//! Workers as pthreads that take no signal.

use super::monitor::PthreadMonitor;
use super::{Errno, cpus, process};
use core::ffi::{c_int, c_void};
use core::mem::MaybeUninit;
use core::ptr::null_mut;
use quickbz2::internals::{Boxed, Heap, System};

/// A larger default is kept, because glibc takes the program's thread-local data out of the stack.
const MIN_STACK_SIZE: usize = 256 * 1024;

unsafe extern "C" {
    fn pthread_setcancelstate(state: c_int, old: *mut c_int) -> c_int;
}

/// Stock has no cancellation point here, and a cancelled wait would leave a lock held.
pub(super) fn without_cancellation<T>(action: impl FnOnce() -> T) -> T {
    const DISABLE: c_int = 1;
    let mut old = 0;
    // SAFETY: `old` can be written.
    unsafe { pthread_setcancelstate(DISABLE, &mut old) };
    let result = action();
    // SAFETY: as above.
    unsafe { pthread_setcancelstate(old, &mut old) };
    result
}

pub struct Threads;

/// A thread that has not been joined, and the process that it is in.
pub struct Thread(libc::pthread_t, u64);

// SAFETY: any thread may join another.
unsafe impl Send for Thread {}

// SAFETY: these are pthread's promises, and those of `process::identity`.
unsafe impl System for Threads {
    type Monitor<T: Send + 'static> = PthreadMonitor<T>;
    type Thread = Thread;

    fn start(main: impl FnOnce() + Send + 'static) -> Option<Thread> {
        Errno::preserved(|| start(main))
    }

    fn join(Thread(thread, process): Thread) {
        if process == Self::process() {
            // SAFETY: the thread is of this process, and its one handle is used up.
            without_cancellation(|| unsafe { libc::pthread_join(thread, null_mut()) });
        }
    }

    fn process() -> u64 {
        process::identity()
    }
}

fn start<F: FnOnce() + Send + 'static>(main: F) -> Option<Thread> {
    extern "C" fn run<F: FnOnce()>(main: *mut c_void) -> *mut c_void {
        cpus::use_the_processes_cpus();
        // SAFETY: `start` gave this thread the box.
        if let Some(main) = unsafe { Boxed::from_raw(main.cast::<Option<F>>()) }.take() {
            main();
        }
        null_mut()
    }
    let main = Heap::GLOBAL.boxed(Some(main)).ok()?.into_raw();
    // SAFETY: the closure can be sent, and is either the new thread's or dropped here.
    unsafe {
        let thread = create(run::<F>, main.cast());
        if thread.is_none() {
            drop(Boxed::from_raw(main));
        }
        thread
    }
}

/// # Safety
/// It is sound for `main` to run on `argument`, on another thread.
unsafe fn create(
    main: extern "C" fn(*mut c_void) -> *mut c_void,
    argument: *mut c_void,
) -> Option<Thread> {
    let (mut all, mut old) = (MaybeUninit::uninit(), MaybeUninit::uninit());
    let (mut attributes, mut thread) = (MaybeUninit::uninit(), MaybeUninit::uninit());
    // SAFETY: each value is initialised by one call before another reads it.
    unsafe {
        if libc::pthread_attr_init(attributes.as_mut_ptr()) != 0 {
            return None;
        }
        let mut default = 0;
        libc::pthread_attr_getstacksize(attributes.as_ptr(), &mut default);
        libc::pthread_attr_setstacksize(attributes.as_mut_ptr(), MIN_STACK_SIZE.max(default));
        // The thread inherits this mask, so there is no moment at which it could take a signal.
        libc::sigfillset(all.as_mut_ptr());
        libc::pthread_sigmask(libc::SIG_SETMASK, all.as_ptr(), old.as_mut_ptr());
        let error = libc::pthread_create(thread.as_mut_ptr(), attributes.as_ptr(), main, argument);
        libc::pthread_sigmask(libc::SIG_SETMASK, old.as_ptr(), null_mut());
        libc::pthread_attr_destroy(attributes.as_mut_ptr());
        (error == 0).then(|| Thread(thread.assume_init(), process::identity()))
    }
}
