//! Threads from the standard library.

use core::ops::{Deref, DerefMut};
use core::time::Duration;
use quickbz2_core::{Guard, Monitor, Signal, System};
use std::alloc::{self, GlobalAlloc, Layout};
use std::hint::black_box;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{Builder, JoinHandle};
#[cfg(windows)]
use {quickbz2_core::windows::loader, std::os::windows::io::AsRawHandle};

/// Far more than a stack and what the other threads take while one starts. It is also above the
/// size that glibc would keep for itself once it is freed.
const HEADROOM: Layout = Layout::new::<[u8; 40_000_000]>();

/// A thread of `std` that gets its stack, but not the few bytes that it then allocates, aborts the
/// process. So one is started only while memory is to spare.
fn has_headroom() -> bool {
    // SAFETY: the size is not zero, and what is allocated is freed at once, untouched.
    unsafe {
        // An allocation that nothing sees may be optimised away.
        let probe = black_box(alloc::System.alloc(HEADROOM));
        (!probe.is_null()).then(|| alloc::System.dealloc(probe, HEADROOM)).is_some()
    }
}

pub struct Native;

// SAFETY: a `Mutex` has one guard, only `fork` changes the ID, and an exiting process has one thread.
unsafe impl System for Native {
    type Monitor<T: Send + 'static> = StdMonitor<T>;
    type Thread = JoinHandle<()>;
    // Also with glibc, where `std` registers a destructor for each thread.
    const NEEDS_LOADER: bool = true;

    fn start(main: impl FnOnce() + Send + 'static) -> Option<Self::Thread> {
        #[cfg(windows)]
        loader::prepare_for_thread().then_some(())?;
        (!cfg!(unix) || has_headroom()).then(|| Builder::new().spawn(main).ok())?
    }

    #[cfg(windows)]
    fn join(thread: Self::Thread) {
        // SAFETY: `thread` keeps its handle open.
        unsafe { loader::join(thread.as_raw_handle()) };
    }

    #[cfg(not(windows))]
    fn join(thread: Self::Thread) {
        // A worker that panics gives its job back to the calling thread.
        _ = thread.join();
    }

    fn epoch() -> u64 {
        #[cfg(windows)]
        return loader::is_exiting().into();
        // WebAssembly has no IDs, and only Unix has `fork`.
        #[cfg(not(windows))]
        if cfg!(unix) { std::process::id().into() } else { 0 }
    }
}

pub struct StdMonitor<T>(Mutex<T>, [Condvar; 2]);

struct StdGuard<'a, T>(MutexGuard<'a, T>, &'a [Condvar; 2]);

impl<T: Send + 'static> Monitor<T> for StdMonitor<T> {
    fn new(value: T) -> Option<Self> {
        Some(Self(Mutex::new(value), Default::default()))
    }

    fn lock(&self) -> impl Guard<T> {
        StdGuard(self.0.lock().unwrap_or_else(PoisonError::into_inner), &self.1)
    }
}

impl<T> Guard<T> for StdGuard<'_, T> {
    fn wait(self, signal: Signal, limit: Duration) -> (Self, bool) {
        let woken = self.1[signal as usize].wait_timeout(self.0, limit);
        let (guard, result) = woken.unwrap_or_else(PoisonError::into_inner);
        (Self(guard, self.1), result.timed_out())
    }

    fn unlock_and_wake_one(self, signal: Signal) {
        // A thread that woke first could take this one's core, only to wait for the lock.
        drop(self.0);
        self.1[signal as usize].notify_one();
    }

    fn wake_all(&self, signal: Signal) {
        self.1[signal as usize].notify_all();
    }
}

impl<T> Deref for StdGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for StdGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}
