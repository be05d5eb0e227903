//! A pthread mutex with its condition variables.

use super::threads::without_signals;
use super::without_cancellation;
use crate::system::os;
use core::cell::UnsafeCell;
use core::time::Duration;
use quickbz2_core::Signal;

pub struct Lock {
    mutex: UnsafeCell<libc::pthread_mutex_t>,
    conditions: [UnsafeCell<libc::pthread_cond_t>; 2],
}

impl Lock {
    pub fn new() -> Self {
        Self {
            mutex: UnsafeCell::new(libc::PTHREAD_MUTEX_INITIALIZER),
            conditions: [const { UnsafeCell::new(libc::PTHREAD_COND_INITIALIZER) }; 2],
        }
    }

    /// Initialises the lock, and says whether that worked.
    ///
    /// # Safety
    /// This is the lock's first use, and the lock never moves again. If this call fails, the lock
    /// may only be dropped.
    pub unsafe fn init(&self) -> bool {
        // SAFETY: no thread has these objects yet. On FreeBSD, the first lock of a mutex that
        // was left to its static initialiser could fail for lack of memory.
        unsafe {
            libc::pthread_mutex_init(self.mutex.get(), core::ptr::null()) == 0
                && self.conditions.iter().all(|condition| os::init_condition(condition.get()))
        }
    }

    /// # Safety
    /// `init` has succeeded.
    pub unsafe fn acquire(&self) {
        // SAFETY: the mutex is initialised. Locking it twice would only hang or fail.
        assert!(unsafe { libc::pthread_mutex_lock(self.mutex.get()) } == 0);
    }

    /// # Safety
    /// This thread holds the lock.
    pub unsafe fn release(&self) {
        // SAFETY: the caller promises that this thread holds the mutex.
        unsafe { libc::pthread_mutex_unlock(self.mutex.get()) };
    }

    /// Waits for `signal` for at most `limit`, and says whether the time ran out.
    ///
    /// # Safety
    /// This thread holds the lock.
    pub unsafe fn wait(&self, signal: Signal, limit: Duration) -> bool {
        let (condition, mutex) = (self.conditions[signal.condition()].get(), self.mutex.get());
        // The program's signal handler may leave by `siglongjmp`, as for a timeout, and End must
        // still work afterwards. So signals stay blocked until the wait is over and the lock is
        // released.
        // SAFETY: this thread holds the lock, as the wait requires, and holds it again at the end.
        unsafe {
            let code = without_signals(|| {
                let code = without_cancellation(|| os::wait_at_most(condition, mutex, limit));
                self.release();
                code
            });
            self.acquire();
            code == libc::ETIMEDOUT
        }
    }

    /// # Safety
    /// `init` has succeeded.
    pub unsafe fn wake_one(&self, signal: Signal) {
        // SAFETY: the caller promises that the condition is initialised.
        unsafe { libc::pthread_cond_signal(self.conditions[signal.condition()].get()) };
    }

    /// # Safety
    /// `init` has succeeded.
    pub unsafe fn wake_all(&self, signal: Signal) {
        // SAFETY: the caller promises that the condition is initialised.
        unsafe { libc::pthread_cond_broadcast(self.conditions[signal.condition()].get()) };
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // SAFETY: no thread waits on a lock that is being dropped. Destroying a locked mutex is
        // undefined, so the mutex is destroyed only if it can be taken.
        unsafe {
            self.conditions.iter().for_each(|each| _ = libc::pthread_cond_destroy(each.get()));
            if libc::pthread_mutex_trylock(self.mutex.get()) == 0 {
                libc::pthread_mutex_unlock(self.mutex.get());
                libc::pthread_mutex_destroy(self.mutex.get());
            }
        }
    }
}
