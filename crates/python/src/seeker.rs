//! Output at any offset, and the blocks from any compressed byte on.

use crate::decoder::Decoder;
use crate::{Exclusive, buffers::copy_to, errors};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use quickbz2::Options;
use quickbz2::pipeline::Block;
use quickbz2::seek::{self, SeekableDecoder};
use self_cell::{MutBorrow, self_cell};
use std::io::{self, BufRead, ErrorKind, Read, Seek, SeekFrom};

/// A Python function `read_at(offset, size)`, as a file of a known length.
struct Source {
    read_at: Py<PyAny>,
    len: u64,
    position: u64,
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = Python::attach(|py| -> PyResult<usize> {
            let result = self.read_at.bind(py).call1((self.position, buffer.len()))?;
            Ok(result.cast::<PyBytes>()?.as_bytes().read(buffer)?)
        });
        len.inspect(|&len| self.position += len as u64).map_err(io::Error::other)
    }
}

impl Seek for Source {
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

fn open(read_at: Py<PyAny>, len: u64, threads: usize) -> PyResult<SeekableDecoder<Source>> {
    let source = Source { read_at, len, position: 0 };
    SeekableDecoder::with_options(source, Options::new().threads(threads)).map_err(errors::of_io)
}

#[pyclass(module = "quickbz2._native")]
pub struct Seeker(Exclusive<SeekableDecoder<Source>>);

#[pymethods]
impl Seeker {
    #[new]
    fn new(read_at: Py<PyAny>, len: u64, threads: usize) -> PyResult<Self> {
        Ok(Self(Exclusive::new(open(read_at, len, threads)?)))
    }

    /// Takes over the places of the blocks that `decoder` has passed.
    fn extend_index(&mut self, decoder: &Decoder) -> PyResult<()> {
        self.0.get().extend_index(&decoder.seen).map_err(errors::of_decoding)
    }

    fn set_index(&mut self, stored: &[u8], is_trusted: bool) -> PyResult<()> {
        let (decoder, index) = (self.0.get(), seek::read_index(stored).map_err(errors::of_io)?);
        let result =
            if is_trusted { decoder.set_trusted_index(index) } else { decoder.set_index(index) };
        result.map_err(|error| PyOSError::new_err(error.to_string()))
    }

    /// The whole index, as it is stored.
    fn index(&mut self, py: Python) -> PyResult<Vec<u8>> {
        let decoder = self.0.get();
        let index = py.detach(|| decoder.index()).map_err(errors::of_io)?;
        index.to_bytes().map_err(errors::of_decoding)
    }

    /// The length of the whole output.
    fn size(&mut self, py: Python) -> PyResult<u64> {
        let decoder = self.0.get();
        py.detach(|| decoder.seek(SeekFrom::End(0))).map_err(errors::of_io)
    }

    /// Copies some of the output from `offset` on, and says how much: none only at the end.
    fn read_into(&mut self, py: Python, buffer: PyBuffer<u8>, offset: u64) -> PyResult<usize> {
        let decoder = self.0.get();
        decoder.seek(SeekFrom::Start(offset)).map_err(errors::of_io)?;
        let bytes = py.detach(|| decoder.fill_buf()).map_err(errors::of_io)?;
        copy_to(py, &buffer, 0, bytes)
    }
}

type SourceBlocks<'a> = seek::Blocks<'a, Source>;

self_cell!(
    struct OwnedBlocks {
        owner: MutBorrow<SeekableDecoder<Source>>,
        #[not_covariant]
        dependent: SourceBlocks,
    }
);

/// Gives the output of the blocks from a compressed byte on, in pieces of at most 2 MB. With each
/// piece comes the byte in which its block begins.
#[pyclass(module = "quickbz2._native")]
pub struct Blocks(Exclusive<(OwnedBlocks, Option<Block>)>);

#[pymethods]
impl Blocks {
    #[new]
    fn new(read_at: Py<PyAny>, len: u64, threads: usize, start: u64) -> PyResult<Self> {
        let decoder = MutBorrow::new(open(read_at, len, threads)?);
        let blocks = OwnedBlocks::new(decoder, |it| it.borrow_mut().blocks(start..u64::MAX));
        Ok(Self(Exclusive::new((blocks, None))))
    }

    fn __iter__(this: PyRef<Self>) -> PyRef<Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<(u64, Bound<'py, PyBytes>)>> {
        let (blocks, current) = self.0.get();
        if current.as_mut().is_none_or(|block| block.unread().is_empty()) {
            *current = None;
            let next = py.detach(|| blocks.with_dependent_mut(|_, blocks| blocks.next()));
            *current = next.transpose().map_err(errors::of_io)?;
        }
        Ok(current.as_mut().map(|block| {
            let piece = PyBytes::new(py, block.unread());
            block.consume(piece.as_bytes().len());
            (block.bits().start / 8, piece)
        }))
    }
}
