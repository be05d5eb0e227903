//! The core's `Monitor`, a value with a lock and condition variables, built on the system's own.

use super::os::Lock;
use core::cell::UnsafeCell;
use core::time::Duration;
use quickbz2_core::{Boxed, Heap, Monitor, Signal};

struct Parts<T> {
    lock: Lock,
    value: UnsafeCell<T>,
}

/// The parts are on the heap, because a lock must not move.
pub struct OsMonitor<T>(Boxed<Parts<T>>);

// SAFETY: a lock serves any thread, and the value is reached only under it.
unsafe impl<T: Send> Send for OsMonitor<T> {}
// SAFETY: the lock lets only one thread at a time reach the value, so `T: Send` is enough.
unsafe impl<T: Send> Sync for OsMonitor<T> {}

impl<T: Send + 'static> Monitor<T> for OsMonitor<T> {
    fn new(value: T) -> Option<Self> {
        let parts = Parts { lock: Lock::new(), value: UnsafeCell::new(value) };
        let parts = Heap::GLOBAL.boxed(parts).ok()?;
        // SAFETY: the lock is new and in its final place, and is dropped if this fails.
        unsafe { parts.lock.init() }.then_some(Self(parts))
    }

    fn update(&self, change: impl FnOnce(&mut T) -> Option<Signal>) {
        let Parts { lock, value } = &*self.0;
        // SAFETY: `new` initialised the lock, and the value is borrowed only while it is held.
        unsafe {
            lock.acquire();
            // Unlocking comes last, since helgrind reports a signal that is sent without the lock.
            match change(&mut *value.get()) {
                Some(signal @ Signal::Closed) => lock.wake_all(signal),
                Some(signal) => lock.wake_one(signal),
                None => {}
            }
            lock.release();
        }
    }

    fn wait_for<R>(
        &self,
        signal: Signal,
        limit: Duration,
        mut check: impl FnMut(&mut T, bool) -> Option<R>,
    ) -> R {
        let (Parts { lock, value }, mut has_timed_out) = (&*self.0, false);
        // SAFETY: `new` initialised the lock, and the value is borrowed only during `check`, under
        // it.
        unsafe {
            lock.acquire();
            loop {
                if let Some(result) = check(&mut *value.get(), has_timed_out) {
                    lock.release();
                    return result;
                }
                has_timed_out = lock.wait(signal, limit);
            }
        }
    }
}
