//! Reads a file's output at any offset. An [`Index`] says where each block lies. A [`SeekReader`]
//! builds one as it goes, or is given one. `docs/maintainers/blocks.md` has the stored format.

mod comparison;
mod index;
mod reader;
mod stored;

pub use comparison::compare;
pub use index::{FileIdentity, Index, IndexBuilder};
pub use reader::SeekReader;
pub use stored::{IndexError, PRELUDE_LEN};

/// Positions in a longer file would not fit in 62 bits.
pub const MAX_FILE_LEN: u64 = 1 << 59;
