//! The reading side of a `BZ2File`, in three layers:
//!
//! - This file keeps a buffer of output, as `io.BufferedReader` does for the standard module.
//! - `unbuffered` gives the output at any position, from one of the two decoders below.
//! - `sequential` goes through the file in order, and `seeker` goes straight to a known block.
//!
//! The standard module drops the output of the decoder call that meets damage. To give the same
//! bytes before the exception, this buffer asks for the lengths that `io.BufferedReader` asks for.

mod seeker;
mod sequential;
mod unbuffered;

pub use unbuffered::{Origin, Unbuffered};

use crate::buffers::append;
use pyo3::prelude::*;
use std::borrow::Cow;
use std::ops::Range;

/// Takes the pieces of a read's output.
pub trait Sink: FnMut(&[u8]) -> PyResult<()> {}
impl<F: FnMut(&[u8]) -> PyResult<()>> Sink for F {}

pub struct Reader {
    /// The output that ends at the position of `unbuffered`. The first `consumed` bytes have been
    /// read.
    buffer: Vec<u8>,
    consumed: usize,
    /// Whether `TextLines` may take lines straight from this reader. A `read`, `read1` or `seek`
    /// clears the flag, since `io.TextIOWrapper` may then hold text that comes before those lines.
    pub serves_text: bool,
    pub unbuffered: Unbuffered,
}

impl Reader {
    pub fn new(origin: Origin) -> Self {
        Self {
            buffer: Vec::new(),
            consumed: 0,
            serves_text: true,
            unbuffered: Unbuffered::new(origin),
        }
    }

    pub fn position(&self) -> u64 {
        self.unbuffered.position() - self.unread().len() as u64
    }

    pub fn chunk_len(&self) -> usize {
        self.unbuffered.origin.chunk_len
    }

    #[inline]
    pub fn unread(&self) -> &[u8] {
        &self.buffer[self.consumed..]
    }

    /// Reads up to `len` bytes that are in the buffer.
    #[inline(always)]
    pub fn take(&mut self, len: usize) -> &[u8] {
        let Range { start, end } = self.consumed..self.consumed + len.min(self.unread().len());
        self.consumed = end;
        &self.buffer[start..end]
    }

    /// Reads up to and including the first byte that `find` finds, if that is in the buffer.
    #[inline(always)]
    pub fn take_until(&mut self, find: impl Fn(&[u8]) -> Option<usize>) -> Option<&[u8]> {
        find(self.unread()).map(|end| self.take(end + 1))
    }

    fn clear(&mut self) {
        self.buffer.clear();
        self.consumed = 0;
    }

    /// Adds output to the buffer, which holds at most `chunk_len` bytes, and says how many it
    /// added.
    fn top_up(&mut self, py: Python) -> PyResult<usize> {
        let (room, buffer) = (self.chunk_len() - self.buffer.len(), &mut self.buffer);
        let result = self.unbuffered.read(py, room, &mut |bytes: &[u8]| append(buffer, bytes));
        result.inspect_err(|_| self.clear())
    }

    /// The unread output in the buffer, which is refilled if it has none. It is empty only at the
    /// end.
    #[inline]
    pub fn peek(&mut self, py: Python) -> PyResult<&[u8]> {
        if self.unread().is_empty() {
            self.clear();
            self.unbuffered.read_short_streams(py, &mut self.buffer)?;
            if self.buffer.is_empty() {
                self.top_up(py)?;
            }
        }
        Ok(self.unread())
    }

    /// Reads `len` bytes, or fewer at the end, and says how many.
    pub fn read(&mut self, py: Python, len: usize, sink: &mut impl Sink) -> PyResult<usize> {
        let buffered = self.take(len);
        let mut left = len - buffered.len();
        sink(buffered)?;
        if left > 0 {
            self.clear();
        }
        while let whole_chunks @ 1.. = left - left % self.chunk_len() {
            if whole_chunks > self.chunk_len() {
                self.unbuffered.read_short_streams(py, &mut self.buffer)?;
                if let len @ 1.. = self.buffer.len() {
                    let result = sink(&self.buffer);
                    self.clear();
                    left -= result.map(|()| len)?;
                    continue;
                }
            }
            match self.unbuffered.read(py, whole_chunks, sink)? {
                0 => return Ok(len - left),
                count => left -= count,
            }
        }
        while left > 0 && self.top_up(py)? > 0 {
            let piece = self.take(left);
            left -= piece.len();
            sink(piece)?;
        }
        Ok(len - left)
    }

    /// Reads up to `len` bytes, with at most one call of the decoder.
    pub fn read_once(&mut self, py: Python, len: usize, sink: &mut impl Sink) -> PyResult<()> {
        if len == 0 || !self.unread().is_empty() {
            return sink(self.take(len));
        }
        self.clear();
        self.unbuffered.read(py, len, sink).map(drop)
    }

    /// Reads up to and including the first byte that `find` finds, but at most `limit` bytes.
    pub fn read_until(
        &mut self,
        py: Python,
        limit: usize,
        find: impl Fn(&[u8]) -> Option<usize>,
    ) -> PyResult<Cow<'_, [u8]>> {
        let mut line = Vec::new();
        while line.len() < limit {
            let unread = self.peek(py)?;
            let visible = &unread[..unread.len().min(limit - line.len())];
            let (end, len) = (find(visible), visible.len());
            match end {
                Some(end) if line.is_empty() => return Ok(self.take(end + 1).into()),
                _ => append(&mut line, self.take(end.map_or(len, |end| end + 1)))?,
            }
            if end.is_some() || len == 0 {
                break;
            }
        }
        Ok(line.into())
    }

    /// Goes to `target`, or to the end if that comes first.
    pub fn seek(&mut self, py: Python, target: u64) -> PyResult<()> {
        let start = self.unbuffered.position() - self.buffer.len() as u64;
        if !self.unread().is_empty() && (start..=self.unbuffered.position()).contains(&target) {
            self.consumed = (target - start) as usize;
            return Ok(());
        }
        self.clear();
        self.unbuffered.seek(py, target)
    }
}
