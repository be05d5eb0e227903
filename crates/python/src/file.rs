//! The native base class of `BZ2File`. It has the methods that a program calls for each line, and
//! `_file.py` adds the rest.

use crate::buffers::{Collector, Data, Target, new_bytes};
use crate::errors::{self, UnsupportedOperation};
use crate::reader::{Origin, Reader};
use crate::source::SharedSource;
use crate::threads::{Allowance, Count};
use crate::turns::Turns;
use crate::writer::{Writer, WriterCall};
use parking_lot::Mutex;
use pyo3::exceptions::PyValueError;
use pyo3::gc::{PyTraverseError, PyVisit};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyTuple};
use quickbz2::seek::{self, index_file};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, AtomicU64, Ordering::Relaxed};

/// A position beyond any output, to which an offset can still be added.
const FAR: i128 = 1 << 62;

/// The values of `File::mode`.
const CLOSED: u8 = 0;
const READING: u8 = 1;
const WRITING: u8 = 2;

/// How far a file has got. Another thread or a signal's handler can read it during a call.
#[derive(Default)]
pub struct Progress {
    plain: AtomicU64,
    compressed: AtomicU64,
}

impl Progress {
    pub fn compressed(&self) -> u64 {
        self.compressed.load(Relaxed)
    }

    pub fn set_compressed(&self, position: u64) {
        self.compressed.store(position, Relaxed);
    }

    pub fn set_plain(&self, position: u64) {
        self.plain.store(position, Relaxed);
    }
}

#[pyclass(module = "quickbz2._native", frozen, subclass)]
#[derive(Default)]
pub struct File {
    mode: AtomicU8,
    reader: Turns<Option<Reader>>,
    writer: Turns<Option<Writer>>,
    progress: Arc<Progress>,
    /// The reader's source again, where the garbage collector can see it during a call.
    source: Mutex<Option<SharedSource>>,
}

/// A `size` argument as a limit. `None` and negative sizes set none.
#[inline]
fn limit(size: Option<isize>) -> usize {
    size.and_then(|size| usize::try_from(size).ok()).unwrap_or(usize::MAX)
}

#[inline]
pub fn find_newline(bytes: &[u8]) -> Option<usize> {
    memchr::memchr(b'\n', bytes)
}

impl File {
    /// The exception for a call that needs the file to be open for `purpose`.
    #[cold]
    fn refusal(&self, purpose: &str) -> PyErr {
        match self.mode.load(Relaxed) {
            CLOSED => errors::closed(),
            _ => UnsupportedOperation::new_err(format!("File not open for {purpose}")),
        }
    }

    #[inline]
    pub fn with_reader<R>(
        &self,
        py: Python,
        call: impl FnOnce(&mut Reader) -> PyResult<R>,
    ) -> PyResult<R> {
        self.reader.with(py, |reader| call(reader.as_mut().ok_or_else(|| self.refusal("reading"))?))
    }

    /// Runs `call`, which must keep the GIL, on the reader if there is one and nobody is using it.
    #[inline]
    pub fn if_reader_idle<R>(
        &self,
        py: Python,
        call: impl FnOnce(&mut Reader) -> Option<R>,
    ) -> Option<R> {
        self.reader.if_idle(py, |reader| call(reader.as_mut()?))
    }

    /// The next line, if all of it is in the buffer.
    #[inline(always)]
    fn buffered_line<'py>(&self, py: Python<'py>) -> Option<PyResult<Bound<'py, PyAny>>> {
        self.if_reader_idle(py, |it| it.take_until(find_newline).map(|line| new_bytes(py, line)))
    }

    #[inline(never)]
    fn any_line<'py>(&self, py: Python<'py>, limit: usize) -> PyResult<Bound<'py, PyAny>> {
        self.with_reader(py, |reader| new_bytes(py, &reader.read_until(py, limit, find_newline)?))
    }

    /// As `with_reader`, for the calls that a text file's own buffering makes.
    #[inline]
    fn with_binary_reader<R>(
        &self,
        py: Python,
        call: impl FnOnce(&mut Reader) -> PyResult<R>,
    ) -> PyResult<R> {
        self.with_reader(py, |reader| {
            reader.serves_text = false;
            call(reader)
        })
    }

    /// Waits for this thread's turn, and starts a call of the writer if the file has one.
    fn writer_call<'a, 'py>(this: &'a Bound<'py, Self>) -> PyResult<Option<WriterCall<'a, 'py>>> {
        let (py, progress) = (this.py(), &*this.get().progress);
        let turn = this.get().writer.wait(py);
        if turn.borrow()?.is_none() {
            return Ok(None);
        }
        Ok(Some(WriterCall { turn, file: this.getattr(intern!(py, "_fp"))?, progress }))
    }

    fn begin(&self, mode: u8, source: Option<SharedSource>) {
        self.progress.set_plain(0);
        self.progress.set_compressed(0);
        self.set_mode(mode, source);
    }

    fn set_mode(&self, mode: u8, source: Option<SharedSource>) {
        self.mode.store(mode, Relaxed);
        // Dropping the old source can run Python code, so that happens after the unlock.
        let _old = std::mem::replace(&mut *self.source.lock(), source);
    }

    fn index_path(&self, py: Python, path: Option<PathBuf>) -> PyResult<PathBuf> {
        let beside = self.with_reader(py, |reader| {
            Ok(reader.unbuffered.origin.path.as_deref().map(index_file::path_beside))
        })?;
        let message = "A file object has no index beside it, so name one";
        path.or(beside).ok_or_else(|| PyValueError::new_err(message))
    }
}

