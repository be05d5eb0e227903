//! Takes compressed bytes, and gives blocks in order.

use super::parser::{Parser, Step};
use super::speculation::{Effort, Speculator};
use super::store::Store;
use super::{Block, Pipeline, Poll, Settings, Supply, Window};
use crate::cpu::Tier;
use crate::decode::{BlockDecoder, Error};
use crate::format::{Level, MAGIC_BITS};
use crate::memory::{OutOfMemory, Shared};
use crate::pool::System;

/// Less input than this is not scanned for magics, unless more is coming.
const LEAST_VIEW: u64 = 1024;
/// Input that is copied to the window before it is scanned.
const COPY_STEP: usize = 1 << 15;

/// How the input ends after its last stream.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Ending {
    /// Nothing follows.
    Clean,
    /// Bytes follow that do not begin like a stream.
    Garbage {
        /// The position of the first.
        offset: u64,
    },
}

/// What a decoder gives.
#[derive(Debug)]
#[non_exhaustive]
pub enum Decoded {
    /// A valid block.
    Block(Block),
    /// What a block with a wrong CRC decodes to. The next call fails.
    DamagedBlock(Block),
    /// A stream's trailer. If the two CRCs differ, the next call fails.
    #[non_exhaustive]
    StreamEnd {
        /// The position of its magic, in bits.
        bit: u64,
        /// The CRC in the trailer.
        stored_crc: u32,
        /// The CRC of the stream's blocks.
        crc: u32,
    },
    /// No further stream follows.
    End(Ending),
}

pub struct Decoder<S: System> {
    pub(crate) parser: Parser<S>,
    /// Input that has been taken ahead of the parser, for the workers.
    window: Window,
    /// For the blocks that the calling thread decodes.
    store: Option<Shared<Store>>,
    output_len: u64,
    tier: Tier,
    small: bool,
}

impl<S: System> Decoder<S> {
    /// The most bytes that a decoder takes. One that joins streams needs the highest level's.
    pub fn memory(level: Level, threads: usize, small: bool) -> usize {
        if small {
            return BlockDecoder::compact_size(level)
                + Store::least_size(level)
                + Block::memory(true);
        }
        let (workers, reach) = Speculator::<S>::memory_and_reach(level, threads);
        let own = BlockDecoder::fast_size(level) + Store::usual_size(level) + Block::memory(false);
        own + workers + Window::memory(reach)
    }

    /// Allocates nothing. At each stream's level byte, a call may ask the heap in `settings` for
    /// the workspace; it owns nothing outside `self` at that time.
    ///
    /// Unless it `joins_streams`, it takes no byte that follows the first stream, and takes the
    /// last byte of that only after all its blocks.
    pub fn new(settings: Settings, small: bool, joins_streams: bool) -> Self {
        let (parser, window) = (Parser::new(settings, small, joins_streams), Window::default());
        Self { parser, window, store: None, output_len: 0, tier: settings.tier, small }
    }

    /// Call it before the first input. It also decides what memory the stream reserves.
    pub fn set_threads(&mut self, threads: usize) {
        self.parser.set_threads(threads);
    }

    #[inline]
    pub fn is_threaded(&self) -> bool {
        self.parser.is_threaded()
    }

    /// As `poll`, but a block that the calling thread reads stays in the stream's workspace. The
    /// last `kept` bytes of `input` are only looked at.
    #[inline]
    pub(crate) fn advance(
        &mut self,
        input: &mut &[u8],
        kept: usize,
        supply: Supply,
    ) -> Result<Step, Error> {
        loop {
            let wants_more = self.is_threaded() && self.feed_workers(input, supply);
            if wants_more && supply == Supply::More && input.is_empty() {
                return Ok(Step::Poll(Poll::NeedInput));
            }
            let step = if self.window.is_empty() {
                self.parser.step(input, kept)
            } else {
                let mut rest = self.window.bytes();
                let step = self.parser.step(&mut rest, 0);
                self.window.consume(self.window.bytes().len() - rest.len());
                step
            };
            match step? {
                Step::Boundary => {}
                Step::Poll(Poll::NeedInput) if input.len() > kept => {}
                Step::Poll(Poll::NeedInput) if supply == Supply::Ended => return self.parser.end(),
                step => return Ok(step),
            }
        }
    }

