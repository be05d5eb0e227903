//! The exceptions of Python's `bz2`, the "standard module". Programs match on its messages, so we
//! keep them, and put the offset of the damage into a note and the attribute `compressed_offset`.

use crate::{gil, imports};
use pyo3::exceptions::{PyEOFError, PyMemoryError, PyOSError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use quickbz2::DecodeError;
use std::io::{self, ErrorKind};
use std::path::Path;

pub fn unsupported(py: Python, message: String) -> PyErr {
    match imports::get(py) {
        Ok(it) => PyErr::from_type(it.unsupported_operation.bind(py).clone(), message),
        Err(exception) => exception,
    }
}

pub fn no_memory<E>(_: E) -> PyErr {
    PyMemoryError::new_err(())
}

pub fn closed() -> PyErr {
    PyValueError::new_err("I/O operation on closed file")
}

pub fn invalid_data() -> PyErr {
    PyOSError::new_err("Invalid data stream")
}

/// What a codec raises after an exception, such as `KeyboardInterrupt`, has dropped some output.
pub fn interrupted() -> PyErr {
    PyValueError::new_err("An earlier call was interrupted, and its output is lost")
}

/// What `__reduce__` raises, since a copy of a codec would share its stream.
pub fn cannot_pickle(object: &Bound<PyAny>) -> PyResult<()> {
    Err(PyTypeError::new_err(format!("cannot pickle '{}' object", object.get_type().name()?)))
}

/// Records on `exception` that the fault is in the part of the data that begins at `offset`.
pub fn located(py: Python, exception: PyErr, offset: u64) -> PyErr {
    let note = format!("The fault is in the block, header or trailer at compressed byte {offset}.");
    let exception = gil::instantiated(py, exception);
    // If there is no memory for the attribute or the note, the exception is raised without it.
    _ = exception.value(py).setattr("compressed_offset", offset);
    _ = exception.add_note(py, note);
    exception
}

pub fn of_decoding(py: Python, error: DecodeError, offset: u64) -> PyErr {
    let exception = match error {
        DecodeError::OutOfMemory => return no_memory(error),
        DecodeError::Truncated => {
            PyEOFError::new_err("Compressed file ended before the end-of-stream marker was reached")
        }
        _ => invalid_data(),
    };
    located(py, exception, offset)
}

/// Converts an error that a seekable decoder met at the compressed byte `offset`. An exception that
/// the Python file object raised is returned unchanged.
pub fn of_seeking(py: Python, error: io::Error, offset: u64) -> PyErr {
    match error.downcast::<DecodeError>() {
        Ok(error) => of_decoding(py, error, offset),
        Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
            of_decoding(py, DecodeError::Truncated, offset)
        }
        Err(error) => error.into(),
    }
}

/// Converts an error in reading or writing the index file at `path`.
pub fn of_index_file(py: Python, error: io::Error, path: &Path) -> PyErr {
    const EEXIST: i32 = 17;
    let name = path.as_os_str().to_owned();
    match error.raw_os_error() {
        Some(code) if cfg!(windows) => PyOSError::new_err((0, error.to_string(), name, code)),
        Some(code) => match imports::get(py).and_then(|it| it.strerror.call1(py, (code,))) {
            Ok(reason) => PyOSError::new_err((code, reason, name)),
            Err(exception) => exception,
        },
        None if error.kind() == ErrorKind::AlreadyExists => {
            PyOSError::new_err((EEXIST, error.to_string(), name))
        }
        None => error.into(),
    }
}
