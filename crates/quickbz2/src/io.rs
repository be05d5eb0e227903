//! What the readers and writers share.

mod codec_input;
mod feed_loop;
mod read_buffer;
mod sink;

pub use codec_input::{Codec, CodecInput};
pub use feed_loop::{Arrival, FeedLoop, Reads, Upstream};
pub use read_buffer::ReadBuffer;
pub use sink::Sink;

use super::Status;
use super::decompress::status;
use quickbz2_core::{decode, stock};
use std::io::{Error, ErrorKind, Result};

/// Turns a decoder's result into an I/O result, which says whether the stream has ended.
pub fn decoded(result: core::result::Result<stock::DecodeStatus, decode::Error>) -> Result<bool> {
    match status(result) {
        Ok(Status::MemNeeded) => Err(ErrorKind::OutOfMemory.into()),
        Ok(status) => Ok(status == Status::StreamEnd),
        Err(error) => Err(Error::new(ErrorKind::InvalidInput, error)),
    }
}

/// The methods that reach the wrapped reader, through the `get_ref` and so on of `$inner`.
macro_rules! source_methods {
    ($inner:tt $(, $buffered:ident)?) => {
        /// The source.
        pub fn get_ref(&self) -> &R {
            source_methods!(@unwrap self.$inner.get_ref(), get_ref $(, $buffered)?)
        }

        /// The source. Reading from it takes bytes out of the stream.
        pub fn get_mut(&mut self) -> &mut R {
            source_methods!(@unwrap self.$inner.get_mut(), get_mut $(, $buffered)?)
        }

        /// Gives the source back. What was read from it but not yet delivered is lost.
        pub fn into_inner(self) -> R {
            source_methods!(@unwrap self.$inner.into_inner(), into_inner $(, $buffered)?)
        }
    };
    (@unwrap $source:expr, $method:ident) => { $source };
    (@unwrap $source:expr, $method:ident, buffered) => { $source.$method() };
}

/// `total_in` and `total_out`, from those at the given path of fields.
macro_rules! total_methods {
    ($($field:tt).+) => {
        /// Bytes that the codec has taken so far.
        pub fn total_in(&self) -> u64 {
            self.$($field).+.total_in()
        }

        /// Bytes that the codec has produced so far.
        pub fn total_out(&self) -> u64 {
            self.$($field).+.total_out()
        }
    };
}

/// A decoder's `with_read_ahead`, with the given body.
macro_rules! read_ahead_method {
    (|$decoder:ident| $body:expr) => {
        /// Lets threads work on input that comes in small pieces. It has no effect once decoding
        /// has begun. The [price](crate#reading-ahead) is that output and errors can lag several
        /// blocks behind.
        #[must_use]
        pub fn with_read_ahead(self) -> Self {
            #[allow(unused_mut)]
            let mut $decoder = self;
            $body
        }
    };
}

/// Lets a reader over a duplex stream, such as a socket, pass writes straight to it.
macro_rules! pass_writes {
    ($reader:ident $(: $bound:ident)?) => {
        /// Writes straight to the source.
        impl<R: Write $(+ $bound)?> Write for $reader<R> {
            fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
                self.get_mut().write(bytes)
            }

            fn flush(&mut self) -> io::Result<()> {
                self.get_mut().flush()
            }
        }
    };
}

pub(super) use {pass_writes, read_ahead_method, source_methods, total_methods};
