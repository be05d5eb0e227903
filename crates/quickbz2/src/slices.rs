//! Whole buffers in one call.

use super::{Action, Compress, Compression, DecodeError, Options, Status, append};
use crate::pipeline::{Decoded, Decoder, Pipeline, Supply, Trailing};
use alloc::vec::Vec;
use quickbz2_core::Output;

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
    let mut stream = Compress::new(level, 0).with_threads(threads);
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
/// Forty bytes can stand for 46 MB, so give a real limit for input that you do not trust. Bytes
/// after the last stream are ignored, unless they are a damaged stream, as [`Trailing::Searched`]
/// says. See the crate's page for [`threads`](crate#threads).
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
    let mut decoder =
        Decoder::new(Options::new().threads(threads))?.with_trailing(Trailing::Searched);
    let first_guess = packed.len().saturating_mul(USUAL_RATIO).min(MAX_FIRST_GUESS);
    let mut data = Vec::new();
    loop {
        let mut block = match decoder.next(&mut packed, Supply::Ended)? {
            Some(Decoded::Block(block) | Decoded::DamagedBlock(block)) => block,
            Some(Decoded::End(_)) => return Ok(data),
            _ => continue,
        };
        let (len, allowed) = (block.output_len(), limit - data.len());
        if len > allowed {
            return Err(DecodeError::TooLong);
        } else if len > data.capacity() - data.len() {
            let growth = data.len().max(first_guess).clamp(len, allowed);
            data.try_reserve_exact(growth).map_err(DecodeError::of_memory)?;
        }
        append(&mut data, limit, |output| output.put_block(&mut block));
    }
}
