//! The [`System`] of a platform without threads.

use super::{Monitor, Signal, System};
use core::convert::Infallible;
use core::time::Duration;

pub struct NoThreads;

// SAFETY: no thread and no monitor can be made.
unsafe impl System for NoThreads {
    type Monitor<T: Send + 'static> = Infallible;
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

impl<T> Monitor<T> for Infallible {
    fn new(_: T) -> Option<Self> {
        None
    }

    fn update(&self, _: impl FnOnce(&mut T) -> Option<Signal>) {}

    fn wait_for<R>(&self, _: Signal, _: Duration, _: impl FnMut(&mut T, bool) -> Option<R>) -> R {
        match *self {}
    }
}
