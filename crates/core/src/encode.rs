//! Compression. The pipeline fills blocks through `rle1`, and joins their
//! bits through `carry`. [`EncoderWorkspace`] takes one block through the stages between: `bwt`, `mtf` with
//! `rle2`, `tables` with `huffman`, and `bits`.

mod bits;
mod block;
mod bwt;
mod carry;
mod huffman;
mod mtf;
mod rle1;
mod rle2;
mod tables;

pub use bits::HEADROOM;
pub use block::{Coded, EncoderWorkspace, Text, coded_size};
pub use carry::Carry;
pub use huffman::MAX_LENGTH;
pub use rle1::{Filler, RESERVE};
pub use tables::Tables;

/// What follows once a call's input is taken.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Action {
    Run,
    Flush,
    Finish,
}

/// What a text was coded as: one block, or in the dense mode perhaps several.
#[derive(Clone, Copy, Default)]
pub struct Finished {
    pub coded: Coded,
    pub blocks: u32,
    /// The CRC of a stream of these blocks alone.
    pub crc: u32,
}

/// `Ord::max`, for sizes that are known at compile time.
const fn max(a: usize, b: usize) -> usize {
    if a > b { a } else { b }
}
