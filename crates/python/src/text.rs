//! The lines of a UTF-8 text file, decoded straight from the binary file's buffer. That is faster
//! than `io.TextIOWrapper`, which still serves every other call.

use crate::buffers::append;
use crate::file::{File, find_newline};
use crate::reader::Reader;
use pyo3::ffi;
use pyo3::gc::{PyTraverseError, PyVisit};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyType;
use std::ffi::CString;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU8, Ordering::Relaxed};

/// The bits of `Format::seen`, in the order of `io.TextIOWrapper.newlines`.
const SEEN_CR: u8 = 1;
const SEEN_LF: u8 = 2;
const SEEN_CRLF: u8 = 4;

struct Format {
    /// The `errors` argument of `open`, or `None` for "strict".
    errors: Option<CString>,
    /// Whether CR and CRLF end a line as well, and whether they then become LF.
    is_universal: bool,
    translates: bool,
    /// The kinds of line end that have been read.
    seen: AtomicU8,
    /// The text file has been detached or given another format.
    is_retired: AtomicBool,
}

impl Format {
    #[inline]
    fn find_end(&self, bytes: &[u8]) -> Option<usize> {
        if self.is_universal { memchr::memchr2(b'\n', b'\r', bytes) } else { find_newline(bytes) }
    }

    #[inline]
    fn note(&self, kind: u8) {
        self.seen.store(self.seen.load(Relaxed) | kind, Relaxed);
    }

    #[inline]
    fn decode<'py>(&self, py: Python<'py>, line: &[u8]) -> PyResult<Bound<'py, PyAny>> {
        let errors = self.errors.as_ref().map_or(std::ptr::null(), |it| it.as_ptr());
        // SAFETY: the pointer and length are those of a slice, and `errors` is null or a C string.
        // The call gives a new reference, or null with an exception set.
        unsafe {
            let text = ffi::PyUnicode_DecodeUTF8(line.as_ptr().cast(), line.len() as isize, errors);
            Bound::from_owned_ptr_or_err(py, text)
        }
    }

    /// The next line, if it is all in the buffer and ends with LF or CRLF.
    #[inline(always)]
    fn buffered_line<'py>(
        &self,
        py: Python<'py>,
        reader: &mut Reader,
    ) -> Option<PyResult<Bound<'py, PyAny>>> {
        let end = self.find_end(reader.unread())?;
        match reader.unread()[end..] {
            [b'\n', ..] => {
                self.note(SEEN_LF);
                Some(self.decode(py, reader.take(end + 1)))
            }
            [b'\r', b'\n', ..] => {
                self.note(SEEN_CRLF);
                let line = reader.take(end + 2);
                Some(match self.translates {
                    true => self.decode(py, &[&line[..end], b"\n"].concat()),
                    false => self.decode(py, line),
                })
            }
            _ => None,
        }
    }

    fn any_line<'py>(&self, py: Python<'py>, reader: &mut Reader) -> PyResult<Line<'py>> {
        let line = reader.read_until(py, usize::MAX, |bytes| self.find_end(bytes))?;
        match line.last() {
            None => return Ok(None),
            Some(b'\r') if self.is_universal => {}
            Some(&last) => {
                self.note(if last == b'\n' { SEEN_LF } else { 0 });
                return self.decode(py, &line).map(Some);
            }
        }
        let mut line = line.into_owned();
        let line_feeds = usize::from(reader.peek(py)?.starts_with(b"\n"));
        self.note(if line_feeds > 0 { SEEN_CRLF } else { SEEN_CR });
        match (reader.take(line_feeds), line.last_mut()) {
            (_, Some(end)) if self.translates => *end = b'\n',
            (line_feed, _) => append(&mut line, line_feed)?,
        }
        self.decode(py, &line).map(Some)
    }
}

/// A line, or `None` at the end of the file.
type Line<'py> = Option<Bound<'py, PyAny>>;

