//! What workers need from the operating system. The C library fills this in from the system's own
//! calls, and the Rust crate from `std`.

use core::time::Duration;

/// # Safety
/// `epoch` changes only when no thread that was started before will run again. A monitor runs
/// one closure at a time. Unless `NEEDS_LOADER`, `join` returns only once `main` has.
pub unsafe trait System: 'static {
    type Monitor<T: Send + 'static>: Monitor<T>;
    type Thread: Send;

    /// Whether a thread may be unable to begin or to end while its starter holds the dynamic
    /// loader's lock. If so, only threads that have left their pool are joined.
    const NEEDS_LOADER: bool;

    /// Starts a thread, or returns `None` if the system refuses one.
    fn start(main: impl FnOnce() + Send + 'static) -> Option<Self::Thread>;

    /// Waits for a thread to end. It must not wait for ever for the dynamic loader's lock.
    fn join(thread: Self::Thread);

    /// A number that changes when the workers vanish: in a child of `fork`, and on Windows at exit.
    fn epoch() -> u64;
}

/// A value behind a lock, with a condition variable for the workers and one for the calling thread.
pub trait Monitor<T>: Send + Sync + Sized + 'static {
    fn new(value: T) -> Option<Self>;

    /// Runs `change` under the lock, and sends the signal that it gives.
    fn update(&self, change: impl FnOnce(&mut T) -> Option<Signal>);

    /// Runs `check` under the lock until it has a result, and waits for the signal in between.
    /// `check` is told whether the last wait ran into `limit`.
    fn wait_for<R>(
        &self,
        signal: Signal,
        limit: Duration,
        check: impl FnMut(&mut T, bool) -> Option<R>,
    ) -> R;
}

#[derive(Clone, Copy, PartialEq)]
pub enum Signal {
    /// Tells one worker that there is a job.
    Submitted,
    /// Tells all workers to leave.
    Closed,
    /// Tells the calling thread that a job is done, or that a worker has left.
    Done,
}

impl Signal {
    /// The index of the condition variable that carries this signal.
    pub fn condition(self) -> usize {
        (self == Self::Done).into()
    }
}
