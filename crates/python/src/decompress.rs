//! `decompress`: every stream of a buffer, in one call.

use crate::buffers::{Collector, Data, append_block};
use crate::threads::{self, Count};
use crate::{errors, gil};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use quickbz2::DecodeError;
use quickbz2::pipeline::{self, Block, Decoded, Decoder, FeedError, Feeder, Trailing};
use std::io::{self, Read};

/// The input that the decoder is given at once.
const PIECE: usize = 1 << 18;
/// The output of short blocks is joined, without the GIL, up to this length. Otherwise a file of
/// tiny streams would wait for the GIL after each stream.
const BATCH: usize = 1 << 16;

pyo3::create_exception!(
    quickbz2,
    OutputLimitError,
    PyValueError,
    "The data is longer than the `limit` of `decompress`."
);

/// The argument of `decompress`, as a source that can be read without the GIL.
struct DataSource {
    data: Data,
    position: usize,
    copy: Vec<u8>,
}

impl Read for DataSource {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let range = self.position..self.position + buffer.len();
        let mut piece = match &self.data {
            Data::Bytes(bytes) => &bytes[self.position..],
            data => gil::attach(|py| data.piece(py, range, &mut self.copy))?,
        };
        piece.read(buffer).inspect(|len| self.position += len)
    }
}

impl pipeline::Source for DataSource {}

/// Adds short blocks to `batch`, and returns the first block that does not fit, or `None` at the
/// end.
fn next_long_block(
    feeder: &mut Feeder<Decoder, DataSource>,
    batch: &mut Vec<u8>,
) -> Result<Option<Block>, FeedError<DecodeError>> {
    loop {
        match feeder.next_item()? {
            Decoded::Block(mut block) => {
                let len = block.output_len();
                if batch.len() + len > BATCH || batch.try_reserve(len).is_err() {
                    return Ok(Some(block));
                }
                append_block(batch, &mut block);
            }
            Decoded::End(_) => return Ok(None),
            _ => {}
        }
    }
}

/// Decompresses every stream in `data`. Raises `OutputLimitError` if the output is longer than
/// `limit` bytes.
#[pyfunction]
#[pyo3(signature = (data, *, limit = None, threads = None))]
pub fn decompress<'py>(
    data: &Bound<'py, PyAny>,
    limit: Option<i128>,
    threads: Option<Count>,
) -> PyResult<Bound<'py, PyAny>> {
    let (py, limit, mut collector) = (data.py(), limit.unwrap_or(i128::MAX), Collector::default());
    if limit < 0 {
        return Err(PyValueError::new_err("limit must not be negative"));
    }
    let data = match Data::new(data) {
        Ok(data) if data.len() > 0 => data,
        Err(error) if data.is_truthy()? => return Err(error),
        // To the standard module, anything false, such as None, is empty data.
        _ => return collector.finish(py),
    };
    let decoder = Decoder::new(threads::for_input(py, threads, data.len())?);
    let decoder = decoder.map_err(errors::no_memory)?.with_trailing(Trailing::SearchedLeniently);
    let piece = data.len().min(PIECE);
    let source = DataSource { data, position: 0, copy: Vec::new() };
    let mut feeder = Feeder::new(decoder, source).with_pieces(piece, piece);
    let (mut batch, mut len) = (Vec::new(), 0);
    loop {
        let block = gil::detach(py, || next_long_block(&mut feeder, &mut batch));
        let block_len = block.as_ref().map_or(0, |it| it.as_ref().map_or(0, Block::output_len));
        len += (batch.len() + block_len) as i128;
        if len > limit {
            let message = format!("The decompressed data is longer than {limit} bytes");
            return Err(OutputLimitError::new_err(message));
        }
        collector.push(py, &batch)?;
        batch.clear();
        let Some(mut block) = block.map_err(|error| exception(py, error))? else {
            return collector.finish(py);
        };
        while let piece @ [_, ..] = block.unread() {
            let len = piece.len();
            collector.push(py, piece)?;
            block.consume(len);
        }
        py.check_signals()?;
    }
}

fn exception(py: Python, error: FeedError<DecodeError>) -> PyErr {
    match error {
        FeedError::Read(error) => error.into(),
        FeedError::Codec { error: DecodeError::Truncated, offset } => {
            let message = "Compressed data ended before the end-of-stream marker was reached";
            errors::located(py, PyValueError::new_err(message), offset)
        }
        FeedError::Codec { error, offset } => errors::of_decoding(py, error, offset),
    }
}