    /// Shows the workers all the input that they can use, and says whether they could use more.
    #[inline(never)]
    fn feed_workers(&mut self, input: &mut &[u8], supply: Supply) -> bool {
        let Self { parser, window, .. } = self;
        parser.release_jobs();
        if window.is_empty() {
            // The caller's own buffer serves for as long as it shows enough.
            if supply != Supply::More {
                // Input that is shorter than a block is unlikely to hold two.
                let begun = parser.position.saturating_sub(parser.magic_bit / 8);
                let block = parser.speculator.scanner.recent.compressed.max(begun);
                return input.len() as u64 >= block.max(LEAST_VIEW) && parser.look(input);
            }
            let has_taken = parser.look(input) && window.append(input).is_ok();
            *input = &input[if has_taken { input.len() } else { 0 }..];
            return has_taken;
        }
        // A caller that may stop once its input is taken is left a byte until it has all output.
        let kept = usize::from(supply != Supply::More);
        let mut wants_more = parser.look(window.bytes());
        while wants_more && input.len() > kept {
            let old_len = window.bytes().len();
            if window.append(&input[..COPY_STEP.min(input.len() - kept)]).is_err() {
                return false;
            }
            wants_more = parser.look(window.bytes());
            if !parser.joins_streams() {
                const TRAILER_BITS: u64 = MAGIC_BITS as u64 + 32;
                let earliest_last_byte =
                    (parser.speculator.scanner.searched + TRAILER_BITS - 1) / 8;
                let len = earliest_last_byte.saturating_sub(parser.position) as usize;
                window.truncate(len.max(old_len));
            }
            *input = &input[window.bytes().len() - old_len..];
        }
        wants_more
    }

    /// Drops all input, and goes on at the block whose magic is at `bit`, within `byte`. The next
    /// input begins at `position()`.
    pub(crate) fn seek(&mut self, bit: u64, byte: u8) -> Result<(), Error> {
        self.window.truncate(0);
        self.parser.speculator.restart_at(bit);
        self.parser.resume_at(bit, byte)
    }

    /// Ends the decoder, and says what its workers did.
    pub fn into_effort(mut self) -> Effort {
        self.parser.speculator.effort()
    }
}

/// Only [`Supply::More`] lets it take input that one thread would not have taken yet.
impl<S: System> Pipeline for Decoder<S> {
    type Item = Decoded;
    type Error = Error;

    fn position(&self) -> u64 {
        self.parser.position
    }

    fn poll(&mut self, input: &mut &[u8], supply: Supply) -> Result<Poll<Decoded>, Error> {
        // This comes first, so that workers cannot leave the calling thread without memory.
        if self.store.is_none() {
            let heap = self.parser.speculator.heap;
            let usual = (!self.small).then(|| Store::new(heap, Store::usual_size(Level::MAX)));
            let least = |_| Store::new(heap, Store::least_size(Level::MAX));
            self.store = Some(usual.unwrap_or(Err(OutOfMemory)).or_else(least)?);
        }
        let mut block = match self.advance(input, 0, supply)? {
            Step::Poll(Poll::Ready(Decoded::Block(block))) => block,
            Step::Read(bits) => {
                let Some(store) = &mut self.store else { return Err(Error::OutOfMemory) };
                let (tier, stream) = (self.tier, &mut self.parser.stream);
                let mut block = None;
                stream.finish_block_with(|decoder| {
                    let entry = Store::renew(store)?.add(tier, decoder);
                    block = Some(Block::new(tier, store, entry, bits, self.small)?);
                    Ok(entry.crc)
                });
                block.ok_or(Error::OutOfMemory)?
            }
            Step::Poll(poll) => return Ok(poll),
            Step::Boundary => return Ok(Poll::NeedInput),
        };
        block.offset = self.output_len;
        self.output_len += block.output_len() as u64;
        let is_valid = block.crc() == Some(block.stored_crc());
        Ok(Poll::Ready(if is_valid { Decoded::Block(block) } else { Decoded::DamagedBlock(block) }))
    }

    fn wait(&mut self) {
        self.parser.speculator.wait();
    }
}
