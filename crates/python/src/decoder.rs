//! Every stream of a file, in order. The blocks stay here, so that no exception in Python code can
//! lose one.

use crate::buffers::{Input, copy_to};
use crate::{Exclusive, errors};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use quickbz2::pipeline::{self, Block, Decoded, Pipeline, Supply};
use quickbz2::seek::IndexBuilder;
use quickbz2::{DecodeError, Options};

/// What follows the current block.
#[pyclass(module = "quickbz2._native", eq, frozen)]
#[pyo3(rename_all = "SCREAMING_SNAKE_CASE")]
#[derive(Clone, Copy, PartialEq)]
pub enum Item {
    NeedInput,
    Block,
    StreamEnd,
    End,
    Damage,
    Cut,
}

#[pyclass(module = "quickbz2._native")]
pub struct Decoder {
    decoder: Exclusive<pipeline::Decoder>,
    input: Input,
    current: Exclusive<Option<Block>>,
    upcoming: Exclusive<Option<Decoded>>,
    pub seen: IndexBuilder,
    /// The output that has been read or skipped.
    #[pyo3(get, set)]
    position: u64,
    /// What is left of the current block.
    #[pyo3(get)]
    unread: usize,
}

#[pymethods]
impl Decoder {
    #[new]
    fn new(threads: usize) -> PyResult<Self> {
        let decoder = pipeline::Decoder::new(Options::new().threads(threads));
        Ok(Self {
            decoder: Exclusive::new(decoder.map_err(errors::of_decoding)?),
            input: Input::default(),
            current: Exclusive::new(None),
            upcoming: Exclusive::new(None),
            seen: IndexBuilder::default(),
            position: 0,
            unread: 0,
        })
    }

    fn feed(&mut self, py: Python, data: PyBuffer<u8>) -> PyResult<()> {
        self.input.append(py, &data, 0..usize::MAX).map(drop)
    }

    /// Finds the next item, and keeps it until `advance`. `more` says whether input follows soon;
    /// `None` that none ever will.
    fn peek(&mut self, py: Python, more: Option<bool>) -> PyResult<Item> {
        let supply = match more {
            Some(true) => Supply::More,
            Some(false) => Supply::Paused,
            None => Supply::Ended,
        };
        let (decoder, upcoming) = (self.decoder.get(), self.upcoming.get());
        if upcoming.is_none() {
            match py.detach(|| self.input.offer(|input| decoder.next(input, supply))) {
                Ok(item) => *upcoming = item,
                Err(DecodeError::Truncated) => return Ok(Item::Cut),
                Err(error @ DecodeError::OutOfMemory) => return Err(errors::of_decoding(error)),
                Err(_) => return Ok(Item::Damage),
            }
        }
        Ok(match upcoming {
            None => Item::NeedInput,
            Some(Decoded::Block(_) | Decoded::DamagedBlock(_)) => Item::Block,
            Some(Decoded::StreamEnd { stored_crc, crc, .. }) if stored_crc == crc => {
                Item::StreamEnd
            }
            Some(Decoded::End(_)) => Item::End,
            Some(_) => Item::Damage,
        })
    }

    /// The bytes of input that it took to find the last item.
    #[getter]
    fn input_position(&mut self) -> u64 {
        self.decoder.get().position()
    }

    /// Passes the item that `peek` found. A block becomes the current one.
    fn advance(&mut self) -> PyResult<()> {
        if let Some(item) = self.upcoming.get() {
            self.seen.add_decoded(item).map_err(errors::of_decoding)?;
        }
        if let Some(Decoded::Block(block) | Decoded::DamagedBlock(block)) =
            self.upcoming.get().take()
        {
            self.unread = block.output_len();
            *self.current.get() = Some(block);
        }
        Ok(())
    }

    /// Copies from the current block to `buffer`, from `start` on, and says how much.
    fn read_into(&mut self, py: Python, buffer: PyBuffer<u8>, start: usize) -> PyResult<usize> {
        let room = buffer.len_bytes().saturating_sub(start);
        let mut done = 0;
        while let Some(block) = self.current.get().as_mut().filter(|_| done < room) {
            let len = copy_to(py, &buffer, start + done, block.unread())?;
            done += self.skip(len);
        }
        Ok(done)
    }

    /// Gives the rest of the current block to `sink`, and says how much.
    fn write_to(&mut self, sink: &Bound<PyAny>) -> PyResult<usize> {
        let mut done = 0;
        while let Some(block) = self.current.get() {
            let piece = PyBytes::new(sink.py(), block.unread());
            sink.call1((&piece,))?;
            done += self.skip(piece.as_bytes().len());
        }
        Ok(done)
    }

    /// Passes at most `len` bytes of the current block, and says how many.
    fn skip(&mut self, len: usize) -> usize {
        let (len, current) = (len.min(self.unread), self.current.get());
        self.unread -= len;
        self.position += len as u64;
        match current {
            Some(block) if self.unread > 0 => block.consume(len),
            // A worker can use its memory again.
            _ => *current = None,
        }
        len
    }
}
