//! A fast, memory-safe replacement for libbz2: the C interface to the `quickbz2-core` crate.
//! `docs/maintainers/architecture.md` is the map.

#![no_std]

extern crate alloc;
// Test builds unwind, which needs `std`. The library itself needs only libc.
#[cfg(any(panic = "unwind", fuzzing))]
extern crate std;

mod environment;
pub mod ffi;
mod report;
#[cfg(all(panic = "abort", not(fuzzing), not(test)))]
mod runtime;
mod system;
