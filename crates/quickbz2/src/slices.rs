//! Whole buffers in one call.

use super::{Action, Compress, Compression, DecodeError, Decompress, Status, append};
use alloc::vec::Vec;
use quickbz2_core::Output;
use quickbz2_core::decode;

/// The least by which an output grows.
const MIN_GROWTH: usize = 1 << 10;
/// A first guess at how much larger data is than its compressed form.
const USUAL_RATIO: usize = 4;
const MAX_FIRST_GUESS: usize = 64 << 20;

/// Compresses `data` into one stream. Unless the level is [dense](Compression::dense), its bytes are
/// those of libbz2's `BZ2_bzBuffToBuffCompress`.
///
/// See the crate's page for [`threads`](crate#threads).
///
/// ```
/// let packed = quickbz2::compress(b"banana", quickbz2::Compression::best(), 1);
/// assert!(packed.starts_with(b"BZh9"));
/// ```
///
/// # Panics
/// If memory runs out.
pub fn compress(mut data: &[u8], level: Compression, threads: usize) -> Vec<u8> {
    let mut stream = Compress::new(level, 0);
    stream.set_threads(threads);
    let mut packed = Vec::with_capacity(data.len() / USUAL_RATIO);
    loop {
        packed.reserve(MIN_GROWTH);
        let finish = |output: &mut Output| stream.run(&mut data, output, Action::Finish);
        if append(&mut packed, usize::MAX, finish) != Ok(Status::FinishOk) {
            return packed;
        }
    }
}

/// Decompresses every stream in `packed`, into at most `limit` bytes.
///
/// Forty bytes can stand for 45 MB, so give a real limit for input that you do not trust. After
/// the first stream, bytes that do not begin like another are ignored, as the `bzip2` program
/// ignores them. See the crate's page for [`threads`](crate#threads).
///
/// ```
/// use quickbz2::{Compression, DecodeError, compress, decompress};
///
/// let packed = compress(b"banana", Compression::best(), 1);
/// assert_eq!(decompress(&packed, 6, 1)?, b"banana");
/// assert_eq!(decompress(&packed, 5, 1), Err(DecodeError::TooLong));
/// # Ok::<(), DecodeError>(())
/// ```
pub fn decompress(mut packed: &[u8], limit: usize, threads: usize) -> Result<Vec<u8>, DecodeError> {
    let mut stream = Decompress::new(false);
    stream.set_threads(threads);
    stream.decoder().join_streams();
    // One byte more tells output that is too long from input that is too short.
    let most = limit.saturating_add(1);
    let mut data = Vec::new();
    let first_guess = packed.len().saturating_mul(USUAL_RATIO).clamp(MIN_GROWTH, MAX_FIRST_GUESS);
    loop {
        if data.len() == data.capacity() {
            let growth = data.len().max(first_guess).min(most - data.len());
            data.try_reserve_exact(growth).map_err(DecodeError::of_memory)?;
        }
        let (is_last_call, old_len) = (packed.is_empty(), data.len());
        let result = append(&mut data, most, |output| stream.run(&mut packed, output));
        let decoder = stream.decoder();
        return match result {
            _ if data.len() > limit => Err(DecodeError::TooLong),
            Err(decode::Error::NotBzip2) if decoder.streams_ended() > 0 => Ok(data),
            Err(error) => Err(DecodeError::of_stream(error)),
            Ok(_) if !is_last_call || data.len() > old_len => continue,
            Ok(_) if decoder.is_between_streams() => Ok(data),
            Ok(_) => Err(DecodeError::Truncated),
        };
    }
}
