//! Feeds a codec from a `BufRead`, for the readers.

use super::WideBuffer;
use core::panic::AssertUnwindSafe;
use core::time::Duration;
use quickbz2_core::Supply;
use std::io::{BufRead, Error, ErrorKind, Result};

/// A source that is not ready is asked again so often, after so long each time, before the codec
/// catches up. That leaves the workers idle, and a fast sender needs only a moment to go on.
const RETRIES: u32 = 8;
const RETRY_DELAY: Duration = Duration::from_micros(100);

/// What a reader drives.
pub trait Codec {
    /// Takes some of `input`. Gives the length that `read` is to return, or `None` for more input.
    fn step(
        &mut self,
        input: &mut &[u8],
        supply: Supply,
        buffer: &mut [u8],
    ) -> Result<Option<usize>>;
    /// Whether a `read` has no use for the source any more.
    fn is_done_with_source(&self) -> bool;
}

pub struct Source<R> {
    reader: R,
    /// The codec takes input well ahead of its output.
    pub reads_ahead: bool,
    pub has_workers: bool,
    /// How often the source has not been ready since it last was.
    retries: u32,
    /// Stands in for the reader's own buffer.
    pub wide_buffer: Option<Box<WideBuffer>>,
    /// The source's error, which waits until all that came before it is delivered.
    failure: Option<AssertUnwindSafe<Error>>,
}

impl<R> Source<R> {
    pub fn new(reader: R) -> Self {
        Self {
            reader,
            reads_ahead: false,
            has_workers: false,
            retries: 0,
            wide_buffer: None,
            failure: None,
        }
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
        if codec.is_done_with_source() {
            return Ok(codec.step(&mut &[][..], Supply::Ended, buffer)?.unwrap_or(0));
        } else if let Some(failure) = self.failure.take() {
            return self.catch_up(failure.0, codec, buffer);
        }
        loop {
            let filled = match &mut self.wide_buffer {
                Some(wide) => wide.fill(&mut self.reader),
                None => self.reader.fill_buf(),
            };
            let (mut input, supply) = match filled {
                Ok([]) => (&[][..], Supply::Ended),
                Ok(input) => (input, if self.reads_ahead { Supply::More } else { Supply::Paused }),
                Err(error) => {
                    if error.kind() == ErrorKind::WouldBlock && self.waits_to_retry() {
                        continue;
                    }
                    return self.catch_up(error, codec, buffer);
                }
            };
            let offered = input.len();
            let result = codec.step(&mut input, supply, buffer);
            let taken = offered - input.len();
            self.retries = 0;
            match &mut self.wide_buffer {
                Some(wide) => wide.consume(taken),
                None => self.reader.consume(taken),
            }
            if let Some(len) = result? {
                return Ok(len);
            }
        }
    }

    #[cold]
    fn waits_to_retry(&mut self) -> bool {
        // WebAssembly cannot sleep.
        let may_wait = self.reads_ahead && self.has_workers && !cfg!(target_family = "wasm");
        if !may_wait || self.retries == RETRIES {
            return false;
        } else if self.retries > 0 {
            std::thread::sleep(RETRY_DELAY);
        }
        self.retries += 1;
        true
    }

    /// Delivers what one thread would have delivered before it met `error`, and then that.
    #[cold]
    fn catch_up(
        &mut self,
        error: Error,
        codec: &mut impl Codec,
        buffer: &mut [u8],
    ) -> Result<usize> {
        if !self.reads_ahead || error.kind() == ErrorKind::Interrupted {
            return Err(error);
        }
        let Some(len) = codec.step(&mut &[][..], Supply::Paused, buffer)? else {
            return Err(error);
        };
        // A source that was not ready is asked again: a stale answer could cost a wake-up.
        if error.kind() != ErrorKind::WouldBlock {
            self.failure = Some(AssertUnwindSafe(error));
        }
        Ok(len)
    }
}
