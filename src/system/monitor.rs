//! A pthread mutex with its condition variables.

use core::cell::UnsafeCell;
use core::mem::MaybeUninit;
use core::ops::{Deref, DerefMut};
use core::time::Duration;
use quickbz2::internals::{Boxed, Guard, Heap, Monitor, Signal};

/// Setting the time of day must not keep an idle worker.
const CLOCK: libc::clockid_t = libc::CLOCK_MONOTONIC;

struct Parts<T> {
    mutex: UnsafeCell<libc::pthread_mutex_t>,
    conditions: [UnsafeCell<libc::pthread_cond_t>; 2],
    value: UnsafeCell<T>,
}

/// The parts are on the heap, because pthread's objects must not move.
pub struct PthreadMonitor<T>(Boxed<Parts<T>>);

// SAFETY: pthread's objects serve any thread, and the value is reached only under the mutex.
unsafe impl<T: Send> Send for PthreadMonitor<T> {}
// SAFETY: as above.
unsafe impl<T: Send> Sync for PthreadMonitor<T> {}

/// It cannot be sent, so the thread that locked is the one that unlocks.
struct PthreadGuard<'a, T>(&'a Parts<T>);

impl<T: Send + 'static> Monitor<T> for PthreadMonitor<T> {
    fn new(value: T) -> Option<Self> {
        let parts = Parts {
            mutex: UnsafeCell::new(libc::PTHREAD_MUTEX_INITIALIZER),
            conditions: [const { UnsafeCell::new(libc::PTHREAD_COND_INITIALIZER) }; 2],
            value: UnsafeCell::new(value),
        };
        let monitor = Self(Heap::GLOBAL.boxed(parts).ok()?);
        let mut attributes = MaybeUninit::uninit();
        let attributes = attributes.as_mut_ptr();
        // SAFETY: the attributes are initialised first, and no thread has the conditions yet.
        unsafe {
            (libc::pthread_condattr_init(attributes) == 0).then_some(())?;
            let is_ready = libc::pthread_condattr_setclock(attributes, CLOCK) == 0
                && (monitor.0.conditions.iter())
                    .all(|condition| libc::pthread_cond_init(condition.get(), attributes) == 0);
            libc::pthread_condattr_destroy(attributes);
            is_ready.then_some(monitor)
        }
    }

    fn lock(&self) -> impl Guard<T> {
        // SAFETY: the mutex is initialised and has not moved. Locking it twice would only hang.
        assert!(unsafe { libc::pthread_mutex_lock(self.0.mutex.get()) } == 0);
        PthreadGuard(&self.0)
    }
}

impl<T> Drop for PthreadMonitor<T> {
    fn drop(&mut self) {
        // SAFETY: no thread waits on a monitor that is being dropped. A forgotten guard leaves the
        // mutex locked, and then it is left alone.
        unsafe {
            self.0.conditions.iter().for_each(|each| _ = libc::pthread_cond_destroy(each.get()));
            if libc::pthread_mutex_trylock(self.0.mutex.get()) == 0 {
                libc::pthread_mutex_unlock(self.0.mutex.get());
                libc::pthread_mutex_destroy(self.0.mutex.get());
            }
        }
    }
}

fn deadline(limit: Duration) -> libc::timespec {
    // SAFETY: zeros are a valid time, and the call writes only that.
    let mut time = unsafe {
        let mut now: libc::timespec = core::mem::zeroed();
        libc::clock_gettime(CLOCK, &mut now);
        now
    };
    let sum = Duration::new(time.tv_sec as u64, time.tv_nsec as u32).saturating_add(limit);
    (time.tv_sec, time.tv_nsec) = (sum.as_secs() as _, sum.subsec_nanos() as _);
    time
}

impl<T> Guard<T> for PthreadGuard<'_, T> {
    fn wait(self, signal: Signal, limit: Duration) -> (Self, bool) {
        let (condition, mutex) = (self.0.conditions[signal as usize].get(), self.0.mutex.get());
        // SAFETY: the guard holds the mutex, and taking `self` ends every borrow of the value.
        let result = super::threads::without_cancellation(|| unsafe {
            libc::pthread_cond_timedwait(condition, mutex, &deadline(limit))
        });
        (self, result == libc::ETIMEDOUT)
    }

    fn wake_one(&self, signal: Signal) {
        // SAFETY: the condition is initialised.
        unsafe { libc::pthread_cond_signal(self.0.conditions[signal as usize].get()) };
    }

    fn wake_all(&self, signal: Signal) {
        // SAFETY: as above.
        unsafe { libc::pthread_cond_broadcast(self.0.conditions[signal as usize].get()) };
    }
}

impl<T> Deref for PthreadGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the guard holds the mutex.
        unsafe { &*self.0.value.get() }
    }
}

impl<T> DerefMut for PthreadGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as above.
        unsafe { &mut *self.0.value.get() }
    }
}

impl<T> Drop for PthreadGuard<'_, T> {
    fn drop(&mut self) {
        // SAFETY: the guard holds the mutex.
        unsafe { libc::pthread_mutex_unlock(self.0.mutex.get()) };
    }
}
