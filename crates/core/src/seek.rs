//! Reads a file's output at any offset, on top of the pipeline. An [`Index`] says where each block
//! lies; a [`Reader`] builds one as it goes, or is given one. `docs/seeking.md` has its format.

mod feed;
mod format;
mod index;
mod reader;
mod split;
mod verify;

pub use format::{IndexError, PRELUDE_LEN};
pub use index::{Index, IndexBuilder};
pub use reader::Reader;

use crate::decode;
use crate::memory::OutOfMemory;

/// Reads some of the compressed file at an offset, and says how much. `None` is a failure, whose
/// cause the front end keeps.
pub type Source<'a> = dyn FnMut(u64, &mut [u8]) -> Option<usize> + 'a;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Error {
    Source,
    Decode(decode::Error),
    /// The file is not the one that the index describes.
    OtherFile,
}

impl From<decode::Error> for Error {
    fn from(error: decode::Error) -> Self {
        Self::Decode(error)
    }
}

impl From<OutOfMemory> for Error {
    fn from(error: OutOfMemory) -> Self {
        Self::Decode(error.into())
    }
}
