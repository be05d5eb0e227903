//! The loop that feeds a pipeline (the core's decoder or salvager) from a read function, and passes
//! the output to a write function.

use crate::ffi::types::*;
use crate::system::Errno;
use core::ffi::c_int;
use quickbz2_core::pipeline::{Block, Pipeline};
use quickbz2_core::{Heap, Regions, Supply};

/// The most that a callback is offered at a time: enough to make the call's cost small, and little
/// enough for the cache.
const PIECE: usize = 1 << 17;

/// Reads input into a buffer. Returns the number of bytes, 0 at the end, or `None` on failure.
pub type ReadFunction<'a> = dyn FnMut(&mut [u8]) -> Option<usize> + 'a;
/// Takes all the bytes, and returns false if it has failed.
pub type WriteFunction<'a> = dyn FnMut(&[u8]) -> bool + 'a;

/// Gathers the output of small blocks, so that the write function is seldom called.
pub struct BlockWriter<'a> {
    write: &'a mut WriteFunction<'a>,
    buffer: &'a mut [u8],
    gathered: usize,
}

impl BlockWriter<'_> {
    pub fn write_block(&mut self, block: &mut Block) -> Result<(), c_int> {
        while let Some(piece) = block.unread().chunks(PIECE).next() {
            let len = piece.len();
            if self.gathered + len > PIECE {
                self.flush()?;
            }
            if len == PIECE {
                (self.write)(piece).then_some(()).ok_or(BZ_IO_ERROR)?;
            } else {
                self.buffer[self.gathered..][..len].copy_from_slice(piece);
                self.gathered += len;
            }
            block.consume(len);
        }
        Ok(())
    }

    pub fn flush(&mut self) -> Result<(), c_int> {
        let bytes = &self.buffer[..core::mem::take(&mut self.gathered)];
        (bytes.is_empty() || (self.write)(bytes)).then_some(()).ok_or(BZ_IO_ERROR)
    }
}

/// Gives each item of `pipeline` to `take`, until `take` returns a BZ_ code, or the pipeline or a
/// callback fails. The output gathered so far is written before each read, and before a failed read
/// is reported.
pub fn feed<P: Pipeline<Error: Into<quickbz2_core::decode::Error>>>(
    pipeline: &mut P,
    read: &mut ReadFunction,
    write: &mut WriteFunction,
    mut take: impl FnMut(P::Item, &mut BlockWriter) -> Result<Option<c_int>, c_int>,
) -> Result<c_int, c_int> {
    let mut memory = Regions::new(Heap::GLOBAL, [PIECE; 2]).or(Err(BZ_MEM_ERROR))?;
    let [input_buffer, buffer] = memory.prefixes([PIECE; 2]);
    let writer = &mut BlockWriter { write: &mut |bytes| write(bytes), buffer, gathered: 0 };
    loop {
        // The write function may change `errno`, which the caller needs after a failed read.
        let len = read(input_buffer).ok_or_else(Errno::get);
        let supply = match len {
            Ok(0) => Supply::Ended,
            Ok(_) => Supply::More,
            Err(_) => Supply::Paused,
        };
        let mut input = &input_buffer[..len.unwrap_or(0)];
        let code = loop {
            match pipeline.next(&mut input, supply) {
                Ok(Some(item)) => match take(item, writer)? {
                    None => {}
                    code => break code,
                },
                Ok(None) => break None,
                Err(error) => break Some(crate::ffi::state::error_code(error.into())),
            }
        };
        writer.flush()?;
        if let Some(code) = code {
            return Ok(code);
        }
        len.map_err(Errno::set).or(Err(BZ_IO_ERROR))?;
    }
}
