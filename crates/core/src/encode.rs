//! Compression. [`Stream`] is the state machine: it fills blocks through `rle1`, and joins their
//! bits through `carry`. [`Workspace`] takes one block through the stages between: `bwt`, `mtf` with
//! `rle2`, `tables` with `huffman`, and `bits`.

mod bits;
mod block;
mod bwt;
mod carry;
mod huffman;
mod mtf;
mod rle1;
mod rle2;
mod stream;
mod tables;

pub use bits::HEADROOM;
pub use block::{Coded, Text, Workspace, coded_size};
pub use huffman::MAX_LENGTH;
pub use rle1::RESERVE;
pub use stream::{Action, Finished, Misuse, Progress, Queue, Stream};
pub use tables::Tables;

/// `Ord::max`, for sizes that are known at compile time.
const fn max(a: usize, b: usize) -> usize {
    if a > b { a } else { b }
}
