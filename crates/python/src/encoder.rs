//! One compressed stream, whose bytes go to a Python callable.

use crate::buffers::Input;
use crate::{Exclusive, errors};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use quickbz2::pipeline::{self, Encoded, Pipeline, Poll, Supply};
use quickbz2::{Compression, Options};

/// Input between two looks at the signals: about a block.
const PIECE: usize = 1 << 20;
/// Input between two looks for blocks that workers have finished. A look takes a system call.
const COLLECTING_STEP: u64 = 1 << 16;

#[pyclass(module = "quickbz2._native")]
pub struct Encoder {
    encoder: Exclusive<pipeline::Encoder>,
    input: Input,
    /// The bytes that have been written to it.
    #[pyo3(get)]
    position: u64,
}

#[pymethods]
impl Encoder {
    #[new]
    fn new(level: i32, threads: usize) -> PyResult<Self> {
        let level = u32::try_from(level).ok().filter(|level| (1..=9).contains(level));
        let level =
            level.ok_or_else(|| PyValueError::new_err("compresslevel must be between 1 and 9"))?;
        let options = Options::new().threads(threads);
        let encoder = pipeline::Encoder::new(Compression::new(level), options);
        let encoder = Exclusive::new(encoder.map_err(errors::of_decoding)?);
        Ok(Self { encoder, input: Input::default(), position: 0 })
    }

    /// A signal is handled only while no output is in hand, so the stream can still be finished.
    fn write(&mut self, data: PyBuffer<u8>, sink: &Bound<PyAny>) -> PyResult<()> {
        for start in (0..data.len_bytes()).step_by(PIECE) {
            sink.py().check_signals()?;
            let step = self.position / COLLECTING_STEP;
            self.position += self.input.append(sink.py(), &data, start..start + PIECE)? as u64;
            self.run(Supply::More, true, sink)?;
            if self.position / COLLECTING_STEP > step {
                self.run(Supply::Paused, false, sink)?;
            }
        }
        Ok(())
    }

    /// Gives every full block, as one thread would have by now.
    fn drain(&mut self, sink: &Bound<PyAny>) -> PyResult<()> {
        self.run(Supply::Paused, true, sink)
    }

    fn finish(&mut self, sink: &Bound<PyAny>) -> PyResult<()> {
        self.run(Supply::Ended, true, sink)
    }
}

impl Encoder {
    fn run(&mut self, supply: Supply, waits: bool, sink: &Bound<PyAny>) -> PyResult<()> {
        let (encoder, py) = (self.encoder.get(), sink.py());
        loop {
            let poll = py.detach(|| self.input.offer(|input| encoder.poll(input, supply)));
            match poll.map_err(errors::of_decoding)? {
                Poll::Ready(Encoded::Block(block)) => {
                    sink.call1((PyBytes::new(py, &block.bytes),))?;
                }
                Poll::Ready(Encoded::End { bytes, .. }) => {
                    return sink.call1((PyBytes::new(py, &bytes),)).map(drop);
                }
                Poll::Pending if waits => py.detach(|| encoder.wait()),
                Poll::Pending | Poll::NeedInput => return Ok(()),
            }
        }
    }
}
