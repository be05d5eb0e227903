//! The program's own threads. The codec starts its workers itself.

use std::sync::{Mutex, PoisonError};
use std::thread::{self, Builder};

use quickbz2::has_memory_for_thread;

/// The most threads that one call starts to wait for the disk side by side.
pub const MOST_WAITERS: usize = 16;
/// Starting a thread pays only if it gets at least this many waits.
const WAITS_PER_THREAD: usize = 4;
/// The stack of a waiting thread, which does little but make system calls.
const WAITER_STACK: usize = 128 << 10;

/// Starts a thread, and says whether it did. None is started while memory is short: a thread that
/// gets its stack, but not the few bytes that it then allocates, aborts the process.
pub fn spawn(main: impl FnOnce() + Send + 'static) -> bool {
    has_memory_for_thread() && Builder::new().spawn(main).is_ok()
}

/// Calls `wait` for each item, on several threads, and gives the results in order. It is for calls
/// that wait for the disk and take next to no CPU time, so the thread options do not limit it.
pub fn map_while_waiting<T: Send, R: Send>(items: Vec<T>, wait: impl Fn(T) -> R + Sync) -> Vec<R> {
    let waiters = (items.len() / WAITS_PER_THREAD).min(MOST_WAITERS);
    let mut results: Vec<Option<R>> = items.iter().map(|_| None).collect();
    let queue = Mutex::new(items.into_iter().zip(&mut results));
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let work = || {
        while let Some((item, result)) = next() {
            *result = Some(wait(item));
        }
    };
    thread::scope(|scope| {
        // The calling thread works too, so a thread that cannot be had costs only time.
        for _ in (1..waiters).take_while(|_| has_memory_for_thread()) {
            _ = Builder::new().stack_size(WAITER_STACK).spawn_scoped(scope, work);
        }
        work();
    });
    results.into_iter().flatten().collect()
}
