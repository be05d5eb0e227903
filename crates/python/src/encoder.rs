//! One compressed stream, whose bytes go to a Python callable.
//!
//! A signal's handler can raise, or use this very stream. So no borrow is held while Python code
//! may run, and output stays here until the sink has taken it.

use crate::buffers::Input;
use crate::{Exclusive, errors};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::{PyBlockingIOError, PyOSError, PyValueError};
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
    unsent: Vec<u8>,
    /// The sink is a raw file's `write`: it says how much it took, and took nothing if it raises.
    has_raw_sink: bool,
    /// The sink is at work, or is not raw and has raised, so it may have taken any part of its
    /// bytes. More output could follow a gap, so the stream is left cut.
    may_have_gap: bool,
    has_ended: bool,
    /// The bytes that have been written to it.
    #[pyo3(get)]
    position: u64,
}

#[pymethods]
impl Encoder {
    #[new]
    #[pyo3(signature = (level, threads, has_raw_sink = false))]
    fn new(level: i32, threads: usize, has_raw_sink: bool) -> PyResult<Self> {
        let level = u32::try_from(level).ok().filter(|level| (1..=9).contains(level));
        let level =
            level.ok_or_else(|| PyValueError::new_err("compresslevel must be between 1 and 9"))?;
        let options = Options::new().threads(threads);
        let encoder = pipeline::Encoder::new(Compression::new(level), options);
        Ok(Self {
            encoder: Exclusive::new(encoder.map_err(errors::of_decoding)?),
            input: Input::default(),
            unsent: Vec::new(),
            has_raw_sink,
            may_have_gap: false,
            has_ended: false,
            position: 0,
        })
    }

    fn write(this: &Bound<Self>, data: PyBuffer<u8>, sink: &Bound<PyAny>) -> PyResult<()> {
        for start in (0..data.len_bytes()).step_by(PIECE) {
            this.py().check_signals()?;
            let collects = this.try_borrow_mut()?.take(this.py(), &data, start)?;
            run(this, Supply::More, true, sink)?;
            if collects {
                run(this, Supply::Paused, false, sink)?;
            }
        }
        Ok(())
    }

    /// Gives every full block, as one thread would have by now.
    fn drain(this: &Bound<Self>, sink: &Bound<PyAny>) -> PyResult<()> {
        run(this, Supply::Paused, true, sink)
    }

    fn finish(this: &Bound<Self>, sink: &Bound<PyAny>) -> PyResult<()> {
        run(this, Supply::Ended, true, sink)
    }
}

impl Encoder {
    /// Takes a piece of input, and says whether it is time to look for finished blocks.
    fn take(&mut self, py: Python, data: &PyBuffer<u8>, start: usize) -> PyResult<bool> {
        if self.may_have_gap {
            return Err(PyOSError::new_err("An earlier write failed, and its output is lost"));
        } else if self.has_ended {
            return Err(PyValueError::new_err("I/O operation on closed file"));
        }
        let step = self.position / COLLECTING_STEP;
        self.position += self.input.append(py, data, start..start + PIECE)? as u64;
        Ok(self.position / COLLECTING_STEP > step)
    }

    /// Says whether there is output to send.
    fn code(&mut self, py: Python, supply: Supply, waits: bool) -> PyResult<bool> {
        let encoder = self.encoder.get();
        while self.unsent.is_empty() && !self.has_ended && !self.may_have_gap {
            let poll = py.detach(|| self.input.offer(|input| encoder.poll(input, supply)));
            match poll.map_err(errors::of_decoding)? {
                Poll::Ready(Encoded::Block(block)) => self.unsent = block.bytes,
                Poll::Ready(Encoded::End { bytes, .. }) => {
                    (self.unsent, self.has_ended) = (bytes, true);
                }
                Poll::Pending if waits => py.detach(|| encoder.wait()),
                Poll::Pending | Poll::NeedInput => break,
            }
        }
        Ok(!self.unsent.is_empty() && !self.may_have_gap)
    }
}

fn run(this: &Bound<Encoder>, supply: Supply, waits: bool, sink: &Bound<PyAny>) -> PyResult<()> {
    while this.try_borrow_mut()?.code(this.py(), supply, waits)? {
        // A signal that came while a block was coded would otherwise be handled within the sink.
        if supply != Supply::Ended {
            this.py().check_signals()?;
        }
        send(this, sink)?;
    }
    Ok(())
}

fn send(this: &Bound<Encoder>, sink: &Bound<PyAny>) -> PyResult<()> {
    let mut encoder = this.try_borrow_mut()?;
    if encoder.unsent.is_empty() || encoder.may_have_gap {
        return Ok(());
    }
    let bytes = PyBytes::new(this.py(), &encoder.unsent);
    encoder.may_have_gap = true;
    drop(encoder);
    let answer = sink.call1((bytes,));

    let mut encoder = this.try_borrow_mut()?;
    encoder.may_have_gap = answer.is_err() && !encoder.has_raw_sink;
    let (answer, len) = (answer?, encoder.unsent.len());
    let taken = if encoder.has_raw_sink { answer.extract()? } else { Some(len) };
    let taken = taken.ok_or_else(|| PyBlockingIOError::new_err("the file is not ready"))?;
    encoder.unsent.drain(..taken.min(len));
    Ok(())
}
