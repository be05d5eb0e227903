//! The native state of a `BZ2File`. `mixins.rs` passes it the calls that a program makes for each
//! line, and `_file.py` passes it the rest.

use crate::buffers::{Collector, Data, Target, new_bytes};
use crate::imports::names;
use crate::reader::{Origin, Reader};
use crate::source::SharedSource;
use crate::threads::{Allowance, Count, lock};
use crate::turns::Turns;
use crate::writer::{Writer, WriterCall};
use crate::{errors, gil};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::gc::{PyTraverseError, PyVisit};
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple, PyType};
use quickbz2::seek::{self, index_file};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU8, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

/// A position beyond any output, to which an offset can still be added.
const FAR: i128 = 1 << 62;

/// The values of `File::mode`.
const CLOSED: u8 = 0;
const READING: u8 = 1;
const WRITING: u8 = 2;

/// A file's positions in its uncompressed ("plain") and its compressed bytes. They are atomic, so
/// that another thread or a signal handler can read them during a call.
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

#[pyclass(module = "quickbz2._native", frozen)]
#[derive(Default)]
pub struct File {
    mode: AtomicU8,
    reader: Turns<Option<Reader>>,
    writer: Turns<Option<Writer>>,
    progress: Arc<Progress>,
    /// A second pointer to the reader's source, so that the garbage collector can reach the source
    /// while a call has the reader locked.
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
    fn refusal(&self, py: Python, purpose: &str) -> PyErr {
        match self.mode.load(Relaxed) {
            CLOSED => errors::closed(),
            _ => errors::unsupported(py, format!("File not open for {purpose}")),
        }
    }

    #[inline]
    pub fn with_reader<R>(
        &self,
        py: Python,
        call: impl FnOnce(&mut Reader) -> PyResult<R>,
    ) -> PyResult<R> {
        self.reader
            .with(py, |reader| call(reader.as_mut().ok_or_else(|| self.refusal(py, "reading"))?))
    }

    /// Runs `call`, which must keep the GIL, on the reader if there is one and nobody is using it.
    #[inline(always)]
    pub fn if_reader_idle<R>(
        &self,
        py: Python,
        call: impl FnOnce(&mut Reader) -> Option<R>,
    ) -> Option<R> {
        self.reader.if_idle(py, |reader| call(reader.as_mut()?))
    }

    /// The next line, or `None` unless the file has an idle reader whose buffer holds the whole
    /// line.
    #[inline(always)]
    fn buffered_line<'py>(&self, py: Python<'py>) -> Option<PyResult<Bound<'py, PyAny>>> {
        self.if_reader_idle(py, |it| it.take_until(find_newline).map(|line| new_bytes(py, line)))
    }

    #[inline(never)]
    fn any_line<'py>(&self, py: Python<'py>, limit: usize) -> PyResult<Bound<'py, PyAny>> {
        self.with_reader(py, |reader| new_bytes(py, &reader.read_until(py, limit, find_newline)?))
    }

    /// As `with_reader`, for the calls that `io.TextIOWrapper` makes: `read`, `read1` and `seek`.
    /// The wrapper may hold text of its own afterwards, so this clears `serves_text`.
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

    /// Waits for this thread's turn, and starts a call of the writer if the file has one. `owner`
    /// is the `BZ2File`.
    fn writer_call<'py>(&self, owner: &Bound<'py, PyAny>) -> PyResult<Option<WriterCall<'_, 'py>>> {
        let (py, progress) = (owner.py(), &*self.progress);
        let turn = self.writer.wait(py);
        if turn.borrow()?.is_none() {
            return Ok(None);
        }
        Ok(Some(WriterCall { turn, file: owner.getattr(&names(py)._fp)?, progress }))
    }

    fn begin(&self, mode: u8, source: Option<SharedSource>) {
        self.progress.set_plain(0);
        self.progress.set_compressed(0);
        self.set_mode(mode, source);
    }

    fn set_mode(&self, mode: u8, source: Option<SharedSource>) {
        self.mode.store(mode, Relaxed);
        // Dropping the old source can run Python code, so that happens after the unlock.
        let _old = std::mem::replace(&mut *lock(&self.source), source);
    }

    fn index_path(&self, py: Python, path: Option<PathBuf>) -> PyResult<PathBuf> {
        let beside = self.with_reader(py, |reader| {
            Ok(reader.unbuffered.origin.path.as_deref().map(index_file::path_beside))
        })?;
        let message = "A file object has no index beside it, so name one";
        path.or(beside).ok_or_else(|| PyValueError::new_err(message))
    }
}

/// The calls that `BinaryMixin` passes on. They are documented there.
impl File {
    pub fn closed(&self) -> bool {
        self.mode.load(Relaxed) == CLOSED
    }

    pub fn readable(&self) -> PyResult<bool> {
        if self.closed() { Err(errors::closed()) } else { Ok(self.mode.load(Relaxed) == READING) }
    }

    pub fn tell(&self, py: Python) -> PyResult<u64> {
        let exact = match self.readable()? {
            true => self.if_reader_idle(py, |reader| Some(reader.position())),
            false => self.writer.if_idle(py, |writer| writer.as_ref().map(Writer::position)),
        };
        Ok(exact.unwrap_or_else(|| self.progress.plain.load(Relaxed)))
    }

