//! Copies to and from Python's buffers. Coding runs without the GIL, when another thread can change
//! a buffer, so the codec never sees one.

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::{PyBufferError, PyMemoryError};
use pyo3::prelude::*;
use std::ops::Range;
use std::ptr;

/// The address and length of the part of `range` that lies within `buffer`.
fn part(buffer: &PyBuffer<u8>, range: Range<usize>) -> PyResult<(*mut u8, usize)> {
    let all = buffer.as_slice_ptr().ok_or_else(|| PyBufferError::new_err("not contiguous"))?;
    let (start, end) = (range.start.min(all.len()), range.end.min(all.len()));
    Ok((all.as_ptr().cast::<u8>().wrapping_add(start), end.saturating_sub(start)))
}

/// Copies as much as fits from `start` on, and says how much.
pub fn copy_to(_: Python, buffer: &PyBuffer<u8>, start: usize, bytes: &[u8]) -> PyResult<usize> {
    if buffer.readonly() {
        return Err(PyBufferError::new_err("not writable"));
    }
    let (target, len) = part(buffer, start..start.saturating_add(bytes.len()))?;
    // SAFETY: the export keeps these writable bytes in place, and the GIL keeps Python code from
    // them. No reference to them is made, and `len` is at most that of `bytes`.
    unsafe { ptr::copy(bytes.as_ptr(), target, len) };
    Ok(len)
}

/// Our own copy of input that a codec has not taken yet.
#[derive(Default)]
pub struct Input {
    bytes: Vec<u8>,
    taken: usize,
}

impl Input {
    /// Adds the part of `range` that lies within `buffer`, and says how long that is.
    pub fn append(
        &mut self,
        _: Python,
        buffer: &PyBuffer<u8>,
        range: Range<usize>,
    ) -> PyResult<usize> {
        // Moving no more than has been taken keeps the work linear.
        if self.taken >= self.rest().len() {
            self.bytes.drain(..std::mem::take(&mut self.taken));
        }
        let (source, len) = part(buffer, range)?;
        self.bytes.try_reserve(len).map_err(|_| PyMemoryError::new_err(()))?;
        // SAFETY: the export keeps the source in place, and the GIL keeps Python code from it. The
        // vector has room for `len` more bytes, which the copy initialises.
        unsafe {
            ptr::copy(source, self.bytes.spare_capacity_mut().as_mut_ptr().cast(), len);
            self.bytes.set_len(self.bytes.len() + len);
        }
        Ok(len)
    }

    pub fn rest(&self) -> &[u8] {
        &self.bytes[self.taken..]
    }

    /// Lets `step` take from the front.
    pub fn offer<T>(&mut self, step: impl FnOnce(&mut &[u8]) -> T) -> T {
        let mut rest = self.rest();
        let result = step(&mut rest);
        self.taken = self.bytes.len() - rest.len();
        result
    }
}
