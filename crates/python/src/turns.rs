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
pub struct Turns<T>(ReentrantMutex<RefCell<T>>);

pub struct Turn<'a, T>(ReentrantMutexGuard<'a, RefCell<T>>);

impl<T> Turns<T> {
    pub fn new(value: T) -> Self {
        Self(ReentrantMutex::new(RefCell::new(value)))
    }

    /// Waits for this thread's turn. Other threads have the GIL meanwhile.
    #[inline]
    pub fn wait(&self, py: Python) -> Turn<'_, T> {
        Turn(self.0.lock_py_attached(py))
    }

    /// Runs `call` on the value, in this thread's turn.
    #[inline]
    pub fn with<R>(&self, py: Python, call: impl FnOnce(&mut T) -> PyResult<R>) -> PyResult<R> {
        call(&mut *self.wait(py).borrow()?)
    }

    /// Runs `call` on the value only if nobody is using it.
    #[inline]
    pub fn if_idle<R>(&self, call: impl FnOnce(&mut T) -> Option<R>) -> Option<R> {
        call(&mut *self.0.try_lock()?.try_borrow_mut().ok()?)
    }
}

impl<T> Turn<'_, T> {
    #[inline]
    pub fn borrow(&self) -> PyResult<RefMut<'_, T>> {
        self.0.try_borrow_mut().map_err(|_| PyRuntimeError::new_err("reentrant call"))
    }
}
