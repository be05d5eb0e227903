//! `BZ2Decompressor`: one stream, decoded call by call as libbz2 does.

use crate::buffers::{Collector, Data, append, new_bytes};
use crate::threads::{self, Count};
use crate::turns::Turns;
use crate::{errors, gil};
use pyo3::exceptions::{PyEOFError, PyValueError};
use pyo3::prelude::*;
use quickbz2::{Decompress, Status};

/// Output is made in pieces that double from the first size to the last, and signals are handled
/// between them.
const FIRST_PIECE: usize = 1 << 12;
const LARGEST_PIECE: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Open,
    Ended,
    Damaged,
    Interrupted,
}

struct DecompressorState {
    stream: Decompress,
    phase: Phase,
    /// Input kept from earlier calls. The decoder has consumed its first `taken` bytes.
    held: Vec<u8>,
    taken: usize,
    piece: Vec<u8>,
}

/// Decompresses one stream, piece by piece. Threads help when a call brings several blocks.
#[pyclass(module = "quickbz2", name = "BZ2Decompressor", frozen, subclass)]
pub struct Decompressor(Turns<DecompressorState>);

#[pymethods]
impl Decompressor {
    #[new]
    #[pyo3(signature = (*, threads = None))]
    fn new(py: Python, threads: Option<Count>) -> PyResult<Self> {
        let stream = Decompress::try_new(false).map_err(errors::no_memory)?;
        let stream = stream.with_threads(threads::chosen(py, threads)?.unwrap_or(1));
        let (held, piece) = (Vec::new(), vec![0; FIRST_PIECE]);
        Ok(Self(Turns::new(DecompressorState {
            stream,
            phase: Phase::Open,
            held,
            taken: 0,
            piece,
        })))
    }

    /// Takes `data`, and returns output: at most `max_length` bytes, unless that is negative.
    #[pyo3(signature = (data, max_length = -1), text_signature = "($self, data, max_length=-1)")]
    fn decompress<'py>(
        &self,
        data: &Bound<'py, PyAny>,
        max_length: isize,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, data) = (data.py(), Data::new(data)?);
        self.0.with(py, |state| match state.phase {
            Phase::Open => {
                state.phase = Phase::Interrupted;
                state.decompress(py, &data, usize::try_from(max_length).unwrap_or(usize::MAX))
            }
            Phase::Ended => Err(PyEOFError::new_err("End of stream already reached")),
            Phase::Damaged => {
                Err(PyValueError::new_err("Decompressor is unusable after a previous error"))
            }
            Phase::Interrupted => Err(errors::interrupted()),
        })
    }

    /// Whether the end of the stream has been reached.
    #[getter]
    fn eof(&self, py: Python) -> PyResult<bool> {
        self.0.with(py, |state| Ok(state.phase == Phase::Ended))
    }

    /// False if `decompress` can go on with the input that it holds.
    #[getter]
    fn needs_input(&self, py: Python) -> PyResult<bool> {
        self.0.with(py, |state| Ok(state.phase == Phase::Open && state.taken == state.held.len()))
    }

    /// The bytes that followed the end of the stream.
    #[getter]
    fn unused_data<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.0.with(py, |state| {
            new_bytes(
                py,
                if state.phase == Phase::Ended { &state.held[state.taken..] } else { &[] },
            )
        })
    }

    fn __reduce__(this: &Bound<Self>) -> PyResult<()> {
        errors::cannot_pickle(this)
    }
}

impl DecompressorState {
    fn decompress<'py>(
        &mut self,
        py: Python<'py>,
        data: &Data,
        mut allowed: usize,
    ) -> PyResult<Bound<'py, PyAny>> {
        // Consumed input is dropped only once it is at least half of `held`, so that the time spent
        // moving the rest stays linear.
        if self.taken >= self.held.len() - self.taken {
            self.held.drain(..std::mem::take(&mut self.taken));
        }
        let mut input: &[u8] = match data {
            Data::Bytes(bytes) if self.held.is_empty() => bytes,
            _ => {
                data.append_to(py, &mut self.held, 0..usize::MAX)?;
                &self.held[self.taken..]
            }
        };
        let (stream, piece, mut collector) =
            (&mut self.stream, &mut self.piece, Collector::default());
        let has_ended = loop {
            let room = allowed.min(piece.len());
            let (taken, written) = (stream.total_in(), stream.total_out());
            let status = match gil::detach(py, || stream.decompress(input, &mut piece[..room])) {
                Ok(Status::MemNeeded) => return Err(errors::no_memory(())),
                Ok(status) => status,
                Err(_) => {
                    self.phase = Phase::Damaged;
                    let exception = gil::instantiated(py, errors::invalid_data());
                    let end = stream.total_in();
                    exception
                        .add_note(py, format!("The fault is before compressed byte {end}."))?;
                    return Err(exception);
                }
            };
            input = &input[(stream.total_in() - taken) as usize..];
            let len = (stream.total_out() - written) as usize;
            collector.push(py, &piece[..len])?;
            allowed -= len;
            if status == Status::StreamEnd || len < room || allowed == 0 {
                break status == Status::StreamEnd;
            }
            piece.resize(LARGEST_PIECE.min(2 * room), 0);
            py.check_signals()?;
        };
        let unused = input.len();
        match data {
            Data::Bytes(bytes) if self.held.is_empty() => {
                append(&mut self.held, &bytes[bytes.len() - unused..])?;
            }
            _ => self.taken = self.held.len() - unused,
        }
        let output = collector.finish(py)?;
        self.phase = if has_ended { Phase::Ended } else { Phase::Open };
        Ok(output)
    }
}
