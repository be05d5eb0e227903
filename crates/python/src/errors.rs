//! The standard module's exceptions, with its words, since programs match on them.

use pyo3::PyErr;
use pyo3::exceptions::{PyEOFError, PyMemoryError, PyOSError};
use quickbz2::DecodeError;
use std::io::{self, ErrorKind};

pub fn of_decoding(error: impl Into<DecodeError>) -> PyErr {
    match error.into() {
        DecodeError::OutOfMemory => PyMemoryError::new_err(()),
        DecodeError::Truncated => {
            PyEOFError::new_err("Compressed file ended before the end-of-stream marker was reached")
        }
        _ => PyOSError::new_err("Invalid data stream"),
    }
}

/// An exception of the Python source comes back as it was raised.
pub fn of_io(error: io::Error) -> PyErr {
    match error.downcast::<DecodeError>().map_err(io::Error::downcast::<PyErr>) {
        Ok(error) => of_decoding(error),
        Err(Ok(exception)) => exception,
        Err(Err(error)) => match error.kind() {
            ErrorKind::OutOfMemory => of_decoding(DecodeError::OutOfMemory),
            ErrorKind::UnexpectedEof => of_decoding(DecodeError::Truncated),
            _ => PyOSError::new_err(error.to_string()),
        },
    }
}