    pub fn peek<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.with_reader(py, |reader| new_bytes(py, reader.peek(py)?))
    }

    pub fn read<'py>(&self, py: Python<'py>, size: Option<isize>) -> PyResult<Bound<'py, PyAny>> {
        self.with_binary_reader(py, |reader| {
            if size.is_some_and(|size| size < -1) {
                return Err(PyValueError::new_err("read length must be non-negative or -1"));
            } else if limit(size) <= reader.unread().len() {
                return new_bytes(py, reader.take(limit(size)));
            }
            let mut collector = Collector::for_at_most(limit(size));
            reader.read(py, limit(size), &mut |bytes: &[u8]| collector.push(py, bytes))?;
            collector.finish(py)
        })
    }

    pub fn read1<'py>(&self, py: Python<'py>, size: isize) -> PyResult<Bound<'py, PyAny>> {
        self.with_binary_reader(py, |reader| {
            let len = usize::try_from(size).unwrap_or(reader.chunk_len());
            let mut collector = Collector::default();
            reader.read_once(py, len, &mut |bytes: &[u8]| collector.push(py, bytes))?;
            collector.finish(py)
        })
    }

    pub fn readinto(&self, py: Python, b: &Bound<PyAny>) -> PyResult<usize> {
        self.with_reader(py, |reader| {
            let mut target = Target::new(b)?;
            reader.read(py, target.room(), &mut |bytes: &[u8]| {
                target.push(py, bytes);
                Ok(())
            })
        })
    }

    #[inline(always)]
    pub fn readline<'py>(&self, py: Python<'py>, size: isize) -> PyResult<Bound<'py, PyAny>> {
        let line = if size < 0 { self.buffered_line(py) } else { None };
        line.unwrap_or_else(|| self.any_line(py, limit(Some(size))))
    }

    pub fn readlines<'py>(&self, py: Python<'py>, size: isize) -> PyResult<Bound<'py, PyList>> {
        let (lines, mut total) = (PyList::empty(py), 0);
        while let Some(line) = self.next_line(py)? {
            total += line.len()?;
            lines.append(line)?;
            if size > 0 && total > size as usize {
                break;
            }
        }
        Ok(lines)
    }

    #[inline(always)]
    pub fn next_line<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        if let Some(line) = self.buffered_line(py) {
            return line.map(Some);
        }
        let line = self.any_line(py, usize::MAX)?;
        Ok(line.is_truthy()?.then_some(line))
    }

    #[inline]
    pub fn write(&self, owner: &Bound<PyAny>, data: &Bound<PyAny>) -> PyResult<usize> {
        let py = owner.py();
        if self.mode.load(Relaxed) != WRITING {
            return Err(self.refusal(py, "writing"));
        }
        let data = Data::new(data)?;
        match self.writer.if_idle(py, |writer| writer.as_mut()?.gather(py, &data)) {
            Some(result) => result?,
            None => self.writer_call(owner)?.ok_or_else(errors::closed)?.write(&data)?,
        }
        Ok(data.len())
    }

    pub fn flush(&self, owner: &Bound<PyAny>) -> PyResult<()> {
        self.writer_call(owner)?.map_or(Ok(()), |call| call.flush())
    }
}

#[pymethods]
impl File {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    /// As in the standard module, only a closed file can be pickled.
    fn __reduce__<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(Bound<'py, PyType>, Bound<'py, PyTuple>)> {
        match self.closed() {
            true => Ok((py.get_type::<Self>(), PyTuple::empty(py))),
            false => Err(PyTypeError::new_err("cannot pickle an open 'BZ2File' object")),
        }
    }

    fn __traverse__(&self, visit: PyVisit) -> Result<(), PyTraverseError> {
        visit.call(self.source.try_lock().ok().as_ref().and_then(|source| source.as_deref()))
    }

    fn begin_reading(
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

    fn begin_writing(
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
    fn end(&self, owner: &Bound<PyAny>) -> PyResult<()> {
        let _reader = self.reader.with(owner.py(), |reader| Ok(reader.take()))?;
        let result = self.writer_call(owner).and_then(|call| call.map_or(Ok(()), |it| it.close()));
        self.set_mode(CLOSED, None);
        result
    }

    /// The compressed bytes that have been decoded or written so far.
    #[getter]
    fn compressed_position(&self) -> u64 {
        self.progress.compressed()
    }

    fn seek(&self, py: Python, offset: i64, whence: i32) -> PyResult<u64> {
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
    fn load_index_file(&self, py: Python, path: Option<PathBuf>, trusted: bool) -> PyResult<()> {
        let path = self.index_path(py, path)?;
        let index = gil::detach(py, || index_file::load(&path, usize::MAX));
        let index = index.map_err(|error| errors::of_index_file(py, error, &path))?;
        self.with_reader(py, |reader| reader.unbuffered.load_index(py, index, trusted))
    }

    fn load_index_bytes(&self, py: Python, stored: &[u8], trusted: bool) -> PyResult<()> {
        let index = seek::read_index(stored)?;
        self.with_reader(py, |reader| reader.unbuffered.load_index(py, index, trusted))
    }

    /// Writes the index to `path`, or else beside the file.
    fn save_index_file(&self, py: Python, path: Option<PathBuf>) -> PyResult<()> {
        let path = self.index_path(py, path)?;
        self.with_reader(py, |reader| reader.unbuffered.save_index(py, &path))
    }

    fn index_bytes(&self, py: Python) -> PyResult<Vec<u8>> {
        let index = self.with_reader(py, |reader| reader.unbuffered.whole_index(py))?;
        index.to_bytes().map_err(errors::no_memory)
    }
}
