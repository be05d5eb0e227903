//! The blocks from any compressed byte on, for `read_lines`.

use crate::buffers::new_bytes;
use crate::source::{self, ByOffset};
use crate::threads::{self, Count};
use crate::turns::Turns;
use crate::{errors, gil};
use pyo3::prelude::*;
use quickbz2::Options;
use quickbz2::pipeline::Block;
use quickbz2::seek::{IntoBlocks, SeekableDecoder};
use std::sync::Arc;

struct RangeState {
    blocks: IntoBlocks<ByOffset>,
    current: Option<Block>,
}

/// Iterates over the output of the blocks that begin at or after the compressed byte `start`. Each
/// item is the compressed offset of a block, and up to 2 MB of that block's output.
#[pyclass(module = "quickbz2._native", frozen)]
pub struct RangeBlocks(Turns<RangeState>);

#[pymethods]
impl RangeBlocks {
    #[new]
    fn new(py: Python, source: Py<PyAny>, start: u64, threads: Option<Count>) -> PyResult<Self> {
        let options = Options::new().threads(threads::chosen(py, threads)?.unwrap_or(0));
        let source = Arc::new(source);
        let len = source::size(py, &source)?;
        let decoder = SeekableDecoder::with_options(ByOffset::new(source, len), options)?;
        let blocks = decoder.into_blocks(start..u64::MAX);
        Ok(Self(Turns::new(RangeState { blocks, current: None })))
    }

    fn __iter__(this: Bound<Self>) -> Bound<Self> {
        this
    }

    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Option<(u64, Bound<'py, PyAny>)>> {
        self.0.with(py, |RangeState { blocks, current }| {
            if current.as_mut().is_none_or(|block| block.unread().is_empty()) {
                *current = None;
                let next = gil::detach(py, || blocks.next());
                let offset = blocks.decoder().compressed_position();
                *current = next.transpose().map_err(|it| errors::of_seeking(py, it, offset))?;
            }
            let Some(block) = current else { return Ok(None) };
            let piece = new_bytes(py, block.unread())?;
            block.consume(piece.len()?);
            Ok(Some((block.bits().start / 8, piece)))
        })
    }
}
