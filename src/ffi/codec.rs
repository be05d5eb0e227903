//! The core's encoder and decoder with libbz2's behaviour, running on this library's threads.

use crate::system::{Mark, Threads};
use quickbz2_core::{Settings, stock};

pub type BufferEncoder = stock::BufferEncoder<Threads>;
pub type BufferDecoder = stock::BufferDecoder<Threads>;

/// A decoder that stops at the end of the first stream, as those of the `BZ2_` calls do.
#[inline]
pub fn one_stream_decoder(settings: Settings, small: bool) -> BufferDecoder {
    if small {
        Mark::SmallMode.leave();
    }
    BufferDecoder::new(settings, small, false)
}
