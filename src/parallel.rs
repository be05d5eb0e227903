//! Codes blocks on worker threads when asked to, and otherwise stays out of the way.
//!
//! Workers see only the library's own buffers. The caller's buffers and allocator are touched on
//! the calling thread, during a call.

mod count;
mod decode;
mod encode;
mod last_input;
mod monitor;
mod pool;

pub use count::Threads;
pub use decode::Decoder;
pub use encode::Encoder;

use quickbz2::internals::Heap;
use quickbz2::internals::Level;
use quickbz2::internals::Tier;

/// What it takes to make a job or a worker.
#[derive(Clone, Copy)]
struct Setup {
    allocator: Heap,
    tier: Tier,
    level: Level,
}

fn zeros(len: usize) -> Result<alloc::vec::Vec<u8>, quickbz2::internals::OutOfMemory> {
    let mut bytes = alloc::vec::Vec::new();
    bytes.try_reserve_exact(len)?;
    bytes.resize(len, 0);
    Ok(bytes)
}
