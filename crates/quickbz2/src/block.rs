//! Single blocks of a file that is all in memory, or mapped.
//!
//! Blocks begin at any bit, so a position is `8 * byte + bit`, counting from a byte's top bit. The
//! functions keep no state, so any number of threads may share a file. To split a file, give each
//! reader the blocks that begin in its range of bytes:
//!
//! ```
//! use quickbz2::{Compression, DecodeError, block};
//! use std::ops::Range;
//!
//! fn read_part(file: &[u8], part: Range<usize>) -> Result<Vec<u8>, DecodeError> {
//!     let mut text = Vec::new();
//!     let mut next = block::find(file, part.start)?;
//!     while let Some(bit) = next.filter(|bit| bit / 8 < part.end as u64) {
//!         next = block::decode(file, bit, &mut text)?;
//!     }
//!     Ok(text)
//! }
//!
//! let text: Vec<u8> = (0..60_000).flat_map(|n| format!("{n}\n").into_bytes()).collect();
//! let file = quickbz2::compress(&text, Compression::fast(), 1);
//! let middle = file.len() / 2;
//! let halves = [read_part(&file, 0..middle)?, read_part(&file, middle..file.len())?];
//! assert!(halves.iter().all(|half| !half.is_empty()));
//! assert_eq!(halves.concat(), text);
//! # Ok::<(), DecodeError>(())
//! ```

use super::{DecodeError, append, settings};
use alloc::vec::Vec;
use quickbz2_core::Level;
use quickbz2_core::Output;
use quickbz2_core::blocks;
use quickbz2_core::decode::magic;
#[cfg(feature = "std")]
use std::io::{self, BufRead, BufReader, ErrorKind, Read};

pub use magic::Magic;

/// Only a block of long runs needs more room than this, and is then decoded a second time.
const USUAL_ROOM: usize = 2 * Level::MAX.block_size();

/// The position of the first block that begins at or after byte `offset` of the whole `file`, or
/// `None` if no block does.
///
/// A damaged or cut place counts as a block, which then fails to decode, so no gap passes in
/// silence. A search costs about as much as decoding a few blocks: search once, and then follow
/// [`decode`].
pub fn find(file: &[u8], offset: usize) -> Result<Option<u64>, DecodeError> {
    blocks::find_block(settings().tier, file, offset).map_err(DecodeError::of_stream)
}

/// Appends the output of the block at `bit` to `output`. Returns the position of the next block,
/// which may be in a later stream, or `None` after the last block.
///
/// A block holds at most 46,620,000 bytes. Its CRC is checked, and nothing is appended on an error.
/// To go on after damage, use [`Salvage`](crate::pipeline::Salvage). Calling [`find`] from byte
/// `bit / 8 + 1` works too, at the cost of a search for each loss.
pub fn decode(file: &[u8], bit: u64, output: &mut Vec<u8>) -> Result<Option<u64>, DecodeError> {
    let mut room = USUAL_ROOM;
    loop {
        output.try_reserve(room).map_err(DecodeError::of_memory)?;
        room = output.capacity() - output.len();
        let decode = |output: &mut Output| blocks::decode_block(settings().tier, file, bit, output);
        let (len, next) = append(output, usize::MAX, decode).map_err(DecodeError::of_stream)?;
        if len <= room {
            return Ok(next);
        }
        room = len;
    }
}

/// The first magic that begins at or after bit `from` of `bytes`, and lies wholly within them.
///
/// Nothing is decoded, so it may be a false one: both patterns can also occur inside a block.
pub fn find_magic(bytes: &[u8], from: u64) -> Option<(u64, Magic)> {
    magic::scan(settings().tier, bytes, from)
}

/// Every magic in all that `reader` gives, with its position, in bounded memory.
///
/// As with [`find_magic`], some may be false. After a read error, the next call reads again.
#[cfg(feature = "std")]
pub fn magics(reader: impl Read) -> impl Iterator<Item = io::Result<(u64, Magic)>> {
    let mut reader = BufReader::with_capacity(1 << 16, reader);
    let mut window = blocks::MagicWindow::new(settings().tier, 0);
    core::iter::from_fn(move || {
        loop {
            let mut input = reader.buffer();
            let found = window.next_in(&mut input).map_err(|it| DecodeError::from(it).into());
            reader.consume(reader.buffer().len() - input.len());
            if let Some(found) = found.transpose() {
                return Some(found);
            }
            match reader.fill_buf() {
                Ok([]) => return None,
                Err(error) if error.kind() != ErrorKind::Interrupted => return Some(Err(error)),
                _ => {}
            }
        }
    })
}
