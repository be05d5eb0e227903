//! Finds and decodes blocks without an index. `docs/maintainers/blocks.md` has the overview.
//!
//! A position counts bits from the start of the file, unless it is called a byte or an offset. A
//! *magic* is the 48-bit pattern that begins a block or a stream's trailer. The same bits can occur
//! by chance or by design inside a block. Such a magic is *false*, and so is a block that seems to
//! begin there.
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
pub(crate) use view::{HEADER_BITS, RECORD_BITS, RECORD_BYTES, View, stream_end};
pub(crate) use {cursor::BlockCursor, file::read_exact, magics::Magics};
