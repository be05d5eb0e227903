//! The methods of `BZ2File` and of a UTF-8 text file that a program calls for each line.
//!
//! Those two classes inherit from classes of `io`, and a class can have only one base with native
//! fields. So these mixins have no fields, and pass each call to an object in a slot of the
//! instance.

use crate::file::File;
use crate::slot::Slot;
use crate::text::{Line, TextLines};
use pyo3::prelude::*;
use pyo3::types::{PyList, PyString};

static FILE: Slot<File> = Slot::new();
static LINES: Slot<TextLines> = Slot::new();

/// Passes calls to a `File`.
#[pyclass(module = "quickbz2._native", frozen, subclass)]
pub struct BinaryMixin;

#[pymethods]
impl BinaryMixin {
    #[getter]
    fn closed(this: &Bound<Self>) -> PyResult<bool> {
        Ok(FILE.of(this)?.get().closed())
    }

    fn readable(this: &Bound<Self>) -> PyResult<bool> {
        FILE.of(this)?.get().readable()
    }

    fn writable(this: &Bound<Self>) -> PyResult<bool> {
        Self::readable(this).map(|is_readable| !is_readable)
    }

    /// The position in the uncompressed data.
    fn tell(this: &Bound<Self>) -> PyResult<u64> {
        FILE.of(this)?.get().tell(this.py())
    }

    /// Returns the next bytes without moving the position: at least one, unless the file has ended.
    #[pyo3(signature = (n = 0))]
    fn peek<'py>(this: &Bound<'py, Self>, n: isize) -> PyResult<Bound<'py, PyAny>> {
        _ = n;
        FILE.of(this)?.get().peek(this.py())
    }

    /// Reads `size` bytes, or fewer at the end. A size of -1 or None reads all that is left.
    #[pyo3(signature = (size = None), text_signature = "($self, size=-1)")]
    fn read<'py>(this: &Bound<'py, Self>, size: Option<isize>) -> PyResult<Bound<'py, PyAny>> {
        FILE.of(this)?.get().read(this.py(), size)
    }

    /// Reads up to `size` bytes, and waits for no more input than the first of them needs.
    #[pyo3(signature = (size = -1), text_signature = "($self, size=-1)")]
    fn read1<'py>(this: &Bound<'py, Self>, size: isize) -> PyResult<Bound<'py, PyAny>> {
        FILE.of(this)?.get().read1(this.py(), size)
    }

    /// Fills the buffer `b` as far as the file reaches, and returns the number of bytes.
    fn readinto(this: &Bound<Self>, b: &Bound<PyAny>) -> PyResult<usize> {
        FILE.of(this)?.get().readinto(this.py(), b)
    }

    /// Reads a line with its newline, but no more than `size` bytes unless that is negative.
    #[pyo3(signature = (size = -1), text_signature = "($self, size=-1)")]
    fn readline<'py>(this: &Bound<'py, Self>, size: isize) -> PyResult<Bound<'py, PyAny>> {
        FILE.of(this)?.get().readline(this.py(), size)
    }

    /// Reads lines until their total length passes `size`, or all lines unless `size` is positive.
    #[pyo3(signature = (size = -1), text_signature = "($self, size=-1)")]
    fn readlines<'py>(this: &Bound<'py, Self>, size: isize) -> PyResult<Bound<'py, PyList>> {
        FILE.of(this)?.get().readlines(this.py(), size)
    }

    fn __next__<'py>(this: &Bound<'py, Self>) -> PyResult<Line<'py>> {
        FILE.of(this)?.get().next_line(this.py())
    }

    /// Writes all of `data`, and returns its length.
    fn write(this: &Bound<Self>, data: &Bound<PyAny>) -> PyResult<usize> {
        FILE.of(this)?.get().write(this, data)
    }

    /// Writes out every full block. As in the standard module, a partly filled block is held back.
    fn flush(this: &Bound<Self>) -> PyResult<()> {
        FILE.of(this)?.get().flush(this)
    }
}

/// Passes calls to a `TextLines`.
#[pyclass(module = "quickbz2._native", frozen, subclass)]
pub struct TextMixin;

#[pymethods]
impl TextMixin {
    /// Reads a line with its end, but no more than `size` characters unless that is negative.
    #[pyo3(signature = (size = -1, /), text_signature = "($self, size=-1, /)")]
    fn readline<'py>(this: &Bound<'py, Self>, size: isize) -> PyResult<Bound<'py, PyAny>> {
        if size >= 0 {
            return crate::text::wrapper_readline(this, size);
        }
        Ok(Self::__next__(this)?.unwrap_or_else(|| PyString::new(this.py(), "").into_any()))
    }

    fn __next__<'py>(this: &Bound<'py, Self>) -> PyResult<Line<'py>> {
        LINES.of(this)?.get().next_line(this)
    }
}
