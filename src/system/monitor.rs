//! A value behind the system's lock.

use super::os::Lock;
use core::cell::UnsafeCell;
use core::ops::{Deref, DerefMut};
use core::time::Duration;
use quickbz2_core::{Boxed, Guard, Heap, Monitor, Signal};

struct Parts<T> {
    lock: Lock,
    value: UnsafeCell<T>,
}

/// The parts are on the heap, because a lock must not move.
pub struct OsMonitor<T>(Boxed<Parts<T>>);

// SAFETY: a lock serves any thread, and the value is reached only under it.
unsafe impl<T: Send> Send for OsMonitor<T> {}
// SAFETY: as above.
unsafe impl<T: Send> Sync for OsMonitor<T> {}

/// It cannot be sent, so the thread that locked is the one that unlocks.
struct OsGuard<'a, T>(&'a Parts<T>);

impl<T: Send + 'static> Monitor<T> for OsMonitor<T> {
    fn new(value: T) -> Option<Self> {
        let parts = Parts { lock: Lock::new(), value: UnsafeCell::new(value) };
        let parts = Heap::GLOBAL.boxed(parts).ok()?;
        // SAFETY: the lock is new and in its final place, and is dropped if this fails.
        unsafe { parts.lock.init() }.then_some(Self(parts))
    }

    fn lock(&self) -> impl Guard<T> {
        // SAFETY: `new` initialised the lock.
        unsafe { self.0.lock.acquire() };
        OsGuard(&self.0)
    }
}

impl<T> Guard<T> for OsGuard<'_, T> {
    fn wait(self, signal: Signal, limit: Duration) -> (Self, bool) {
        // SAFETY: the guard holds the lock, and taking `self` ends every borrow of the value.
        let has_timed_out = unsafe { self.0.lock.wait(signal, limit) };
        (self, has_timed_out)
    }

    fn unlock_and_wake_one(self, signal: Signal) {
        // Unlocking comes last, since helgrind reports a signal that is sent without the lock.
        // SAFETY: the lock is initialised.
        unsafe { self.0.lock.wake_one(signal) }
    }

    fn wake_all(&self, signal: Signal) {
        // SAFETY: as above.
        unsafe { self.0.lock.wake_all(signal) }
    }
}

impl<T> Deref for OsGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the guard holds the lock.
        unsafe { &*self.0.value.get() }
    }
}

impl<T> DerefMut for OsGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as above.
        unsafe { &mut *self.0.value.get() }
    }
}

impl<T> Drop for OsGuard<'_, T> {
    fn drop(&mut self) {
        // SAFETY: the guard holds the lock.
        unsafe { self.0.lock.release() }
    }
}