#[pymethods]
impl File {
    /// The arguments are those of the subclass's `__init__`.
    #[new]
    #[pyo3(signature = (*_arguments, **_keywords))]
    fn new(_arguments: &Bound<PyTuple>, _keywords: Option<&Bound<PyDict>>) -> Self {
        Self::default()
    }

    fn __traverse__(&self, visit: PyVisit) -> Result<(), PyTraverseError> {
        visit.call(self.source.try_lock().as_ref().and_then(|source| source.as_deref()))
    }

    fn _begin_reading(
        &self,
        py: Python,
        source: Py<PyAny>,
        path: Option<PathBuf>,
        threads: Option<Count>,
        chunk_len: std::num::NonZeroUsize,
    ) -> PyResult<()> {
        let (source, allowance) = (Arc::new(source), Allowance::new(py, threads)?);
        let (chunk_len, progress) = (chunk_len.get(), self.progress.clone());
        let origin = Origin { source: source.clone(), path, allowance, chunk_len, progress };
        self.reader.with(py, |reader| Ok(reader.replace(Reader::new(origin))))?;
        self.begin(READING, Some(source));
        Ok(())
    }

    fn _begin_writing(
        &self,
        py: Python,
        level: i32,
        threads: Option<Count>,
        has_raw_file: bool,
    ) -> PyResult<()> {
        let new = Writer::new(level, Allowance::new(py, threads)?, has_raw_file)?;
        self.writer.with(py, |writer| Ok(writer.replace(new)))?;
        self.begin(WRITING, None);
        Ok(())
    }

    /// Writes the end of the stream if there is a writer, and frees the codec and its threads.
    fn _end(this: &Bound<Self>) -> PyResult<()> {
        let file = this.get();
        let _reader = file.reader.with(this.py(), |reader| Ok(reader.take()))?;
        let result = Self::writer_call(this).and_then(|call| call.map_or(Ok(()), |it| it.close()));
        file.set_mode(CLOSED, None);
        result
    }

    #[getter]
    pub fn closed(&self) -> bool {
        self.mode.load(Relaxed) == CLOSED
    }

    fn readable(&self) -> PyResult<bool> {
        if self.closed() { Err(errors::closed()) } else { Ok(self.mode.load(Relaxed) == READING) }
    }

    fn writable(&self) -> PyResult<bool> {
        self.readable().map(|is_readable| !is_readable)
    }

    /// The compressed bytes that have been decoded or written so far.
    #[getter]
    fn compressed_position(&self) -> u64 {
        self.progress.compressed()
    }

    fn tell(&self, py: Python) -> PyResult<u64> {
        let exact = match self.readable()? {
            true => self.if_reader_idle(py, |reader| Some(reader.position())),
            false => self.writer.if_idle(py, |writer| writer.as_ref().map(Writer::position)),
        };
        Ok(exact.unwrap_or_else(|| self.progress.plain.load(Relaxed)))
    }

