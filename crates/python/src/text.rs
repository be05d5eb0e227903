//! The lines of a UTF-8 text file, decoded straight from the binary file's buffer. That is faster
//! than `io.TextIOWrapper`, which still serves every other call.

use crate::buffers::append;
use crate::file::{File, find_newline};
use crate::imports::names;
use crate::reader::Reader;
use crate::{gil, imports};
use pyo3::ffi;
use pyo3::gc::{PyTraverseError, PyVisit};
use pyo3::prelude::*;
use simdutf8::compat::from_utf8;
use std::ffi::CString;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64, Ordering::Relaxed};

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
    /// The position at which the buffer ended when it was last checked for bad UTF-8.
    checked_end: AtomicU64,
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

    /// Raises for bad UTF-8 anywhere in a new buffer. `io.TextIOWrapper` decodes a whole buffer at
    /// once, and programs rely on that when they try an encoding on a file's first line.
    fn check_buffer(&self, py: Python, reader: &Reader) -> PyResult<()> {
        let end = reader.unbuffered.position();
        let is_new = self.errors.is_none() && self.checked_end.swap(end, Relaxed) != end;
        // A character that the buffer's end cuts in two is no error. It has no `error_len`.
        if is_new && from_utf8(reader.unread()).is_err_and(|error| error.error_len().is_some()) {
            self.decode(py, reader.unread())?;
        }
        Ok(())
    }

    /// The next line. An exception drops the rest of the buffer, as in `io.TextIOWrapper`.
    fn checked_line<'py>(&self, py: Python<'py>, reader: &mut Reader) -> PyResult<Line<'py>> {
        if reader.peek(py)?.is_empty() {
            return Ok(None);
        }
        let line = self.check_buffer(py, reader).and_then(|()| self.any_line(py, reader));
        let line = line.and_then(|line| self.check_buffer(py, reader).map(|()| line));
        line.inspect_err(|_| _ = reader.take(usize::MAX))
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
pub type Line<'py> = Option<Bound<'py, PyAny>>;

/// Reads a line with `io.TextIOWrapper.readline`, the method of the text file's base class.
pub fn wrapper_readline<'py>(
    text_file: &Bound<'py, PyAny>,
    size: isize,
) -> PyResult<Bound<'py, PyAny>> {
    let py = text_file.py();
    let wrapper = imports::get(py)?.text_wrapper.bind(py);
    gil::call_method(wrapper, &names(py).readline, (text_file, size))
}

/// The native state of a `_Utf8File` of `_open.py`. It reads that file's lines.
#[pyclass(module = "quickbz2._native", frozen)]
pub struct TextLines {
    file: Py<File>,
    format: Format,
}

impl TextLines {
    #[inline(always)]
    pub fn next_line<'py>(&self, text_file: &Bound<'py, PyAny>) -> PyResult<Line<'py>> {
        let (py, format) = (text_file.py(), &self.format);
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
                reader.serves_text.then(|| self.format.checked_line(py, reader)).transpose()
            })?
        {
            return Ok(line);
        }
        let line = wrapper_readline(text_file, -1)?;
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
            checked_end: AtomicU64::new(0),
            is_retired: AtomicBool::new(false),
        };
        Ok(Self { file, format })
    }

    fn __traverse__(&self, visit: PyVisit) -> Result<(), PyTraverseError> {
        visit.call(&self.file)
    }

    /// The kinds of line end that have been read: 1 for CR, 2 for LF and 4 for CRLF.
    #[getter]
    fn seen(&self) -> u8 {
        if self.format.is_universal { self.format.seen.load(Relaxed) } else { 0 }
    }

    /// Notes that the text file is back at its start. `io.TextIOWrapper` then holds no text, so
    /// lines can come straight from the reader again.
    fn rewind(&self, py: Python) -> PyResult<()> {
        self.format.seen.store(0, Relaxed);
        self.format.checked_end.store(0, Relaxed);
        self.file.get().with_reader(py, |reader| {
            // The buffer may hold bad UTF-8. If so, `io.TextIOWrapper` reads it, and raises.
            reader.serves_text = self.format.check_buffer(py, reader).is_ok();
            Ok(())
        })
    }

    /// Leaves all further lines to `io.TextIOWrapper`.
    fn retire(&self) {
        self.format.is_retired.store(true, Relaxed);
    }
}
