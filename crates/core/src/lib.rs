//! The bzip2 codec, its workers and its block pipeline, for quickbz2's C library and Rust crate.
//! Nothing here is stable: programs use the `quickbz2` crate.
//!
//! It knows no C type, stdio or environment variable. A front end gives it memory as a [`Heap`],
//! and threads as a [`System`].

#![cfg_attr(not(test), no_std)]

extern crate alloc;

#[macro_use]
mod cpu;

pub mod blocks;
mod crc;
pub mod decode;
mod dense;
pub mod encode;
mod format;
mod memory;
mod observer;
mod output;
pub mod pipeline;
mod pool;
pub mod seek;
mod simd;
pub mod stock;
#[cfg(test)]
mod test_data;
mod thread_count;
#[cfg(windows)]
pub mod windows;

pub use cpu::{Instructions, Tier};
pub use dense::Mode;
pub use format::Level;
pub use memory::{Boxed, Buffer, Heap, OutOfMemory, Regions};
pub use observer::{Event, Observer};
pub use output::Output;
pub use pipeline::{Settings, Supply};
pub use pool::{Monitor, NoThreads, Signal, System};
#[cfg(target_os = "linux")]
pub use thread_count::cgroup;
pub use thread_count::{MAX_THREADS, parse_threads};
