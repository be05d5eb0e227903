//! Decompression. [`Stream`] is the state machine; [`BlockDecoder`] takes one block through the stages:
//! `header`, `huffman` with `triples`, `places`, `mtf`, `links` and `unsort` (or `compact` for
//! both), then `runs`.

mod bits;
mod block;
mod codes;
mod compact;
mod header;
mod huffman;
mod links;
pub mod magic;
mod mtf;
mod places;
mod randomised;
mod runs;
mod stream;
mod triples;
mod unsort;

pub use bits::{Held, Reader};
pub use block::BlockDecoder;
pub use runs::Expander;
pub use stream::{Error, Progress, Stream};

/// Why a stage could not finish.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Stop {
    /// All input is taken. The stage goes on from here when it is given more.
    NeedInput,
    Corrupt,
}

fn require(condition: bool) -> Result<(), Stop> {
    if condition { Ok(()) } else { Err(Stop::Corrupt) }
}
