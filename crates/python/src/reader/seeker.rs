//! The seeker gives the output at any offset. It uses an index, which lists where each block lies
//! in the compressed file and in the output.

use super::sequential::Sequential;
use super::{Origin, Sink};
use crate::source::ByOffset;
use crate::threads::{Budgeted, Rescale};
use crate::{errors, gil};
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use quickbz2::pipeline::Trailing;
use quickbz2::seek::{Index, SeekableDecoder};
use std::fs::File;
use std::io::{self, BufRead, Seek, SeekFrom};

/// The output that is indexed between two checks for signals.
const INDEXING_STEP: u64 = 1 << 25;

type Decoder = SeekableDecoder<ByOffset>;

/// The decoder and its source each keep the file's length, and the two must stay equal.
fn resize(decoder: &mut Decoder, len: u64) {
    decoder.get_mut().len = len;
    decoder.set_len(len);
}

impl Rescale for Decoder {
    fn set_threads(&mut self, count: usize) {
        SeekableDecoder::set_threads(self, count);
    }
}

/// Where a seeker's index came from.
#[derive(Clone, Copy, PartialEq)]
pub enum Basis {
    /// The blocks that the sequential decoder has recorded. The seeker then serves only output
    /// before that decoder's position.
    Passed,
    /// A `FILE.bzi` that lay beside the file. The caller did not ask for it, so it must change no
    /// result, and is dropped at a `Fault::Mismatch`.
    Found,
    /// A call of `load_index`.
    Loaded,
}

/// When an index may give output without first being compared with the compressed file.
pub enum Trust {
    Always,
    /// Only if the index was made from this very file, and the file has not changed since.
    IfOf(File),
    Never,
}

/// A seeker's failure.
pub enum Fault {
    /// A failure that says nothing about the index: the source or a signal handler raised an
    /// exception, or memory ran out.
    Passing(PyErr),
    /// The file is damaged, or is not the one that the index describes.
    Mismatch(PyErr),
}

impl From<PyErr> for Fault {
    fn from(exception: PyErr) -> Self {
        Self::Passing(exception)
    }
}

impl From<Fault> for PyErr {
    fn from(fault: Fault) -> Self {
        let (Fault::Passing(exception) | Fault::Mismatch(exception)) = fault;
        exception
    }
}

pub struct Seeker {
    decoder: Budgeted<Decoder>,
    pub basis: Basis,
    /// The index is known to cover the output up to here.
    reach: u64,
    /// The output that the decoder gave last, which it still holds.
    held: std::ops::Range<u64>,
    pub compressed_position: u64,
}

impl Seeker {
    /// A seeker with an empty index, for a source of `len` bytes.
    pub fn new(origin: &Origin, len: u64) -> PyResult<Self> {
        let source = ByOffset::new(origin.source.clone(), len);
        let decoder = Decoder::with_options(source, origin.allowance.first_options())?;
        let decoder =
            Budgeted::new(decoder.with_trailing(Trailing::SearchedLeniently), origin.allowance);
        Ok(Self { decoder, basis: Basis::Passed, reach: 0, held: 0..0, compressed_position: 0 })
    }

    pub fn set_index(&mut self, py: Python, index: Index, trust: Trust) -> PyResult<()> {
        let (reach, mut decoder) = (index.uncompressed_len(), self.decoder.get(py));
        let result = match trust {
            Trust::Always => decoder.set_trusted_index(index),
            Trust::IfOf(file) => decoder.set_index_for(index, &file),
            Trust::Never => decoder.set_index(index),
        };
        self.reach = reach;
        result.map_err(|error| PyOSError::new_err(error.to_string()))
    }

    /// Adds the blocks that `sequential` has recorded to the index, unless the index already covers
    /// `offset`. The source's length is raised to the bytes that `sequential` has read, so the file
    /// object need not be able to seek to its end.
    pub fn follow(&mut self, py: Python, sequential: &Sequential, offset: u64) -> PyResult<()> {
        if offset >= self.reach {
            let len = sequential.feeder.get(py).bytes_read();
            self.grow_to(py, len);
            self.decoder.get(py).extend_index(&sequential.seen).map_err(errors::no_memory)?;
            self.reach = self.reach.max(sequential.reach());
        }
        Ok(())
    }

    /// Says whether `len` is more than the source's length so far, and if so makes it the length.
    pub fn grow_to(&mut self, py: Python, len: u64) -> bool {
        let mut decoder = self.decoder.get(py);
        let has_grown = len > decoder.get_ref().len;
        if has_grown {
            resize(&mut decoder, len);
        }
        has_grown
    }

    /// Takes note that the file has changed, and is now `len` bytes long.
    pub fn compare_again(&mut self, py: Python, len: u64) {
        let mut decoder = self.decoder.get(py);
        decoder.compare_again();
        resize(&mut decoder, len);
        self.held = 0..0;
    }

    /// Gives `sink` at most `limit` bytes from `offset` on, and returns their count, which is 0
    /// only at the end.
    pub fn read(
        &mut self,
        py: Python,
        offset: u64,
        limit: usize,
        sink: &mut impl Sink,
    ) -> Result<usize, Fault> {
        while offset.saturating_sub(self.reach) > INDEXING_STEP
            && self.load(py, self.reach + INDEXING_STEP)?
        {}
        if !self.held.contains(&offset) && !self.load(py, offset)? {
            return Ok(0);
        }
        let mut decoder = self.decoder.get(py);
        let piece = decoder.seek(SeekFrom::Start(offset)).and_then(|_| decoder.fill_buf());
        let piece = piece.map_err(PyErr::from)?;
        let len = piece.len().min(limit);
        sink(&piece[..len])?;
        Ok(len)
    }

    /// Decodes the block that holds `offset`, and says whether there is one.
    fn load(&mut self, py: Python, offset: u64) -> Result<bool, Fault> {
        py.check_signals()?;
        let held = std::mem::take(&mut self.held);
        if offset >= self.reach {
            self.decoder.add_progress(py, (offset - self.reach).min(INDEXING_STEP));
        } else if offset == held.end {
            self.decoder.add_progress(py, held.end - held.start);
        }
        let len = self.run(py, |decoder| {
            decoder.seek(SeekFrom::Start(offset))?;
            Ok(decoder.fill_buf()?.len() as u64)
        })?;
        if len == 0 {
            self.compressed_position = self.decoder.get(py).get_ref().len;
            self.decoder.release(py);
        } else {
            (self.held, self.reach) = (offset..offset + len, self.reach.max(offset + len));
        }
        Ok(len > 0)
    }

    /// Runs `call` on the index of the whole source, after decoding what the index lacked.
    pub fn with_whole_index<R: Send>(
        &mut self,
        py: Python,
        call: impl FnOnce(&Index) -> R + Send,
    ) -> Result<R, Fault> {
        while self.load(py, self.reach + INDEXING_STEP)? {}
        self.run(py, |decoder| decoder.index().map(call))
    }

    fn run<R: Send>(
        &mut self,
        py: Python,
        call: impl FnOnce(&mut Decoder) -> io::Result<R> + Send,
    ) -> Result<R, Fault> {
        let decoder = &mut *self.decoder.get(py);
        let result = gil::detach(py, || call(decoder));
        self.compressed_position = decoder.compressed_position();
        result.map_err(|error| match error.kind() {
            io::ErrorKind::Other | io::ErrorKind::OutOfMemory => Fault::Passing(error.into()),
            _ => Fault::Mismatch(errors::of_seeking(py, error, self.compressed_position)),
        })
    }
}
