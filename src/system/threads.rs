//! Workers as the system's own threads.

use super::monitor::OsMonitor;
use super::{Errno, Mark, os};
use core::ffi::c_void;
use quickbz2_core::{Boxed, Heap, System};

pub struct Threads;

// SAFETY: `os::Thread` runs a closure once and can be joined, `os::Lock` excludes other threads,
// and `os::process_identity` changes when a process has lost its workers, as `System` requires.
unsafe impl System for Threads {
    type Monitor<T: Send + 'static> = OsMonitor<T>;
    type Thread = os::Thread;
    const NEEDS_LOADER: bool = cfg!(windows);

    fn start(main: impl FnOnce() + Send + 'static) -> Option<os::Thread> {
        let thread = Errno::preserved(|| start(main));
        if thread.is_some() { Mark::WorkerStarted } else { Mark::WorkerRefused }.leave();
        thread
    }

    fn join(thread: os::Thread) {
        thread.join();
    }

    fn epoch() -> u64 {
        os::process_identity()
    }
}

fn start<F: FnOnce() + Send + 'static>(main: F) -> Option<os::Thread> {
    let main = Heap::GLOBAL.boxed(Some(main)).ok()?.into_raw();
    // SAFETY: the closure can be sent, and is either the new thread's or dropped here.
    unsafe {
        let thread = os::Thread::start::<F>(main.cast());
        if thread.is_none() {
            drop(Boxed::from_raw(main));
        }
        thread
    }
}

/// The body of a worker thread: runs the closure at `main`, and frees it.
///
/// # Safety
/// `main` is the box that `start` made, and is this thread's alone.
pub(super) unsafe fn run<F: FnOnce()>(main: *mut c_void) {
    // SAFETY: the caller promises that `main` is the box from `start`, and that no other thread has
    // it.
    if let Some(main) = unsafe { Boxed::from_raw(main.cast::<Option<F>>()) }.take() {
        main();
    }
}
