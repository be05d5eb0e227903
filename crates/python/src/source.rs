//! Lets the `quickbz2` crate's decoders read from a `Source` of `_source.py`. The decoders run
//! without the GIL, so each read takes the GIL first.

use crate::gil;
use crate::imports::names;
use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use quickbz2::pipeline::{self, Arrival};
use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::time::Duration;

/// One Python reference to a `Source`, which a `File` shares with its decoders. So the `File` can
/// report that reference to the garbage collector without locking the decoders.
pub type SharedSource = Arc<Py<PyAny>>;

/// The source from its start on, for the decoder that goes through the file in order.
pub struct InOrder {
    source: SharedSource,
    arrival: Arrival,
    /// Bytes that were read but not yet given to the decoder's `Feeder`. They come from
    /// `has_at_least`, or from a file object that gave more than it was asked for.
    surplus: io::Cursor<Vec<u8>>,
    /// How often the source has been read.
    pub reads: u64,
    /// An exception that must be raised at once: one from a signal handler or from `wait`, or one
    /// such as `KeyboardInterrupt` that is no `Exception`. The feeder would delay it like a read
    /// error, so the feeder gets `WouldBlock` instead, and `Sequential` raises this.
    pub interruption: Option<PyErr>,
}

impl InOrder {
    /// Rewinds the source, and also returns the length up to which its reads may grow.
    pub fn new(py: Python, source: &SharedSource) -> PyResult<(Self, usize)> {
        let (is_stored, can_poll, largest_read) =
            gil::call_method(source.bind(py), &names(py).begin, ())?.extract()?;
        let arrival = match (is_stored, can_poll) {
            (true, _) => Arrival::Stored,
            (_, true) => Arrival::Live,
            _ => Arrival::Unknown,
        };
        let (source, surplus) = (source.clone(), io::Cursor::default());
        Ok((Self { source, arrival, surplus, reads: 0, interruption: None }, largest_read))
    }

    /// Reads the first `len` bytes ahead, and says whether there are so many. If the source is not
    /// `Arrival::Stored`, a read could block, so this reads nothing and gives false.
    pub fn has_at_least(&mut self, py: Python, len: usize) -> PyResult<bool> {
        if self.arrival == Arrival::Stored {
            self.surplus = io::Cursor::new(self.call_read(py, len)?.to_vec());
        }
        Ok(self.surplus.get_ref().len() >= len)
    }

    fn call_read(&self, py: Python, len: usize) -> PyResult<PyBackedBytes> {
        Ok(gil::call_method(self.source.bind(py), &names(py).read, (len,))?.extract()?)
    }

    fn interrupt(&mut self, exception: PyErr) -> io::Error {
        self.interruption = Some(exception);
        ErrorKind::WouldBlock.into()
    }
}

impl Read for InOrder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.interruption.is_some() {
            return Err(ErrorKind::WouldBlock.into());
        } else if let len @ 1.. = self.surplus.read(buffer)? {
            return Ok(len);
        }
        self.reads += 1;
        gil::attach(|py| {
            py.check_signals().map_err(|exception| self.interrupt(exception))?;
            match self.call_read(py, buffer.len()).map_err(|it| gil::instantiated(py, it)) {
                Ok(data) => {
                    let mut rest = &data[..];
                    let len = rest.read(buffer)?;
                    self.surplus = io::Cursor::new(rest.to_vec());
                    Ok(len)
                }
                Err(exception) if exception.is_instance_of::<PyException>(py) => {
                    Err(io::Error::other(exception))
                }
                Err(exception) => Err(self.interrupt(exception)),
            }
        })
    }
}

impl pipeline::Source for InOrder {
    fn arrival(&self) -> Arrival {
        self.arrival
    }

    fn wait(&mut self, limit: Duration) -> bool {
        gil::attach(|py| {
            let answer =
                gil::call_method(self.source.bind(py), &names(py).wait, (limit.as_millis(),));
            answer.and_then(|it| it.is_truthy()).map_err(|it| self.interrupt(it)).unwrap_or(false)
        })
    }
}

/// The source at any offset, as a file of a given length, for a seekable decoder.
pub struct ByOffset {
    source: SharedSource,
    pub len: u64,
    position: u64,
}

impl ByOffset {
    pub fn new(source: SharedSource, len: u64) -> Self {
        Self { source, len, position: 0 }
    }
}

impl Read for ByOffset {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = gil::attach(|py| -> PyResult<usize> {
            let arguments = (self.position, buffer.len());
            let data = gil::call_method(self.source.bind(py), &names(py).read_at, arguments)?;
            Ok((&data.extract::<PyBackedBytes>()?[..]).read(buffer)?)
        });
        len.inspect(|&len| self.position += len as u64).map_err(io::Error::other)
    }
}

impl Seek for ByOffset {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => self.len.checked_add_signed(step),
        };
        self.position = position.ok_or(ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

/// The length that the source has now.
pub fn size(py: Python, source: &SharedSource) -> PyResult<u64> {
    gil::call_method(source.bind(py), &names(py).size, ())?.extract()
}

/// Moves the descriptor of a source that was opened by path to `offset`, because progress bars take
/// the descriptor's offset for the compressed position. It does so only if the source reads with
/// `pread`, which ignores that offset. It runs no Python code.
pub fn show_progress(py: Python, source: &SharedSource, offset: u64) -> PyResult<()> {
    if source.bind(py).getattr(&names(py).is_positional)?.is_truthy()? {
        with_system_file(py, source, |mut file| file.seek(SeekFrom::Start(offset)))??;
    }
    Ok(())
}

/// Runs `call` on the open file under a source that was opened by path. `call` must keep the GIL.
pub fn with_system_file<R>(
    py: Python,
    source: &SharedSource,
    call: impl FnOnce(&File) -> R,
) -> PyResult<R> {
    let file = source.bind(py).getattr(&names(py).file)?;
    let descriptor = file.call_method0(&names(py).fileno)?;
    #[cfg(windows)]
    let descriptor = py.import("msvcrt")?.call_method1("get_osfhandle", (descriptor,))?;
    let handle: usize = descriptor.extract()?;
    // SAFETY: Python's file object has just shown that the descriptor is open, and cannot close it
    // while this thread has the GIL. `ManuallyDrop` keeps us from closing it.
    #[cfg(unix)]
    let file = unsafe { std::os::fd::FromRawFd::from_raw_fd(handle as _) };
    // SAFETY: as above, for a handle.
    #[cfg(windows)]
    let file = unsafe { std::os::windows::io::FromRawHandle::from_raw_handle(handle as _) };
    Ok(call(&ManuallyDrop::<File>::new(file)))
}
