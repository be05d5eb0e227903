//! Bytes in and blocks out, without I/O and without waiting. The rest of the crate is built on
//! this.
//!
//! Use it for a memory limit, for progress, for the place and CRC of each block, to salvage a
//! damaged file, or in an event loop. A `Feeder` drives a pipeline from a reader. Or drive it
//! yourself, through the trait [`Pipeline`]:
//!
//! ```
//! use quickbz2::pipeline::{Decoded, Decoder, Pipeline, Supply};
//! use quickbz2::{Compression, Options};
//!
//! let file = quickbz2::compress(b"banana", Compression::best(), 1);
//! let mut decoder = Decoder::new(Options::new().threads(0))?;
//! let (mut input, mut text) = (&file[..], Vec::new());
//! while let Some(item) = decoder.next(&mut input, Supply::Ended)? {
//!     match item {
//!         Decoded::Block(mut block) => {
//!             while let piece @ [_, ..] = block.unread() {
//!                 text.extend_from_slice(piece);
//!                 let len = piece.len();
//!                 block.consume(len);
//!             }
//!         }
//!         Decoded::End(_) => break,
//!         _ => {}
//!     }
//! }
//! assert_eq!(text, b"banana");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[cfg(feature = "std")]
mod feeder;

use crate::{Compression, DecodeError, Native, Options, OutOfMemory};
use quickbz2_core::{blocks, pipeline as core_pipeline};

pub use blocks::{Loss, Salvaged};
pub use core_pipeline::{
    Block, CodedBlock, Decoded, Encoded, Ending, Pipeline, Poll, Supply, Trailing,
};
#[cfg(feature = "std")]
pub use {
    crate::io::Arrival,
    feeder::{FeedError, Feeder, Source},
};

/// Gives the blocks of every stream in a file.
///
/// Once it has failed, every later call fails alike. Only [`DecodeError::Truncated`] is forgotten,
/// if more input comes after all.
pub struct Decoder(core_pipeline::Decoder<Native>);

impl Decoder {
    /// Fails if the memory limit is too low. Memory is allocated later, as it is needed.
    pub fn new(options: Options) -> Result<Self, OutOfMemory> {
        let plan = options.decoder_plan().checked()?;
        Ok(Self(core_pipeline::Decoder::new(plan.settings, plan.small, true)))
    }

    /// Chooses what the decoder does with bytes after the last stream. By default it leaves them
    /// unread.
    #[must_use]
    pub fn with_trailing(self, trailing: Trailing) -> Self {
        Self(self.0.with_trailing(trailing))
    }

    /// Changes the [thread count](crate#threads) at any time, whatever the memory limit. The old
    /// workers end, and their memory and the work that they did ahead are dropped.
    pub fn set_threads(&mut self, threads: usize) {
        self.0.rescale(crate::thread_count(threads));
    }
}

/// Gives the blocks of one compressed stream.
///
/// If the last input comes in an earlier call than [`Supply::Ended`], the output is that of the
/// `bzip2` program. If both come in the same call, the output is that of
/// [`compress`](crate::compress()).
pub struct Encoder(core_pipeline::Encoder<Native>);

impl Encoder {
    /// Fails if the memory limit is too low, or the memory for one thread is refused.
    pub fn new(level: Compression, options: Options) -> Result<Self, OutOfMemory> {
        let plan = options.encoder_plan(level).checked()?;
        core_pipeline::Encoder::new(plan.settings, level.format_level(), level.mode()).map(Self)
    }

    /// Changes the [thread count](crate#threads), whatever the memory limit. It has no effect while
    /// workers hold a block, so first poll with [`Supply::Paused`] until input is needed.
    pub fn set_threads(&mut self, threads: usize) {
        self.0.rescale(crate::thread_count(threads));
    }
}

/// Gives every valid block of a damaged file, and each loss between them.
///
/// The work is linear in the file. A magic can also occur inside a block, and the false blocks that
/// seem to begin there can be crafted to overlap. So they get a bounded share of the work. Once
/// that share is spent, a block counts only if it ends by the next magic. Every true block that
/// holds no false magic does so.
pub struct Salvage(blocks::Salvage<Native>);

impl Salvage {
    /// Fails if the memory limit is too low. Memory is allocated later, as it is needed.
    pub fn new(options: Options) -> Result<Self, OutOfMemory> {
        let plan = options.salvage_plan().checked()?;
        Ok(Self(blocks::Salvage::new(plan.settings, plan.small)))
    }
}

macro_rules! forward_pipeline {
    ($pipeline:ident, $item:ident, $error:ident, $convert:path) => {
        impl Pipeline for $pipeline {
            type Item = $item;
            type Error = $error;

            fn poll(&mut self, input: &mut &[u8], supply: Supply) -> Result<Poll<$item>, $error> {
                self.0.poll(input, supply).map_err($convert)
            }

            fn wait(&mut self) {
                self.0.wait();
            }

            fn position(&self) -> u64 {
                self.0.position()
            }

            fn error_offset(&self) -> u64 {
                self.0.error_offset()
            }
        }
    };
}

forward_pipeline!(Decoder, Decoded, DecodeError, DecodeError::of_stream);
forward_pipeline!(Encoder, Encoded, OutOfMemory, OutOfMemory::from);
forward_pipeline!(Salvage, Salvaged, OutOfMemory, OutOfMemory::from);
