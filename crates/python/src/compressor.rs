//! `BZ2Compressor`, `compress`, and the `Stream` that they share with a `BZ2File` open for writing.

use crate::buffers::{Collector, Data};
use crate::threads::{self, Count, Rescale};
use crate::turns::Turns;
use crate::{errors, gil};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use quickbz2::pipeline::{Encoded, Encoder, Pipeline, Poll, Supply};
use quickbz2::{Compression, Options, OutOfMemory};

/// The input between two checks for signals: about a block.
pub const PIECE: usize = 1 << 20;
/// The input between two checks for blocks that workers have finished. A check takes a system call.
const COLLECTING_STEP: usize = 1 << 16;

/// One compressed stream, and the output that its owner has not taken yet. It needs no GIL.
pub struct Stream {
    encoder: Encoder,
    threads: usize,
    /// The input since the last check for finished blocks.
    unchecked: usize,
    /// Output was dropped for lack of memory, so every later call fails.
    has_gap: bool,
    pub output: Vec<u8>,
}

impl Stream {
    pub fn new(level: i32, options: Options) -> PyResult<Self> {
        let level = u32::try_from(level).ok().filter(|level| (1..=9).contains(level));
        let level =
            level.ok_or_else(|| PyValueError::new_err("compresslevel must be between 1 and 9"))?;
        let encoder = Encoder::new(Compression::new(level), options).map_err(errors::no_memory)?;
        Ok(Self {
            encoder,
            threads: options.max_threads(),
            unchecked: 0,
            has_gap: false,
            output: Vec::new(),
        })
    }

    /// Takes all of `input`. Workers may still hold full blocks afterwards.
    pub fn write(&mut self, input: &[u8]) -> Result<(), OutOfMemory> {
        self.run(input, Supply::More, true)?;
        self.unchecked += input.len();
        if self.unchecked >= COLLECTING_STEP {
            self.unchecked = 0;
            self.run(&[], Supply::Paused, false)?;
        }
        Ok(())
    }

    /// Outputs every full block, as one thread would have by now.
    pub fn drain(&mut self) -> Result<(), OutOfMemory> {
        self.run(&[], Supply::Paused, true)
    }

    pub fn finish(&mut self) -> Result<(), OutOfMemory> {
        self.run(&[], Supply::Ended, true)
    }

    fn run(&mut self, mut input: &[u8], supply: Supply, waits: bool) -> Result<(), OutOfMemory> {
        (!self.has_gap).then_some(()).ok_or(OutOfMemory)?;
        loop {
            let (bytes, is_end) = match self.encoder.poll(&mut input, supply)? {
                Poll::Ready(Encoded::Block(block)) => (block.bytes, false),
                Poll::Ready(Encoded::End { bytes, .. }) => (bytes, true),
                Poll::Pending if waits => {
                    self.encoder.wait();
                    continue;
                }
                Poll::Pending | Poll::NeedInput => return Ok(()),
            };
            if self.output.is_empty() {
                self.output = bytes;
            } else {
                self.output.try_reserve(bytes.len()).inspect_err(|_| self.has_gap = true)?;
                self.output.extend_from_slice(&bytes);
            }
            if is_end {
                return Ok(());
            }
        }
    }

    fn write_all<'py>(
        &mut self,
        py: Python<'py>,
        data: &Data,
        collector: &mut Collector<'py>,
    ) -> PyResult<()> {
        let mut copy = Vec::new();
        for start in (0..data.len()).step_by(PIECE) {
            if start > 0 {
                py.check_signals()?;
            }
            let piece = data.piece(py, start..start + PIECE, &mut copy)?;
            gil::detach(py, || self.write(piece)).map_err(errors::no_memory)?;
            collector.push(py, &std::mem::take(&mut self.output))?;
        }
        Ok(())
    }

    fn finish_into<'py>(
        mut self,
        py: Python<'py>,
        mut collector: Collector<'py>,
    ) -> PyResult<Bound<'py, PyAny>> {
        gil::detach(py, || self.finish()).map_err(errors::no_memory)?;
        collector.push(py, &self.output)?;
        collector.finish(py)
    }
}

impl Rescale for Stream {
    fn set_threads(&mut self, count: usize) {
        if count != self.threads && self.drain().is_ok() {
            self.encoder.set_threads(count);
            self.threads = count;
        }
    }
}

enum CompressorState {
    Open(Box<Stream>),
    Flushed,
    Interrupted,
}

/// Compresses one stream, piece by piece. Threads leave the bytes unchanged, but may delay them to
/// a later call.
#[pyclass(module = "quickbz2", name = "BZ2Compressor", frozen, subclass)]
pub struct Compressor(Turns<CompressorState>);

#[pymethods]
impl Compressor {
    #[new]
    #[pyo3(signature = (compresslevel = 9, /, *, threads = None))]
    fn new(py: Python, compresslevel: i32, threads: Option<Count>) -> PyResult<Self> {
        let options = Options::new().threads(threads::chosen(py, threads)?.unwrap_or(1));
        Ok(Self(Turns::new(CompressorState::Open(Box::new(Stream::new(compresslevel, options)?)))))
    }

    /// Takes `data`, and returns the output that is ready, which may be none.
    #[pyo3(signature = (data, /))]
    fn compress<'py>(&self, data: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let (py, data) = (data.py(), Data::new(data)?);
        self.0.with(py, |state| {
            let stream = match state {
                CompressorState::Open(stream) => stream,
                CompressorState::Flushed => {
                    return Err(PyValueError::new_err("Compressor has been flushed"));
                }
                CompressorState::Interrupted => return Err(errors::interrupted()),
            };
            let mut collector = Collector::default();
            let output =
                stream.write_all(py, &data, &mut collector).and_then(|()| collector.finish(py));
            output.inspect_err(|_| *state = CompressorState::Interrupted)
        })
    }

    /// Ends the stream, and returns the rest of it.
    fn flush<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.0.with(py, |state| match std::mem::replace(state, CompressorState::Flushed) {
            CompressorState::Open(stream) => stream.finish_into(py, Collector::default()),
            CompressorState::Flushed => Err(PyValueError::new_err("Repeated call to flush()")),
            CompressorState::Interrupted => Err(errors::interrupted()),
        })
    }

    fn __reduce__(this: &Bound<Self>) -> PyResult<()> {
        errors::cannot_pickle(this)
    }
}

/// Compresses `data` into one stream.
#[pyfunction]
#[pyo3(signature = (data, compresslevel = 9, *, threads = None))]
pub fn compress<'py>(
    data: &Bound<'py, PyAny>,
    compresslevel: i32,
    threads: Option<Count>,
) -> PyResult<Bound<'py, PyAny>> {
    let (py, data, mut collector) = (data.py(), Data::new(data)?, Collector::default());
    let mut stream = Stream::new(compresslevel, threads::for_input(py, threads, data.len())?)?;
    stream.write_all(py, &data, &mut collector)?;
    stream.finish_into(py, collector)
}
