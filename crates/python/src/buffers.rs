//! Copies bytes to and from Python's buffers. The codec runs without the GIL, and another thread
//! can then change a buffer. So the only Python memory that the codec sees is that of immutable
//! `bytes`.

use crate::imports::names;
use crate::{errors, gil, imports};
use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;
use quickbz2::pipeline::Block;
use std::ffi::c_int;
use std::ops::Range;
use std::ptr;

/// An object's contiguous buffer, which stays in place until this is dropped.
pub struct Export(Box<ffi::Py_buffer>);

// SAFETY: the buffer's bytes are touched, and the export is released, only with the GIL.
unsafe impl Send for Export {}
// SAFETY: as for `Send`. The `Py_buffer` itself does not change while it is shared.
unsafe impl Sync for Export {}

impl Export {
    fn new(object: &Bound<PyAny>, flags: c_int) -> PyResult<Self> {
        let mut view = Box::new(ffi::Py_buffer::new());
        // SAFETY: `object` is alive, the GIL is held, and the box keeps `view` at one address.
        match unsafe { ffi::PyObject_GetBuffer(object.as_ptr(), &mut *view, flags) } {
            0 => Ok(Self(view)),
            _ => Err(PyErr::fetch(object.py())),
        }
    }

    fn len(&self) -> usize {
        self.0.len as usize
    }

    /// The address and length of the part of `range` that lies within the buffer.
    fn part(&self, range: Range<usize>) -> (*mut u8, usize) {
        let (start, end) = (range.start.min(self.len()), range.end.min(self.len()));
        (self.0.buf.cast::<u8>().wrapping_add(start), end.saturating_sub(start))
    }
}

impl Drop for Export {
    fn drop(&mut self) {
        // SAFETY: `PyObject_GetBuffer` filled this view, and it is released once, with the GIL.
        gil::attach(|_| unsafe { ffi::PyBuffer_Release(&mut *self.0) });
    }
}

/// The caller's buffer in `readinto`, and how much of it has been filled.
pub struct Target {
    export: Export,
    filled: usize,
}

impl Target {
    pub fn new(object: &Bound<PyAny>) -> PyResult<Self> {
        let export = Export::new(object, ffi::PyBUF_WRITABLE).map_err(|_| {
            let message = "readinto() argument must be read-write bytes-like object";
            pyo3::exceptions::PyTypeError::new_err(message)
        })?;
        Ok(Self { export, filled: 0 })
    }

    pub fn room(&self) -> usize {
        self.export.len() - self.filled
    }

    /// Adds as much of `bytes` as fits.
    pub fn push(&mut self, _: Python, bytes: &[u8]) {
        let (target, len) = self.export.part(self.filled..self.filled + bytes.len());
        // SAFETY: the export keeps these writable bytes in place, and the GIL keeps Python code
        // from them. No reference to them is made, and `len` is at most the length of `bytes`.
        unsafe { ptr::copy(bytes.as_ptr(), target, len) };
        self.filled += len;
    }
}

/// A bytes-like argument.
pub enum Data {
    Bytes(PyBackedBytes),
    Other(Export),
}

impl Data {
    #[inline]
    pub fn new(object: &Bound<PyAny>) -> PyResult<Self> {
        match object.cast_exact::<PyBytes>() {
            Ok(bytes) => Ok(Self::Bytes(bytes.clone().into())),
            Err(_) => Export::new(object, ffi::PyBUF_SIMPLE).map(Self::Other),
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        match self {
            Self::Bytes(bytes) => bytes.len(),
            Self::Other(export) => export.len(),
        }
    }

    /// Copies the part of `range` that lies within the data to the end of `vector`.
    #[inline]
    pub fn append_to(&self, _: Python, vector: &mut Vec<u8>, range: Range<usize>) -> PyResult<()> {
        let (source, len) = match self {
            Self::Bytes(bytes) => return append(vector, clip(bytes, range)),
            Self::Other(export) => export.part(range),
        };
        vector.try_reserve(len).map_err(errors::no_memory)?;
        // SAFETY: the export keeps the source in place, and the GIL keeps Python code from it. The
        // vector has room for `len` more bytes, which the copy initialises.
        unsafe {
            ptr::copy(source, vector.spare_capacity_mut().as_mut_ptr().cast(), len);
            vector.set_len(vector.len() + len);
        }
        Ok(())
    }

    /// The part of `range` that lies within the data, in a form that may be read without the GIL.
    /// Data that can change is copied to `copy`.
    pub fn piece<'a>(
        &'a self,
        py: Python,
        range: Range<usize>,
        copy: &'a mut Vec<u8>,
    ) -> PyResult<&'a [u8]> {
        if let Self::Bytes(bytes) = self {
            return Ok(clip(bytes, range));
        }
        copy.clear();
        self.append_to(py, copy, range)?;
        Ok(copy)
    }
}

#[inline]
fn clip(bytes: &[u8], range: Range<usize>) -> &[u8] {
    bytes.get(range.start..range.end.min(bytes.len())).unwrap_or_default()
}

/// Appends to `vector`, or raises `MemoryError`.
#[inline]
pub fn append(vector: &mut Vec<u8>, bytes: &[u8]) -> PyResult<()> {
    vector.try_reserve(bytes.len()).map_err(errors::no_memory)?;
    vector.extend_from_slice(bytes);
    Ok(())
}

