//! Readers over any [`Read`]. Each has a buffer of its own, so a decoder may take bytes that follow
//! its stream; those in [`bufread`] do not.

use super::io::{pass_writes, read_ahead_method, source_methods, total_methods};
use super::{Compression, bufread};
use std::io::{self, BufReader, Read, Write};

/// The methods that each reader here forwards to the `bufread` one that it wraps.
macro_rules! buffered_reader {
    ($reader:ident $(: $bound:ident)?, $with_threads:ident) => {
        impl<R $(: $bound)?> $reader<R> {
            /// Sets the [thread count](crate#threads), unless reading has begun.
            #[must_use]
            pub fn with_threads(self, threads: usize) -> Self {
                Self(self.0.$with_threads(threads))
            }

            source_methods!(0, buffered);
        }

        impl<R: Read> Read for $reader<R> {
            fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
                self.0.read(buffer)
            }
        }
    };
}

/// Reads plain bytes from a source, and gives one compressed stream.
///
/// ```
/// use quickbz2::Compression;
/// use quickbz2::read::{BzDecoder, BzEncoder};
///
/// let packed = BzEncoder::new(&b"banana"[..], Compression::best());
/// assert_eq!(std::io::read_to_string(BzDecoder::new(packed))?, "banana");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct BzEncoder<R>(bufread::BzEncoder<BufReader<R>>);

impl<R: Read> BzEncoder<R> {
    /// Begins a stream, on the calling thread.
    pub fn new(source: R, level: Compression) -> Self {
        Self(bufread::BzEncoder::new(BufReader::new(source), level))
    }

    total_methods!(0);
}

buffered_reader!(BzEncoder: Read, with_threads);
pass_writes!(BzEncoder: Read);

/// Reads one compressed stream from a source, and gives its plain bytes.
///
/// Files often hold several streams: use [`MultiBzDecoder`] for those.
pub struct BzDecoder<R>(bufread::BzDecoder<BufReader<R>>);

impl<R: Read> BzDecoder<R> {
    /// Begins to decode, on the calling thread.
    pub fn new(source: R) -> Self {
        Self(bufread::BzDecoder::new(BufReader::new(source)))
    }

    read_ahead_method!(|decoder| Self(decoder.0.with_read_ahead()));
    total_methods!(0);
}

buffered_reader!(BzDecoder: Read, with_threads_and_buffer);
pass_writes!(BzDecoder: Read);

/// Reads compressed streams that follow one another, as in Wikipedia's dumps and pbzip2's files,
/// and gives the plain bytes of all.
///
/// Bytes after the last stream are an error, which comes once all earlier output is delivered.
///
/// ```
/// use quickbz2::{Compression, compress, read::MultiBzDecoder};
///
/// let file = [b"ban", b"ana"].map(|part| compress(part, Compression::best(), 1)).concat();
/// let decoder = MultiBzDecoder::new(&file[..]).with_threads(0);
/// assert_eq!(std::io::read_to_string(decoder)?, "banana");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct MultiBzDecoder<R>(bufread::MultiBzDecoder<BufReader<R>>);

impl<R: Read> MultiBzDecoder<R> {
    /// Begins to decode, on the calling thread.
    pub fn new(source: R) -> Self {
        Self(bufread::MultiBzDecoder::new(BufReader::new(source)))
    }

    read_ahead_method!(|decoder| Self(decoder.0.with_read_ahead()));
}

buffered_reader!(MultiBzDecoder, with_threads);
