//! One stream, decoded call by call as libbz2 does.

use crate::{buffers::Input, errors};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use quickbz2::{DecodeError, Decompress, Status};

/// Output is made in pieces that double from the first size to the last, and signals are handled
/// between them.
const FIRST_PIECE: usize = 1 << 12;
const LARGEST_PIECE: usize = 1 << 20;

#[pyclass(module = "quickbz2._native")]
pub struct Decompressor {
    stream: Decompress,
    input: Input,
    piece: Vec<u8>,
    #[pyo3(get)]
    eof: bool,
}

#[pymethods]
impl Decompressor {
    #[new]
    fn new(threads: usize) -> PyResult<Self> {
        let stream = Decompress::try_new(false).map_err(errors::of_decoding)?.with_threads(threads);
        Ok(Self { stream, input: Input::default(), piece: vec![0; FIRST_PIECE], eof: false })
    }

    /// Gives `sink` at most `limit` bytes, unless that is negative. Damage gives `false`.
    fn run(&mut self, data: PyBuffer<u8>, limit: isize, sink: &Bound<PyAny>) -> PyResult<bool> {
        let (py, mut allowed) = (sink.py(), usize::try_from(limit).unwrap_or(usize::MAX));
        self.input.append(py, &data, 0..usize::MAX)?;
        loop {
            let room = allowed.min(self.piece.len());
            let Self { stream, input, piece, .. } = self;
            let (taken, written) = (stream.total_in(), stream.total_out());
            let status = py.detach(|| stream.decompress(input.rest(), &mut piece[..room]));
            input.offer(|rest| *rest = &rest[(stream.total_in() - taken) as usize..]);
            let len = (stream.total_out() - written) as usize;
            match status {
                Ok(Status::MemNeeded) => return Err(errors::of_decoding(DecodeError::OutOfMemory)),
                Ok(status) => self.eof = status == Status::StreamEnd,
                Err(_) => return Ok(false),
            }
            sink.call1((PyBytes::new(py, &piece[..len]),))?;
            allowed -= len;
            if self.eof || len < room || allowed == 0 {
                return Ok(true);
            }
            piece.resize(LARGEST_PIECE.min(2 * room), 0);
            py.check_signals()?;
        }
    }

    #[getter]
    fn has_input(&self) -> bool {
        !self.input.rest().is_empty()
    }

    /// The input that has not been taken.
    fn rest(&self) -> &[u8] {
        self.input.rest()
    }
}
