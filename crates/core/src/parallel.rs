//! The streams that the C library, the program and the Rust interface all use: an [`Encoder`] and
//! a [`Decoder`], which code blocks on worker threads when they are given any.
//!
//! Workers see only memory from the global heap that the stream owns. The caller's buffers and the
//! heap in [`Settings`] are touched on the calling thread, during a call.

mod backlog;
mod budget;
mod cutter;
mod decoder;
mod encoder;
mod last_input;
mod loan;
mod lookahead;
mod no_threads;
mod pool;
mod read_ahead;
mod results;
mod segment;
mod system;
mod window;

pub use budget::Effort;
pub use decoder::{Decoder, decoder_memory};
pub use encoder::{Encoder, encoder_memory};
pub use loan::{Loan, Parcel};
pub use no_threads::NoThreads;
pub use system::{Guard, Monitor, Signal, System};
pub use window::Window;

use crate::cpu::Tier;
use crate::memory::Heap;
use crate::observer::Observer;

/// A larger thread count is taken as this one.
pub const MAX_THREADS: usize = 256;

#[derive(Clone, Copy)]
pub struct Settings {
    /// Supplies what a stream needs with one thread. What threads add comes from the global heap.
    pub heap: Heap,
    pub tier: Tier,
    pub observer: Observer,
    /// The most workers. With 0 or 1, the calling thread does all the work.
    pub threads: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self { heap: Heap::GLOBAL, tier: Tier::best(), observer: Observer(None), threads: 1 }
    }
}
