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

use crate::cpu::Tier;
use crate::format::Level;
use crate::memory::Allocator;

/// What it takes to make a job or a worker.
#[derive(Clone, Copy)]
struct Setup {
    allocator: Allocator,
    tier: Tier,
    level: Level,
}