    /// Returns some of the next bytes without passing them: at least one, unless the file has ended.
    #[pyo3(signature = (n = 0))]
    fn peek<'py>(&self, py: Python<'py>, n: isize) -> PyResult<Bound<'py, PyAny>> {
        _ = n;
        self.with_reader(py, |reader| new_bytes(py, reader.peek(py)?))
    }

    /// Reads `size` bytes, or fewer at the end. A size of -1 or None reads all that is left.
    #[pyo3(signature = (size = None), text_signature = "($self, size=-1)")]
    fn read<'py>(&self, py: Python<'py>, size: Option<isize>) -> PyResult<Bound<'py, PyAny>> {
        self.with_binary_reader(py, |reader| {
            if size.is_some_and(|size| size < -1) {
                return Err(PyValueError::new_err("read length must be non-negative or -1"));
            } else if limit(size) <= reader.unread().len() {
                return new_bytes(py, reader.take(limit(size)));
            }
            let mut collector = Collector::default();
            reader.read(py, limit(size), &mut |bytes: &[u8]| collector.push(py, bytes))?;
            collector.finish(py)
        })
    }

    /// Reads up to `size` bytes, and waits for no more input than the first of them needs.
    #[pyo3(signature = (size = -1), text_signature = "($self, size=-1)")]
    fn read1<'py>(&self, py: Python<'py>, size: isize) -> PyResult<Bound<'py, PyAny>> {
        self.with_binary_reader(py, |reader| {
            let len = usize::try_from(size).unwrap_or(reader.chunk_len());
            let mut collector = Collector::default();
            reader.read_once(py, len, &mut |bytes: &[u8]| collector.push(py, bytes))?;
            collector.finish(py)
        })
    }

    /// Fills the buffer `b` as far as the file reaches, and returns the number of bytes.
    fn readinto(&self, py: Python, b: &Bound<PyAny>) -> PyResult<usize> {
        self.with_reader(py, |reader| {
            let mut target = Target::new(b)?;
            reader.read(py, target.room(), &mut |bytes: &[u8]| {
                target.push(py, bytes);
                Ok(())
            })
        })
    }

    /// Reads a line with its newline, but no more than `size` bytes unless that is negative.
    #[pyo3(signature = (size = -1), text_signature = "($self, size=-1)")]
    fn readline<'py>(&self, py: Python<'py>, size: isize) -> PyResult<Bound<'py, PyAny>> {
        let line = if size < 0 { self.buffered_line(py) } else { None };
        line.unwrap_or_else(|| self.any_line(py, limit(Some(size))))
    }

    /// Reads lines until their total length passes `size`, or all lines unless `size` is positive.
    #[pyo3(signature = (size = -1), text_signature = "($self, size=-1)")]
    fn readlines<'py>(&self, py: Python<'py>, size: isize) -> PyResult<Bound<'py, PyList>> {
        let (lines, mut total) = (PyList::empty(py), 0);
        while let Some(line) = self.__next__(py)? {
            total += line.len()?;
            lines.append(line)?;
            if size > 0 && total > size as usize {
                break;
            }
        }
        Ok(lines)
    }

    fn __iter__(this: Bound<Self>) -> PyResult<Bound<Self>> {
        this.get().readable()?;
        Ok(this)
    }

    #[inline]
    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        if let Some(line) = self.buffered_line(py) {
            return line.map(Some);
        }
        let line = self.any_line(py, usize::MAX)?;
        Ok(line.is_truthy()?.then_some(line))
    }

    /// Writes all of `data`, and returns its length.
    fn write(this: &Bound<Self>, data: &Bound<PyAny>) -> PyResult<usize> {
        let file = this.get();
        if file.mode.load(Relaxed) != WRITING {
            return Err(file.refusal("writing"));
        }
        let data = Data::new(data)?;
        match file.writer.if_idle(this.py(), |writer| writer.as_mut()?.gather(this.py(), &data)) {
            Some(result) => result?,
            None => Self::writer_call(this)?.ok_or_else(errors::closed)?.write(&data)?,
        }
        Ok(data.len())
    }

    /// Writes the full blocks that are still held. As in the standard module, it ends no block.
    fn flush(this: &Bound<Self>) -> PyResult<()> {
        Self::writer_call(this)?.map_or(Ok(()), |call| call.flush())
    }

    fn _seek(&self, py: Python, offset: i64, whence: i32) -> PyResult<u64> {
        self.with_binary_reader(py, |reader| {
            let base = match whence {
                0 => 0,
                1 => reader.position(),
                2 => reader.seek(py, FAR as u64).map(|()| reader.position())?,
                _ => {
                    return Err(PyValueError::new_err(format!(
                        "Invalid value for whence: {whence}"
                    )));
                }
            };
            reader.seek(py, (i128::from(base) + i128::from(offset)).clamp(0, FAR) as u64)?;
            Ok(reader.position())
        })
    }

    /// Uses the index that is stored at `path`, or else beside the file.
    fn _load_index_file(&self, py: Python, path: Option<PathBuf>, trusted: bool) -> PyResult<()> {
        let path = self.index_path(py, path)?;
        let index = py.detach(|| index_file::load(&path, usize::MAX));
        let index = index.map_err(|error| errors::of_index_file(py, error, &path))?;
        self.with_reader(py, |reader| reader.unbuffered.load_index(py, index, trusted))
    }

    fn _load_index_bytes(&self, py: Python, stored: &[u8], trusted: bool) -> PyResult<()> {
        let index = seek::read_index(stored)?;
        self.with_reader(py, |reader| reader.unbuffered.load_index(py, index, trusted))
    }

    /// Writes the index to `path`, or else beside the file.
    fn _save_index_file(&self, py: Python, path: Option<PathBuf>) -> PyResult<()> {
        let path = self.index_path(py, path)?;
        self.with_reader(py, |reader| reader.unbuffered.save_index(py, &path))
    }

    fn _index_bytes(&self, py: Python) -> PyResult<Vec<u8>> {
        let index = self.with_reader(py, |reader| reader.unbuffered.whole_index(py))?;
        index.to_bytes().map_err(errors::no_memory)
    }
}
