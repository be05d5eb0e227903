//! A fast, memory-safe bzip2 codec.

#![cfg_attr(not(any(feature = "std", test)), no_std)]
#![cfg_attr(not(feature = "internals"), allow(dead_code, unused_imports))]

extern crate alloc;

#[macro_use]
mod cpu;

mod crc;
mod decode;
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
