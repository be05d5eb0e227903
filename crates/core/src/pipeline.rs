//! The block pipeline, on which the C library, the Rust crate and the program are built. A
//! [`Decoder`] takes compressed bytes and gives blocks in order, and an [`Encoder`] does the
//! reverse.
//!
//! Each is a [`Pipeline`], and may use *workers*, which are threads that code blocks. Workers see
//! only the pipeline's own memory. The caller's buffers and the heap in [`Settings`] are touched
//! only on the calling thread, during a call.

mod decoded_block;
mod decoder;
mod encoder;
mod parser;
mod speculation;
mod store;
mod trailing;
mod window;

pub use decoded_block::Block;
pub use decoder::{Decoded, Decoder, Ending};
pub use encoder::{CodedBlock, Encoded, Encoder};
pub use speculation::WorkDone;
pub use trailing::Trailing;
pub use window::Window;
pub(crate) use {encoder::EncoderStep, parser::Step, trailing::TrailingSearch};

use crate::cpu::Tier;
use crate::memory::Heap;
use crate::observer::Observer;

#[derive(Clone, Copy)]
pub struct Settings {
    /// The heap for the calling thread's workspace. All other memory comes from the global heap,
    /// with huge pages if this heap has them.
    pub heap: Heap,
    pub tier: Tier,
    pub observer: Observer,
    /// The largest number of workers. With 0 or 1, the calling thread does all the work.
    pub threads: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self { heap: Heap::GLOBAL, tier: Tier::best(), observer: Observer(None), threads: 1 }
    }
}

/// What follows the input of a call.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Supply {
    /// More input follows soon. The pipeline may hold output back meanwhile, so that its workers
    /// get ahead.
    More,
    /// No input follows for now. The pipeline gives all the output that it can before it asks for
    /// more.
    Paused,
    /// The input has ended.
    Ended,
}

/// The answer of a [`Pipeline`].
#[derive(Debug)]
pub enum Poll<T> {
    /// The next item.
    Ready(T),
    /// All input is taken, and more is wanted.
    NeedInput,
    /// A worker has the next block. Do something else, or [`wait`](Pipeline::wait).
    Pending,
}

/// Takes bytes, and gives items in order. The last item marks the end, and later calls repeat it.
pub trait Pipeline {
    /// A block, or an event such as the end of a stream.
    type Item;
    /// Why no item can follow.
    type Error;

    /// Takes as much from the front of `input` as the pipeline has room for, and gives what comes
    /// next. The call may code a block itself, but never waits for a worker.
    fn poll(&mut self, input: &mut &[u8], supply: Supply) -> Result<Poll<Self::Item>, Self::Error>;

    /// Waits until a poll that was pending can go on.
    fn wait(&mut self);

    /// The number of input bytes that have been dealt with. Input that was only taken ahead for the
    /// workers does not count.
    fn position(&self) -> u64;

    /// After an error, the byte of input in which the faulty block, trailer or header begins.
    fn error_offset(&self) -> u64 {
        self.position()
    }

    /// As `poll`, but it waits for workers. `None` asks for more input.
    fn next(
        &mut self,
        input: &mut &[u8],
        supply: Supply,
    ) -> Result<Option<Self::Item>, Self::Error> {
        loop {
            match self.poll(input, supply)? {
                Poll::Ready(item) => return Ok(Some(item)),
                Poll::NeedInput => return Ok(None),
                Poll::Pending => self.wait(),
            }
        }
    }
}
