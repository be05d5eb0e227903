//! The writing side of a `BZ2File`.
//!
//! A signal's handler can raise, or write to or close this very file. So the writer is not borrowed
//! while Python code may run, and output stays in the writer until the file object has taken it.

use crate::buffers::{Data, new_bytes};
use crate::compressor::{PIECE, Stream};
use crate::file::Progress;
use crate::imports::names;
use crate::threads::{Allowance, Budgeted};
use crate::turns::Turn;
use crate::{errors, gil};
use pyo3::exceptions::{PyBlockingIOError, PyOSError};
use pyo3::prelude::*;
use quickbz2::OutOfMemory;

/// Short writes are gathered up to this length, since the encoder is fast only on long input.
const GATHERED: usize = 1 << 16;

pub struct Writer {
    stream: Budgeted<Stream>,
    gathered: Vec<u8>,
    /// The uncompressed bytes that the stream has taken.
    coded_len: u64,
    /// The file object is an unbuffered `io.FileIO`. Its `write` returns how many bytes it took,
    /// and has taken none if it raises.
    has_raw_file: bool,
    /// It is unknown how much of our output the file object has taken: its `write` is still
    /// running, or has raised while `has_raw_file` is false. Further output could follow a gap, so
    /// none is sent while this is set.
    may_have_gap: bool,
}

impl Writer {
    pub fn new(level: i32, allowance: Allowance, has_raw_file: bool) -> PyResult<Self> {
        let stream = Budgeted::new(Stream::new(level, allowance.first_options())?, allowance);
        Ok(Self { stream, gathered: Vec::new(), coded_len: 0, has_raw_file, may_have_gap: false })
    }

    pub fn position(&self) -> u64 {
        self.coded_len + self.gathered.len() as u64
    }

    /// Adds `data` to the gathered writes. Gives `None` if `data` does not fit, if `may_have_gap`
    /// is set, or on the first write, which must find out whether the file object can be written.
    #[inline]
    pub fn gather(&mut self, py: Python, data: &Data) -> Option<PyResult<()>> {
        let fits = self.gathered.len() + data.len() <= GATHERED;
        (fits && self.coded_len > 0 && !self.may_have_gap)
            .then(|| data.append_to(py, &mut self.gathered, 0..usize::MAX))
    }

    /// Compresses what has been gathered and then `input`, and runs `then` on the stream.
    fn code(&mut self, py: Python, input: &[u8], then: Then) -> PyResult<()> {
        let len = (self.gathered.len() + input.len()) as u64;
        self.stream.add_progress(py, len);
        let (stream, gathered) = (&mut *self.stream.get(py), &mut self.gathered);
        let result = gil::detach(py, || {
            stream.write(gathered)?;
            stream.write(input)?;
            then(stream)
        });
        gathered.clear();
        self.coded_len += len;
        result.map_err(errors::no_memory)
    }
}

type Then = fn(&mut Stream) -> Result<(), OutOfMemory>;

/// One `write`, `flush` or `close` of the `BZ2File`. Other threads wait until it is over.
pub struct WriterCall<'a, 'py> {
    /// The writer is `None` once the file is closed.
    pub turn: Turn<'a, Option<Writer>>,
    pub file: Bound<'py, PyAny>,
    pub progress: &'a Progress,
}

impl WriterCall<'_, '_> {
    fn with<R>(&self, call: impl FnOnce(&mut Writer) -> PyResult<R>) -> PyResult<R> {
        call(self.turn.borrow()?.as_mut().ok_or_else(errors::closed)?)
    }

    pub fn write(&self, data: &Data) -> PyResult<()> {
        let (py, mut copy) = (self.file.py(), Vec::new());
        if self.with(|writer| Ok(writer.position() == 0))? {
            // A file that cannot be written says so now, as in the standard module.
            gil::call_method(&self.file, &names(py).write, (new_bytes(py, &[])?,))?;
        }
        for start in (0..data.len()).step_by(PIECE) {
            let piece = data.piece(py, start..start + PIECE, &mut copy)?;
            self.with(|writer| {
                if writer.may_have_gap {
                    return Err(PyOSError::new_err(
                        "An earlier write failed, and its output is lost",
                    ));
                } else if piece.len() == PIECE {
                    writer.stream.expect_much(py);
                }
                self.progress.set_plain(writer.position() + piece.len() as u64);
                writer.code(py, piece, |_| Ok(()))
            })?;
            // A signal that came during the coding would otherwise be handled within the file
            // object's `write`, where an exception can leave a gap.
            py.check_signals()?;
            self.send()?;
        }
        Ok(())
    }

    /// Writes every full block.
    pub fn flush(&self) -> PyResult<()> {
        self.with(|writer| writer.code(self.file.py(), &[], Stream::drain))?;
        self.file.py().check_signals()?;
        self.send()
    }

    /// Writes the rest of the stream, and drops the writer even if that fails.
    pub fn close(&self) -> PyResult<()> {
        let result = self.with(|writer| writer.code(self.file.py(), &[], Stream::finish));
        let result = result.and_then(|()| self.send());
        *self.turn.borrow()? = None;
        result
    }

    fn send(&self) -> PyResult<()> {
        let py = self.file.py();
        while let Some(bytes) = self.begin_sending()? {
            let len = bytes.len()?;
            let answer = gil::call_method(&self.file, &names(py).write, (bytes,));
            let mut guard = self.turn.borrow()?;
            let Some(writer) = guard.as_mut() else { return answer.map(drop) };
            writer.may_have_gap = answer.is_err() && !writer.has_raw_file;
            let answer = answer?;
            let taken = if writer.has_raw_file { answer.extract()? } else { Some(len) };
            let taken = taken.ok_or_else(|| PyBlockingIOError::new_err("the file is not ready"))?;
            writer.stream.get(py).output.drain(..taken.min(len));
            self.progress.set_compressed(self.progress.compressed() + taken.min(len) as u64);
            drop(guard);
            if taken < len {
                // A signal can cut short a write to a full pipe. Its handler must run now, since
                // the next write could block for ever.
                py.check_signals()?;
            }
        }
        Ok(())
    }

    /// A copy of the output that the file object has not taken. Gives `None` if there is no such
    /// output, the file is closed, or `may_have_gap` is set. With a copy, it sets `may_have_gap`.
    fn begin_sending(&self) -> PyResult<Option<Bound<'_, PyAny>>> {
        let (py, mut writer) = (self.file.py(), self.turn.borrow()?);
        let Some(writer) = writer.as_mut().filter(|it| !it.may_have_gap) else { return Ok(None) };
        let output = &writer.stream.get(py).output;
        let bytes = (!output.is_empty()).then(|| new_bytes(py, output)).transpose()?;
        writer.may_have_gap = bytes.is_some();
        Ok(bytes)
    }
}
