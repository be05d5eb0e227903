//! What workers need from the operating system. The C library fills this in from the system's own
//! calls, and the Rust crate from `std`.

use core::ops::DerefMut;
use core::time::Duration;

/// # Safety
/// `join` returns only once the thread's `main` has. `process` changes only in a child of `fork`,
/// where the threads that were started no longer run. A monitor has at most one guard at a time.
pub unsafe trait System: 'static {
    type Monitor<T: Send + 'static>: Monitor<T>;
    type Thread: Send;

    /// Gives `None` if no thread can be had.
    fn start(main: impl FnOnce() + Send + 'static) -> Option<Self::Thread>;

    fn join(thread: Self::Thread);

    /// Tells this process from those that it was forked from.
    fn process() -> u64;
}

/// A value behind a lock, with a condition variable for each [`Signal`].
pub trait Monitor<T>: Send + Sync + Sized + 'static {
    fn new(value: T) -> Option<Self>;

    fn lock(&self) -> impl Guard<T>;
}

#[derive(Clone, Copy)]
pub enum Signal {
    /// For workers: there is a job, or the pool is closing.
    Submitted,
    /// For the calling thread: a job is done.
    Done,
}

pub trait Guard<T>: DerefMut<Target = T> + Sized {
    /// Lets go of the lock until the signal comes, or early for no reason. Says whether the time
    /// ran out instead.
    fn wait(self, signal: Signal, limit: Duration) -> (Self, bool);

    fn unlock_and_wake_one(self, signal: Signal);

    fn wake_all(&self, signal: Signal);
}
