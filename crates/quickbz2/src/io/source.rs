//! Feeds a codec from a `BufRead`, for the readers.

use super::WideBuffer;
use core::panic::AssertUnwindSafe;
use std::io::{BufRead, Error, ErrorKind, Result};

/// What a reader drives.
pub trait Codec {
    /// Takes some of `input`, which is empty at the source's end. Gives the length that `read` is
    /// to return, or `None` to be called again.
    fn step(&mut self, input: &mut &[u8], buffer: &mut [u8]) -> Result<Option<usize>>;
    /// Delivers some of what needs no more input, and gives its length.
    fn drain(&mut self, buffer: &mut [u8]) -> Result<usize>;
    /// Gives the result of a `read` that has no use for the source.
    fn read_alone(&mut self, buffer: &mut [u8]) -> Option<Result<usize>>;
}

pub struct Source<R> {
    reader: R,
    /// The codec takes input well ahead of its output.
    pub reads_ahead: bool,
    /// Stands in for the reader's own buffer.
    pub wide_buffer: Option<Box<WideBuffer>>,
    /// The source's error, which waits until all that came before it is delivered.
    failure: Option<AssertUnwindSafe<Error>>,
}

impl<R> Source<R> {
    pub fn new(reader: R) -> Self {
        Self { reader, reads_ahead: false, wide_buffer: None, failure: None }
    }

    pub fn get_ref(&self) -> &R {
        &self.reader
    }

    pub fn get_mut(&mut self) -> &mut R {
        &mut self.reader
    }

    pub fn into_inner(self) -> R {
        self.reader
    }
}

impl<R: BufRead> Source<R> {
    #[inline]
    pub fn read(&mut self, codec: &mut impl Codec, buffer: &mut [u8]) -> Result<usize> {
        // Without room, a codec that holds output would look like one that has none left.
        if self.reads_ahead && buffer.is_empty() {
            return Ok(0);
        }
        if let Some(result) = codec.read_alone(buffer) {
            return result;
        }
        if let Some(failure) = self.failure.take() {
            return self.drain_before(failure.0, codec, buffer);
        }
        loop {
            let filled = match &mut self.wide_buffer {
                Some(wide) => wide.fill(&mut self.reader),
                None => self.reader.fill_buf(),
            };
            let mut input = match filled {
                Ok(input) => input,
                Err(error) => return self.drain_before(error, codec, buffer),
            };
            let offered = input.len();
            let result = codec.step(&mut input, buffer);
            let taken = offered - input.len();
            match &mut self.wide_buffer {
                Some(wide) => wide.consume(taken),
                None => self.reader.consume(taken),
            }
            if let Some(len) = result? {
                return Ok(len);
            }
        }
    }

    /// Delivers what one thread would have delivered before it met `error`, and then that.
    #[cold]
    fn drain_before(
        &mut self,
        error: Error,
        codec: &mut impl Codec,
        buffer: &mut [u8],
    ) -> Result<usize> {
        if !self.reads_ahead || error.kind() == ErrorKind::Interrupted {
            return Err(error);
        }
        let len = codec.drain(buffer)?;
        if len == 0 {
            return codec.read_alone(buffer).unwrap_or(Err(error));
        }
        // A source that was not ready is asked again: a stale answer could cost a wake-up.
        if error.kind() != ErrorKind::WouldBlock {
            self.failure = Some(AssertUnwindSafe(error));
        }
        Ok(len)
    }
}
