#![cfg_attr(feature = "std", doc = include_str!("../README.md"))]
#![cfg_attr(not(feature = "std"), doc = "A fast, memory-safe bzip2 codec.\n\n# Threads\n")]
#![cfg_attr(not(feature = "std"), doc = "Without the `std` feature, every thread count acts as 1.")]
#![warn(missing_docs)]
#![cfg_attr(not(any(feature = "std", test)), no_std)]

extern crate alloc;

pub mod block;
#[cfg(feature = "std")]
pub mod bufread;
mod compress;
mod compression;
mod decompress;
mod error;
mod huge_pages;
#[cfg(feature = "std")]
mod io;
#[cfg(feature = "std")]
mod native;
mod options;
pub mod pipeline;
#[cfg(feature = "std")]
mod process_limits;
#[cfg(feature = "std")]
pub mod read;
#[cfg(feature = "std")]
pub mod seek;
mod slices;
#[cfg(feature = "std")]
pub mod write;

pub use compress::{Action, Compress};
pub use compression::Compression;
pub use decompress::Decompress;
pub use error::{DecodeError, Error};
#[cfg(feature = "std")]
pub use native::has_memory_for_thread;
pub use options::{Options, parse_threads};
pub use quickbz2_core::OutOfMemory;
pub use slices::{compress, decompress};

use alloc::vec::Vec;
use core::mem::MaybeUninit;
use core::panic::AssertUnwindSafe;
#[cfg(feature = "std")]
use native::Native;
use options::{settings, thread_count};
#[cfg(feature = "std")]
#[doc(hidden)]
pub use process_limits::default_memory_share;
#[cfg(not(feature = "std"))]
use quickbz2_core::NoThreads as Native;
use quickbz2_core::{Boxed, Heap, Output};

/// Where a [`Compress`] or [`Decompress`] stands after a call.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Status {
    /// Decompression needs more input or more room.
    Ok,
    /// A flush needs more room. Repeat the call with the input that is left.
    FlushOk,
    /// Compression is ready for any action. This is also how a flush ends.
    RunOk,
    /// A finish needs more room. Repeat the call with the input that is left.
    FinishOk,
    /// The stream is complete.
    StreamEnd,
    /// Decompression could not allocate the memory for a block.
    MemNeeded,
}

/// A boxed value that only `&mut` can reach. That makes its owner small, `Sync` and unwind-safe,
/// as the `bzip2` crate's types are.
struct Exclusive<T>(AssertUnwindSafe<Boxed<T>>);

// SAFETY: a shared `Exclusive` gives no access to its value.
unsafe impl<T> Sync for Exclusive<T> {}

impl<T> Exclusive<T> {
    fn new(value: T) -> Result<Self, OutOfMemory> {
        Ok(Self(AssertUnwindSafe(Heap::GLOBAL.boxed(value)?)))
    }

    fn get(&mut self) -> &mut T {
        &mut self.0
    }
}

/// Bytes that a stream has taken and written.
#[derive(Clone, Copy, Default)]
struct Totals {
    taken: u64,
    written: u64,
}

impl Totals {
    /// Runs `step`, and adds the bytes that it takes and writes to the totals.
    #[inline]
    fn count<T>(
        &mut self,
        input: &mut &[u8],
        output: &mut Output,
        step: impl FnOnce(&mut &[u8], &mut Output) -> T,
    ) -> T {
        let (len, room) = (input.len(), output.room());
        let result = step(input, output);
        self.taken += (len - input.len()) as u64;
        self.written += (room - output.room()) as u64;
        result
    }
}

fn uninit_output(buffer: &mut [MaybeUninit<u8>]) -> Output<'_> {
    // SAFETY: the result holds the borrow of `buffer`, and never reads it.
    unsafe { Output::new(buffer.as_mut_ptr().cast(), buffer.len()) }
}

/// Lets `step` append to `vector`, within its capacity and up to a length of `limit`.
#[inline]
fn append<T>(vector: &mut Vec<u8>, limit: usize, step: impl FnOnce(&mut Output) -> T) -> T {
    let end = vector.capacity().min(limit).max(vector.len());
    let room = end - vector.len();
    let spare = &mut vector.spare_capacity_mut()[..room];
    let (start, mut output) = (spare.as_ptr().cast(), uninit_output(spare));
    let result = step(&mut output);
    let written = output.written_from(start).min(room);
    // SAFETY: those bytes of the capacity are written, even if `step` swapped its `Output`.
    unsafe { vector.set_len(vector.len() + written) };
    result
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_written_bytes_are_appended() {
        let mut vector = Vec::with_capacity(100);
        append(&mut vector, 100, |output| output.put(b"abc"));
        append(&mut vector, 100, |output| *output = Output::from(&mut [][..]));
        assert_eq!(vector, b"abc");
    }
}
