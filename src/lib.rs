//! A fast, memory-safe replacement for libbz2. The C interface in [`ffi`] is the product; the Rust
//! interface is private. `docs/architecture.md` is the map.

// Test builds unwind, which needs `std`. The library itself needs only libc.
#![cfg_attr(all(panic = "abort", not(fuzzing)), no_std)]

#[macro_use]
mod cpu;

mod crc;
mod decode;
mod encode;
pub mod ffi;
mod format;
mod memory;
mod output;
mod parallel;
mod random_access;
mod report;
#[cfg(all(panic = "abort", not(fuzzing), not(test)))]
mod runtime;
mod simd;
#[cfg(test)]
mod test_data;