/// Reads the lines of a text file. An instance that is made for a loop holds the text file, and so
/// keeps it open. The instance that the text file itself owns does not, which would be a cycle.
#[pyclass(module = "quickbz2._native", frozen)]
pub struct TextLines {
    file: Py<File>,
    format: Arc<Format>,
    text_file: Option<Py<PyAny>>,
}

impl TextLines {
    #[inline(always)]
    fn next_line<'py>(&self, text_file: &Bound<'py, PyAny>) -> PyResult<Line<'py>> {
        let (py, format) = (text_file.py(), &*self.format);
        let line = self.file.get().if_reader_idle(py, |reader| {
            let is_direct = reader.serves_text && !format.is_retired.load(Relaxed);
            is_direct.then(|| format.buffered_line(py, reader))?
        });
        line.map_or_else(|| self.any_line(text_file), |line| line.map(Some))
    }

    #[inline(never)]
    fn any_line<'py>(&self, text_file: &Bound<'py, PyAny>) -> PyResult<Line<'py>> {
        let (py, file) = (text_file.py(), self.file.get());
        if !file.closed()
            && !self.format.is_retired.load(Relaxed)
            && let Some(line) = file.with_reader(py, |reader| {
                reader.serves_text.then(|| self.format.any_line(py, reader)).transpose()
            })?
        {
            return Ok(line);
        }
        static WRAPPER: PyOnceLock<Py<PyType>> = PyOnceLock::new();
        let wrapper = WRAPPER.import(py, "io", "TextIOWrapper")?;
        let line = wrapper.call_method1(pyo3::intern!(py, "readline"), (text_file,))?;
        Ok(line.is_truthy()?.then_some(line))
    }
}

#[pymethods]
impl TextLines {
    #[new]
    fn new(file: Py<File>, errors: &str, newline: Option<&str>) -> PyResult<Self> {
        let format = Format {
            errors: (errors != "strict").then(|| CString::new(errors)).transpose()?,
            is_universal: newline.is_none_or(str::is_empty),
            translates: newline.is_none(),
            seen: AtomicU8::new(0),
            is_retired: AtomicBool::new(false),
        };
        Ok(Self { file, format: Arc::new(format), text_file: None })
    }

    fn __traverse__(&self, visit: PyVisit) -> Result<(), PyTraverseError> {
        visit.call(&self.file)?;
        visit.call(&self.text_file)
    }

    /// The kinds of line end that have been read: 1 for CR, 2 for LF and 4 for CRLF.
    #[getter]
    fn seen(&self) -> u8 {
        if self.format.is_universal { self.format.seen.load(Relaxed) } else { 0 }
    }

    /// Takes note that the text file is at its start, and so holds no text.
    fn rewind(&self, py: Python) -> PyResult<()> {
        self.format.seen.store(0, Relaxed);
        self.file.get().with_reader(py, |reader| {
            reader.serves_text = true;
            Ok(())
        })
    }

    /// Leaves all further lines to `io.TextIOWrapper`.
    fn retire(&self) {
        self.format.is_retired.store(true, Relaxed);
    }

    /// Reads a line of `text_file`, or returns `None` at its end.
    #[pyo3(signature = (text_file, /))]
    fn readline<'py>(&self, text_file: &Bound<'py, PyAny>) -> PyResult<Line<'py>> {
        self.next_line(text_file)
    }

    /// An iterator over the lines of `text_file`.
    fn of(&self, text_file: Bound<PyAny>) -> Self {
        let (file, format) = (self.file.clone_ref(text_file.py()), self.format.clone());
        Self { file, format, text_file: Some(text_file.unbind()) }
    }

    fn __iter__(this: Bound<Self>) -> Bound<Self> {
        this
    }

    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Line<'py>> {
        self.text_file.as_ref().map_or(Ok(None), |text_file| self.next_line(text_file.bind(py)))
    }
}
