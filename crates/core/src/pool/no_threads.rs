//! The [`System`] of a platform without threads.

use super::{Guard, Monitor, Signal, System};
use core::convert::Infallible;
use core::marker::PhantomData;
use core::ops::{Deref, DerefMut};
use core::time::Duration;

pub struct NoThreads;

// SAFETY: no thread and no monitor can be made.
unsafe impl System for NoThreads {
    type Monitor<T: Send + 'static> = Absent<T>;
    type Thread = Infallible;
    const NEEDS_LOADER: bool = false;

    fn start(_: impl FnOnce() + Send + 'static) -> Option<Infallible> {
        None
    }

    fn join(_: Infallible) {}

    fn epoch() -> u64 {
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
