//! The [`System`] of Rust's standard library. Without `std` there are no threads.

use super::{Guard, Monitor, Signal, System};
use core::ops::{Deref, DerefMut};
use core::time::Duration;

pub struct Native;

#[cfg(any(feature = "std", test))]
mod with_std {
    use super::*;
    use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
    use std::thread::{Builder, JoinHandle};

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
}

#[cfg(not(any(feature = "std", test)))]
mod without_std {
    use super::*;
    use core::convert::Infallible;
    use core::marker::PhantomData;

    // SAFETY: no thread and no monitor can be made.
    unsafe impl System for Native {
        type Monitor<T: Send + 'static> = Absent<T>;
        type Thread = Infallible;

        fn start(_: impl FnOnce() + Send + 'static) -> Option<Infallible> {
            None
        }

        fn join(_: Infallible) {}

        fn process() -> u64 {
            0
        }
    }

    /// A monitor, and its guard, of which there is no value.
    pub struct Absent<T>(Infallible, PhantomData<fn() -> T>);

    impl<T: 'static> Monitor<T> for Absent<T> {
        fn new(_: T) -> Option<Self> {
            None
        }

        fn lock(&self) -> impl Guard<T> {
            Self(self.0, PhantomData)
        }
    }

    impl<T> Guard<T> for Absent<T> {
        fn wait(self, _: Signal, _: Duration) -> (Self, bool) {
            match self.0 {}
        }

        fn unlock_and_wake_one(self, _: Signal) {}

        fn wake_all(&self, _: Signal) {}
    }

    impl<T> Deref for Absent<T> {
        type Target = T;

        fn deref(&self) -> &T {
            match self.0 {}
        }
    }

    impl<T> DerefMut for Absent<T> {
        fn deref_mut(&mut self) -> &mut T {
            match self.0 {}
        }
    }
}
