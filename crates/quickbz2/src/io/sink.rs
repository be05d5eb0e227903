//! Passes a codec's output to a `Write`, for the writers.

use crate::append;
use quickbz2_core::Output;
use std::io::{ErrorKind, Result, Write};

/// The most that one write to the sink holds, as in the `bzip2` crate.
const BUFFER_SIZE: usize = 32 << 10;
const GIVEN_BACK: &str = "the writer was used after `finish` gave it back";

pub struct Sink<W> {
    writer: Option<W>,
    buffer: Vec<u8>,
    /// How much of the buffer the writer has taken.
    sent: usize,
    /// Set during a write. It stays set if the writer panics, since it is then unknown how much of
    /// the buffer the writer took.
    is_writing: bool,
}

impl<W: Write> Sink<W> {
    pub fn new(writer: W) -> Self {
        let buffer = Vec::with_capacity(BUFFER_SIZE);
        Self { writer: Some(writer), buffer, sent: 0, is_writing: false }
    }

    pub fn get_ref(&self) -> &W {
        self.writer.as_ref().expect(GIVEN_BACK)
    }

    pub fn get_mut(&mut self) -> &mut W {
        self.writer.as_mut().expect(GIVEN_BACK)
    }

    pub fn give_back(&mut self) -> W {
        self.writer.take().expect(GIVEN_BACK)
    }

    pub fn may_write_on_drop(&self) -> bool {
        self.writer.is_some() && !self.is_writing
    }

    /// Sends what is buffered, and then lets `step` fill the buffer again. In that order, a call
    /// that fails has taken no input.
    #[inline]
    pub fn refill<T>(&mut self, step: impl FnOnce(&mut Output) -> T) -> Result<T> {
        self.send()?;
        Ok(append(&mut self.buffer, BUFFER_SIZE, step))
    }

    pub fn is_empty(&self) -> bool {
        self.buffer.is_empty()
    }

    #[inline]
    pub fn send(&mut self) -> Result<()> {
        while self.sent < self.buffer.len() {
            let writer = self.writer.as_mut().expect(GIVEN_BACK);
            self.is_writing = true;
            let result = writer.write(&self.buffer[self.sent..]);
            self.is_writing = false;
            match result {
                Ok(0) => return Err(ErrorKind::WriteZero.into()),
                Ok(len) => self.sent += len,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        self.buffer.clear();
        self.sent = 0;
        Ok(())
    }

    pub fn flush(&mut self) -> Result<()> {
        self.send()?;
        self.get_mut().flush()
    }
}
