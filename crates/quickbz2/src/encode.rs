//! Compression. [`Stream`] is the state machine, and fills blocks through `runs`. [`Workspace`]
//! takes one block through the other stages: `sort`, `mtf`, `tables` and `bits`.

mod bits;
mod block;
mod lengths;
mod mtf;
mod runs;
mod sort;
mod stream;
mod tables;

pub use block::{Coded, Text, Workspace, coded_size};
pub use stream::{Action, Misuse, Progress, Queue, Stream};
