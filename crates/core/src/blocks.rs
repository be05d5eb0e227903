//! Finds and decodes blocks without an index. `docs/maintainers/blocks.md` has the overview.
//!
//! A position is a number of bits from the start of the file, unless it is called a byte or an offset.
//!
//! The end of each block determines where the next one begins, across any trailers and headers. We
//! say that the block *leads* there. Damage at that place counts as a block, which then fails to
//! decode, so a reader that goes from block to block cannot pass a gap without an error.

mod cursor;
mod file;
mod locate;
mod magics;
mod range;
mod salvage;
mod single;
#[cfg(test)]
mod tests;
mod view;
mod walker;

pub use file::{ReadAt, ReadError};
pub use magics::MagicWindow;
pub use salvage::{Loss, Salvage, Salvaged};
pub use single::{decode_block, find_block};
pub(crate) use view::{RECORD_BITS, RECORD_BYTES, View, stream_end};
pub(crate) use {cursor::BlockCursor, file::read_exact, magics::Magics};
