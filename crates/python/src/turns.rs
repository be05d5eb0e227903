//! Lets Python's threads take turns with one stream.

use parking_lot::{ReentrantMutex, ReentrantMutexGuard};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::sync::MutexExt;
use std::cell::{RefCell, RefMut};

/// A value that one thread uses at a time.
///
/// The lock is reentrant, because a signal's handler or a file object can call back into the stream
/// on the same thread. Such a call works while the value is not borrowed, and raises otherwise.
#[derive(Default)]
pub struct Turns<T> {
    lock: ReentrantMutex<()>,
    value: RefCell<T>,
}

// SAFETY: the cell's borrow flag is touched only with the GIL, which this module never runs
// without. Every way to the cell takes a `Python` token, and neither a `Turn` nor a `RefMut` is
// `Send`, so they cannot enter the closure of `Python::detach`.
unsafe impl<T: Send> Sync for Turns<T> {}

pub struct Turn<'a, T> {
    _guard: ReentrantMutexGuard<'a, ()>,
    value: &'a RefCell<T>,
}

impl<T> Turns<T> {
    pub fn new(value: T) -> Self {
        Self { lock: ReentrantMutex::new(()), value: RefCell::new(value) }
    }

    /// Waits for this thread's turn. Other threads have the GIL meanwhile.
    pub fn wait(&self, py: Python) -> Turn<'_, T> {
        Turn { _guard: self.lock.lock_py_attached(py), value: &self.value }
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
        if self.lock.is_locked() { None } else { call(&mut *self.value.try_borrow_mut().ok()?) }
    }
}

impl<T> Turn<'_, T> {
    #[inline]
    pub fn borrow(&self) -> PyResult<RefMut<'_, T>> {
        self.value.try_borrow_mut().map_err(|_| PyRuntimeError::new_err("reentrant call"))
    }
}
