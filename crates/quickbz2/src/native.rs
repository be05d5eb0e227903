//! Threads from the standard library.

use core::ops::{Deref, DerefMut};
use core::time::Duration;
use quickbz2_core::{Guard, Monitor, Signal, System};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{Builder, JoinHandle};

pub struct Native;

// SAFETY: these are the promises of `JoinHandle` and `Mutex`, and only `fork` changes the ID.
unsafe impl System for Native {
    type Monitor<T: Send + 'static> = StdMonitor<T>;
    type Thread = JoinHandle<()>;

    fn start(main: impl FnOnce() + Send + 'static) -> Option<Self::Thread> {
        Builder::new().spawn(main).ok()
    }

    fn join(thread: Self::Thread) {
        // A worker that panics gives its job back to the calling thread.
        _ = thread.join();
    }

    fn process() -> u64 {
        // WebAssembly has no IDs, and only Unix has `fork`.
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
