//! Decompression. [`Stream`] is the state machine, and [`BlockDecoder`] takes one block through the
//! stages: `header`, `huffman`, `rle2`, `mtf`, `lf_mapping`, `inverse_bwt` and `rle1`. The stages
//! from `huffman` to `inverse_bwt` each open with their part in decoding `banana`.

mod bits;
mod block;
mod header;
mod huffman;
mod inverse_bwt;
mod lf_mapping;
pub mod magic;
mod mtf;
mod randomised;
pub mod rle1;
mod rle2;
mod running_sums;
mod stream;
mod workspace;

pub use bits::{Held, Reader};
pub use block::BlockDecoder;
pub use rle1::Expander;
pub use stream::{Error, Place, Progress, Stream};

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
