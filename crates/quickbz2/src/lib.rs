#![cfg_attr(feature = "std", doc = include_str!("../README.md"))]
#![cfg_attr(not(feature = "std"), doc = "A fast, memory-safe bzip2 codec.\n\n# Threads\n")]
#![cfg_attr(not(feature = "std"), doc = "Without the `std` feature, every thread count acts as 1.")]
#![warn(missing_docs)]
// Some items serve only the C library and the program. Without `internals` they are unused, and
// with it they are visible, so each of the two builds checks what the other cannot.
#![cfg_attr(feature = "internals", allow(missing_docs))]
#![cfg_attr(not(feature = "internals"), allow(dead_code, unused_imports))]
#![cfg_attr(not(any(feature = "std", test)), no_std)]

extern crate alloc;

#[macro_use]
mod cpu;

mod api;
mod crc;
mod decode;
mod dense;
mod encode;
mod format;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
mod memory;
mod observer;
mod output;
mod parallel;
mod random_access;
mod simd;
#[cfg(test)]
mod test_data;

pub use api::*;