/// Moves the unread output of `block` to the end of `vector`. The caller reserves the room,
/// since a failure to grow `vector` would abort the process.
#[inline]
pub fn append_block(vector: &mut Vec<u8>, block: &mut Block) {
    while let piece @ [_, ..] = block.unread() {
        let len = piece.len();
        vector.extend_from_slice(piece);
        block.consume(len);
    }
}

/// Copies `bytes` to a new `bytes` object. Unlike `PyBytes::new`, it does not panic without memory.
#[inline]
pub fn new_bytes<'py>(py: Python<'py>, bytes: &[u8]) -> PyResult<Bound<'py, PyAny>> {
    // SAFETY: the pointer and length are those of a slice. The call gives a new reference, or null
    // with an exception set.
    unsafe {
        let object = ffi::PyBytes_FromStringAndSize(bytes.as_ptr().cast(), bytes.len() as isize);
        Bound::from_owned_ptr_or_err(py, object)
    }
}

/// A `bytes` object that is being filled, and that no Python code has seen.
struct Unfilled<'py> {
    object: Bound<'py, PyAny>,
    start: *mut u8,
    len: usize,
    filled: usize,
}

impl<'py> Unfilled<'py> {
    fn new(py: Python<'py>, len: usize) -> PyResult<Self> {
        // SAFETY: with a null pointer, the call gives a new reference to a `bytes` object of `len`
        // bytes that are ours to write, or null with an exception set.
        unsafe {
            let object = ffi::PyBytes_FromStringAndSize(ptr::null(), len as isize);
            let object = Bound::from_owned_ptr_or_err(py, object)?;
            Ok(Self {
                start: ffi::PyBytes_AsString(object.as_ptr()).cast(),
                object,
                len,
                filled: 0,
            })
        }
    }

    fn push(&mut self, bytes: &[u8]) {
        assert!(bytes.len() <= self.len - self.filled);
        // SAFETY: the target lies within the object, to which nothing else refers.
        unsafe {
            ptr::copy_nonoverlapping(bytes.as_ptr(), self.start.add(self.filled), bytes.len())
        };
        self.filled += bytes.len();
    }

    fn finish(self) -> PyResult<Bound<'py, PyAny>> {
        if self.filled == self.len {
            return Ok(self.object);
        }
        // SAFETY: `push` has written so many bytes, and the object outlives the slice.
        new_bytes(self.object.py(), unsafe { std::slice::from_raw_parts(self.start, self.filled) })
    }
}

/// Joins pieces of output into one `bytes` object.
///
/// The stable ABI cannot resize a `bytes` object, but `io.BytesIO` can, and `getvalue` returns that
/// object without a copy. So long output goes into a `BytesIO`, and is never in memory twice.
#[derive(Default)]
pub struct Collector<'py> {
    long: Option<Bound<'py, PyAny>>,
    /// Short pieces that follow what `long` has.
    tail: Vec<u8>,
    /// The length of a read that is likely to be filled, and its object once the output is long.
    expected: Option<(usize, Option<Unfilled<'py>>)>,
}

impl<'py> Collector<'py> {
    const LONGEST_TAIL: usize = 1 << 16;
    /// A longer read is more likely a way to ask for all that is left.
    const LONGEST_EXPECTED: usize = 1 << 24;

    /// For at most `len` bytes. Growing an object for each of many such reads would make `malloc`
    /// map fresh pages every time, so the object gets its whole length at once.
    pub fn for_at_most(len: usize) -> Self {
        Self { expected: (len <= Self::LONGEST_EXPECTED).then_some((len, None)), ..Self::default() }
    }

    pub fn push(&mut self, py: Python<'py>, bytes: &[u8]) -> PyResult<()> {
        if let Some((_, Some(object))) = &mut self.expected {
            object.push(bytes);
            return Ok(());
        } else if self.tail.len() + bytes.len() <= Self::LONGEST_TAIL {
            return append(&mut self.tail, bytes);
        } else if let Some((len, object)) = &mut self.expected {
            let object = object.insert(Unfilled::new(py, *len)?);
            object.push(&self.tail);
            object.push(bytes);
            return Ok(());
        }
        let long = match &self.long {
            Some(long) => long,
            None => self.long.insert(imports::get(py)?.bytes_io.bind(py).call0()?),
        };
        Self::write(long, &self.tail)?;
        self.tail.clear();
        Self::write(long, bytes)
    }

    fn write(long: &Bound<PyAny>, bytes: &[u8]) -> PyResult<()> {
        let (py, start) = (long.py(), bytes.as_ptr().cast_mut().cast());
        // SAFETY: the view is read-only, and only `BytesIO.write` gets it, which keeps no
        // reference. So the view is freed before this function returns.
        let view = unsafe {
            let view = ffi::PyMemoryView_FromMemory(start, bytes.len() as isize, ffi::PyBUF_READ);
            Bound::from_owned_ptr_or_err(py, view)?
        };
        long.call_method1(&names(py).write, (view,)).map(drop)
    }

    pub fn finish(self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        if let Some((_, Some(object))) = self.expected {
            return object.finish();
        }
        let Some(long) = self.long else { return new_bytes(py, &self.tail) };
        Self::write(&long, &self.tail)?;
        long.call_method0(&names(py).getvalue)
    }
}
