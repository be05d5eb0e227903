//! The two error types. One mirrors the `bzip2` crate's, and the other serves the calls that the
//! `bzip2` crate lacks.

use core::fmt;
use quickbz2_core::OutOfMemory;
use quickbz2_core::decode;

/// Why a [`Compress`](crate::Compress) or [`Decompress`](crate::Decompress) refused a call.
///
/// Readers and writers report damaged input as an I/O error of kind `InvalidInput` that holds one
/// of these.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Error {
    /// The stream has ended, or the call does not continue the flush or finish in progress.
    Sequence,
    /// The compressed data is damaged.
    Data,
    /// The data does not begin like a bzip2 stream.
    DataMagic,
    /// Compression can take no input until it is given room for output.
    Param,
}

/// Programs and their tests match on these words, so they are those of the `bzip2` crate.
impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Self::Sequence => "bzip2: sequence of operations invalid",
            Self::Data => "bzip2: invalid data",
            Self::DataMagic => "bzip2: bz2 header missing",
            Self::Param => "bzip2: invalid parameters",
        })
    }
}

impl core::error::Error for Error {}

#[cfg(feature = "std")]
impl From<Error> for std::io::Error {
    fn from(error: Error) -> Self {
        Self::other(error)
    }
}

/// Why [`decompress`](crate::decompress()), a [pipeline](crate::pipeline) or a function of
/// [`block`](crate::block) failed.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub enum DecodeError {
    /// No stream, or no block, begins at the given place.
    NotBzip2,
    /// The compressed data is damaged.
    Corrupt,
    /// The data ends too soon.
    Truncated,
    /// The output is longer than the caller's limit.
    TooLong,
    /// Memory could not be allocated.
    OutOfMemory,
}

impl fmt::Display for DecodeError {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Self::NotBzip2 => "not bzip2 data",
            Self::Corrupt => "the bzip2 data is damaged",
            Self::Truncated => "the bzip2 data ends too soon",
            Self::TooLong => "the decompressed data is longer than the limit",
            Self::OutOfMemory => "out of memory",
        })
    }
}

impl core::error::Error for DecodeError {}

impl From<OutOfMemory> for DecodeError {
    fn from(_: OutOfMemory) -> Self {
        Self::OutOfMemory
    }
}

impl DecodeError {
    pub(crate) fn of_stream(error: decode::Error) -> Self {
        match error {
            decode::Error::NotBzip2 => Self::NotBzip2,
            decode::Error::Corrupt | decode::Error::AlreadyEnded => Self::Corrupt,
            decode::Error::Cut => Self::Truncated,
            decode::Error::OutOfMemory => Self::OutOfMemory,
        }
    }

    pub(crate) fn of_memory(_: impl Into<OutOfMemory>) -> Self {
        Self::OutOfMemory
    }
}

/// The kinds are those that a reader gives for the same fault.
#[cfg(feature = "std")]
impl From<DecodeError> for std::io::Error {
    fn from(error: DecodeError) -> Self {
        use std::io::ErrorKind;
        let kind = match error {
            DecodeError::NotBzip2 | DecodeError::Corrupt => ErrorKind::InvalidInput,
            DecodeError::Truncated => ErrorKind::UnexpectedEof,
            DecodeError::TooLong => ErrorKind::FileTooLarge,
            DecodeError::OutOfMemory => ErrorKind::OutOfMemory,
        };
        Self::new(kind, error)
    }
}
