//! The threads and locks of the Rust API.

#[path = "native/headroom.rs"]
mod headroom;
#[cfg_attr(target_os = "linux", path = "native/pthread.rs")]
#[cfg_attr(not(target_os = "linux"), path = "native/std_thread.rs")]
mod thread;

pub use headroom::has_memory_for_thread;

use core::time::Duration;
use quickbz2_core::{Monitor, Signal, System};
use std::sync::{Condvar, Mutex, PoisonError};

pub struct Native;

// SAFETY: a `Mutex` gives one thread at a time access to a monitor's value. `join` waits for the
// thread, except under Windows's loader lock, which `NEEDS_LOADER` declares. The epoch changes only
// when no other thread is left: in the child of a `fork`, or in a Windows process that is exiting.
unsafe impl System for Native {
    type Monitor<T: Send + 'static> = StdMonitor<T>;
    type Thread = thread::Thread;
    const NEEDS_LOADER: bool = cfg!(windows);

    fn start(main: impl FnOnce() + Send + 'static) -> Option<Self::Thread> {
        (!cfg!(unix) || has_memory_for_thread()).then(|| thread::spawn(main))?
    }

    fn join(thread: Self::Thread) {
        thread::join(thread);
    }

    fn epoch() -> u64 {
        #[cfg(windows)]
        return quickbz2_core::windows::loader::is_exiting().into();
        // WebAssembly has no process IDs, and only Unix has `fork`.
        #[cfg(not(windows))]
        if cfg!(unix) { std::process::id().into() } else { 0 }
    }
}

pub struct StdMonitor<T>(Mutex<T>, [Condvar; 2]);

impl<T: Send + 'static> Monitor<T> for StdMonitor<T> {
    fn new(value: T) -> Option<Self> {
        Some(Self(Mutex::new(value), Default::default()))
    }

    fn update(&self, change: impl FnOnce(&mut T) -> Option<Signal>) {
        // The lock is released before the signal. Otherwise the woken thread could take this one's
        // core, only to wait for the lock.
        let signal = change(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner));
        match signal {
            Some(signal @ Signal::Closed) => self.1[signal.condition()].notify_all(),
            Some(signal) => self.1[signal.condition()].notify_one(),
            None => {}
        }
    }

    fn wait_for<R>(
        &self,
        signal: Signal,
        limit: Duration,
        mut check: impl FnMut(&mut T, bool) -> Option<R>,
    ) -> R {
        let (mut value, mut has_timed_out) =
            (self.0.lock().unwrap_or_else(PoisonError::into_inner), false);
        loop {
            if let Some(result) = check(&mut value, has_timed_out) {
                return result;
            }
            let woken = self.1[signal.condition()].wait_timeout(value, limit);
            let (guard, wait) = woken.unwrap_or_else(PoisonError::into_inner);
            (value, has_timed_out) = (guard, wait.timed_out());
        }
    }
}
