//! The bzip2 codec, its workers and its block pipeline, for quickbz2's C library and Rust crate.
//! Nothing here is stable: programs use the `quickbz2` crate.
//!
//! It knows no C type, stdio or environment variable. A front end gives it memory as a [`Heap`],
//! and threads as a [`System`].

#![cfg_attr(not(test), no_std)]

extern crate alloc;

#[macro_use]
mod cpu;

mod crc;
pub mod decode;
mod dense;
pub mod encode;
mod format;
mod memory;
mod observer;
mod output;
mod parallel;
pub mod random_access;
mod simd;
#[cfg(test)]
mod test_data;

pub use cpu::{Instructions, Tier};
pub use dense::Mode;
pub use format::{BLOCK_MAGIC, END_MAGIC, Level, MAGIC_BITS, STREAM_MAGIC, combine_crcs};
pub use memory::{ALIGNMENT, Boxed, Buffer, Heap, OutOfMemory, Regions};
pub use observer::{Event, Observer};
pub use output::Output;
pub use parallel::*;
