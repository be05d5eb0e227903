//! What workers need from the operating system. The C library fills this in from the system's own
//! calls, and the Rust crate from `std`.

use core::ops::DerefMut;
use core::time::Duration;

/// # Safety
/// `epoch` changes only when no thread that was started before will run again. A monitor has at
/// most one guard at a time. Unless `NEEDS_LOADER`, `join` returns only once `main` has.
pub unsafe trait System: 'static {
    type Monitor<T: Send + 'static>: Monitor<T>;
    type Thread: Send;

    /// Whether a thread may be unable to begin or to end while its starter holds the loader's lock.
    /// Then only threads that have left their pool are joined.
    const NEEDS_LOADER: bool;

    /// Gives `None` if no thread can be had.
    fn start(main: impl FnOnce() + Send + 'static) -> Option<Self::Thread>;

    /// Waits for a thread to end. It must not wait for ever for a lock of the loader.
    fn join(thread: Self::Thread);

    /// Changes when the workers vanish: in a child of `fork`, and on Windows at exit.
    fn epoch() -> u64;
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
    /// For the calling thread: a job is done, or a worker has left.
    Done,
}

pub trait Guard<T>: DerefMut<Target = T> + Sized {
    /// Lets go of the lock until the signal comes, or early for no reason. Says whether the time
    /// ran out instead.
    fn wait(self, signal: Signal, limit: Duration) -> (Self, bool);

    fn unlock_and_wake_one(self, signal: Signal);

    fn wake_all(&self, signal: Signal);
}
