//! Lets Python's threads take turns with one stream.

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::sync::MutexExt;
use std::cell::{Cell, RefCell, RefMut};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A value that one thread uses at a time.
///
/// The lock is reentrant, because a signal's handler or a file object can call back into the stream
/// on the same thread. Such a call works while the value is not borrowed, and raises otherwise.
#[derive(Default)]
pub struct Turns<T> {
    /// `parking_lot` has a reentrant lock, but its waiters share one table in the process, and the
    /// child of a `fork` could find that table locked.
    lock: Mutex<()>,
    /// The thread that has `lock`.
    holder: Cell<Option<ThreadKey>>,
    value: RefCell<T>,
}

// SAFETY: `holder` and the borrow flag are touched only with the GIL, which this module never runs
// without. Every way to them takes a `Python` token, and neither a `Turn` nor a `RefMut` is
// `Send`, so they cannot enter the closure of `Python::detach`.
unsafe impl<T: Send> Sync for Turns<T> {}

pub struct Turn<'a, T> {
    /// `None` in a reentrant call.
    guard: Option<MutexGuard<'a, ()>>,
    turns: &'a Turns<T>,
}

/// The address of a thread-local byte, which tells the living threads apart.
type ThreadKey = usize;

#[inline]
fn this_thread() -> ThreadKey {
    thread_local!(static BYTE: u8 = const { 0 });
    BYTE.with(|byte| std::ptr::from_ref(byte).addr())
}

impl<T> Turns<T> {
    pub fn new(value: T) -> Self {
        Self { lock: Mutex::new(()), holder: Cell::new(None), value: RefCell::new(value) }
    }

    /// Waits for this thread's turn. Other threads have the GIL meanwhile.
    pub fn wait(&self, py: Python) -> Turn<'_, T> {
        let thread = Some(this_thread());
        let guard = (self.holder.get() != thread)
            .then(|| self.lock.lock_py_attached(py).unwrap_or_else(PoisonError::into_inner));
        self.holder.set(thread);
        Turn { guard, turns: self }
    }

    /// Runs `call` on the value, in this thread's turn.
    #[inline]
    pub fn with<R>(&self, py: Python, call: impl FnOnce(&mut T) -> PyResult<R>) -> PyResult<R> {
        call(&mut *self.wait(py).borrow()?)
    }

    /// Runs `call` on the value, or gives `None` if the value is locked or borrowed. This skips the
    /// lock, which would cost a tenth of the time for a short line. So `call` must keep the GIL, or
    /// another thread could find the value borrowed, and raise.
    #[inline(always)]
    pub fn if_idle<R>(&self, _: Python, call: impl FnOnce(&mut T) -> Option<R>) -> Option<R> {
        if self.holder.get().is_some() {
            None
        } else {
            call(&mut *self.value.try_borrow_mut().ok()?)
        }
    }
}

impl<T> Turn<'_, T> {
    #[inline]
    pub fn borrow(&self) -> PyResult<RefMut<'_, T>> {
        self.turns.value.try_borrow_mut().map_err(|_| PyRuntimeError::new_err("reentrant call"))
    }
}

impl<T> Drop for Turn<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if self.guard.is_some() {
            self.turns.holder.set(None);
        }
    }
}
