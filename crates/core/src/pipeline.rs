//! The block pipeline, which every front end stands on. A [`Decoder`] takes compressed bytes and
//! gives blocks in order, and an [`Encoder`] does the reverse.
//!
//! Each is a [`Pipeline`]. Workers see only its own memory. The caller's buffers and the heap in
//! [`Settings`] are touched on the calling thread, during a call.

mod block;
mod decoder;
mod encoder;
mod parser;
mod speculation;
mod store;
mod trailing;
mod window;

pub use block::Block;
pub use decoder::{Decoded, Decoder, Ending};
pub use encoder::{CodedBlock, Encoded, Encoder};
pub use speculation::Effort;
pub use trailing::Trailing;
pub use window::Window;
pub(crate) use {encoder::EncoderStep, parser::Step};

use crate::cpu::Tier;
use crate::memory::Heap;
use crate::observer::Observer;

#[derive(Clone, Copy)]
pub struct Settings {
    /// Supplies the calling thread's workspace. All else comes from the global heap, with huge
    /// pages if this one has them.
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

/// What follows the input of a call.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Supply {
    /// More input, soon. Output may be held back meanwhile, so that workers get ahead.
    More,
    /// Nothing for now. All output that the input so far allows comes before more is asked for.
    Paused,
    /// Nothing.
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

/// Takes bytes, and gives items in order. The last item is an end, which later calls repeat.
pub trait Pipeline {
    /// A block, or news of the stream.
    type Item;
    /// Why no item can follow.
    type Error;

    /// Takes what it has room for from the front of `input`, and gives what comes next. It may code
    /// a block itself, but does not wait for a worker to deliver one.
    fn poll(&mut self, input: &mut &[u8], supply: Supply) -> Result<Poll<Self::Item>, Self::Error>;

    /// Waits until a poll that was pending can go on.
    fn wait(&mut self);

    /// The bytes of input that it has dealt with. What it has only taken ahead does not count.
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
