//! Takes compressed bytes, and gives blocks in order.

use super::parser::{Parser, Step};
use super::speculation::{Speculator, WorkDone};
use super::store::Store;
use super::trailing::TrailingSearch;
use super::{Block, Pipeline, Poll, Settings, Supply, Trailing, Window};
use crate::blocks::RECORD_BITS;
use crate::cpu::Tier;
use crate::decode::{BlockDecoder, Error};
use crate::format::Level;
use crate::memory::{OutOfMemory, Shared};
use crate::output::Output;
use crate::pool::System;

/// Input shorter than this is not scanned for magics, unless more is coming.
const LEAST_VIEW: u64 = 1024;
/// Input is copied to the window in steps of this size, and scanned after each.
const COPY_STEP: usize = 1 << 15;

/// How the input ends after its last stream.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Ending {
    /// Nothing follows.
    Clean,
    /// Bytes follow that do not begin like a stream.
    Garbage {
        /// The offset of the first of those bytes.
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
        /// The position of the trailer's magic, in bits.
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
    parser: Parser<S>,
    /// Input that has been taken ahead of the parser, for the workers.
    window: Window,
    /// The store for blocks that the calling thread decodes itself.
    store: Option<Shared<Store>>,
    trailing: Trailing,
    /// The search of the bytes after the last stream. It takes the parser's place once those bytes
    /// have begun.
    trailing_search: Option<TrailingSearch>,
    output_len: u64,
    tier: Tier,
    small: bool,
}

impl<S: System> Decoder<S> {
    /// The most memory that a decoder takes. For a decoder that joins streams, pass the highest
    /// level, since any later stream may have it.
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

    /// The most bytes of input that a decoder's workers can use at a time.
    pub(crate) fn reach(level: Level, threads: usize) -> usize {
        Speculator::<S>::memory_and_reach(level, threads).1
    }

    /// Makes a decoder without allocating. Later, at each stream's level byte, a call may ask the
    /// heap in `settings` for the workspace. A C caller's allocator may throw or `longjmp` instead
    /// of returning. So that nothing leaks, the decoder then owns nothing outside `self`.
    ///
    /// Unless it `joins_streams`, the decoder takes no byte that follows the first stream, and
    /// takes that stream's last byte only after all its blocks are given.
    pub fn new(settings: Settings, small: bool, joins_streams: bool) -> Self {
        let (parser, window) = (Parser::new(settings, small, joins_streams), Window::default());
        Self {
            parser,
            window,
            store: None,
            trailing: Trailing::Unread,
            trailing_search: None,
            output_len: 0,
            tier: settings.tier,
            small,
        }
    }

    /// Chooses what a decoder that joins streams does with the bytes after the last one.
    pub fn with_trailing(self, trailing: Trailing) -> Self {
        Self { trailing, ..self }
    }

    /// Sets the thread count before the first input. The count also decides how much memory the
    /// stream reserves.
    pub fn set_threads(&mut self, threads: usize) {
        self.parser.set_threads(threads);
    }

    /// Changes the thread count between two polls. The work that was done ahead is lost.
    pub fn rescale(&mut self, threads: usize) {
        self.parser.speculator.rescale(threads, self.parser.magic_bit);
    }

    #[inline]
    pub fn is_threaded(&self) -> bool {
        self.parser.is_threaded()
    }

    /// As `poll`, but a block that the calling thread reads stays in the parser's workspace. The
    /// last `kept` bytes of `input` are shown to the workers, but not consumed.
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

    /// Shows the workers all the input that they can use, and returns whether they could use more.
    #[inline(never)]
    fn feed_workers(&mut self, input: &mut &[u8], supply: Supply) -> bool {
        let Self { parser, window, .. } = self;
        parser.release_jobs();
        if window.is_empty() {
            // The workers' jobs are cut straight from the caller's buffer, without a copy to the
            // window, for as long as that buffer holds enough input for them.
            if supply != Supply::More {
                // Input that is shorter than one block is unlikely to hold a second for a worker.
                let begun = parser.position.saturating_sub(parser.magic_bit / 8);
                let block = parser.speculator.scanner.recent.compressed.max(begun);
                return input.len() as u64 >= block.max(LEAST_VIEW) && parser.look(input);
            }
            let has_taken = parser.look(input) && window.append(input).is_ok();
            *input = &input[if has_taken { input.len() } else { 0 }..];
            return has_taken;
        }
        // Some callers stop calling once all their input is taken. So one byte is left untaken
        // until all output has been given.
        let kept = usize::from(supply != Supply::More);
        let mut wants_more = parser.look(window.bytes());
        while wants_more && input.len() > kept {
            let old_len = window.bytes().len();
            if window.append(&input[..COPY_STEP.min(input.len() - kept)]).is_err() {
                return false;
            }
            wants_more = parser.look(window.bytes());
            if !parser.joins_streams() {
                let earliest_last_byte = (parser.speculator.scanner.searched + RECORD_BITS - 1) / 8;
                let len = earliest_last_byte.saturating_sub(parser.position) as usize;
                window.truncate(len.max(old_len));
            }
            *input = &input[window.bytes().len() - old_len..];
        }
        wants_more
    }

    /// Drops all input, and goes on at the block whose magic is at `bit`. `byte` is the value of
    /// the byte in which that magic begins. The next input must begin at `position()`.
    pub(crate) fn seek(&mut self, bit: u64, byte: u8) -> Result<(), Error> {
        self.window.truncate(0);
        self.trailing_search = None;
        self.parser.speculator.restart_at(bit);
        self.resume_at(bit, byte)
    }

    /// As `seek`, for a caller that keeps the input itself and has shown it to the workers. The
    /// workers' jobs are kept.
    pub(crate) fn resume_at(&mut self, bit: u64, byte: u8) -> Result<(), Error> {
        self.parser.resume_at(bit, byte)
    }

    /// Shows the workers the input from `position()` on, and returns whether they could use more.
    pub(crate) fn look(&mut self, input: &[u8]) -> bool {
        self.parser.look(input)
    }

    /// Frees the jobs whose input has been passed.
    pub(crate) fn release_jobs(&mut self) {
        self.parser.release_jobs();
    }

    /// The fast path for a call with a few bytes of input, on one thread. Returns whether all those
    /// bytes went into the block that is being read.
    #[inline]
    pub(crate) fn takes_all_alone(&mut self, input: &mut &[u8]) -> bool {
        self.parser.takes_all_alone(input)
    }

    /// The fast path for a call with a few bytes of room. Returns whether it filled the output.
    #[inline]
    pub(crate) fn fill_from_staged(&mut self, output: &mut Output) -> bool {
        self.parser.stream.fill_from_staged(output)
    }

    /// Delivers the block that `advance` has left in the workspace, if there is one. Returns whether
    /// all of it is delivered.
    #[inline]
    pub(crate) fn deliver(&mut self, output: &mut Output) -> bool {
        self.parser.stream.deliver(output)
    }

    /// Whether there is output to deliver without waiting for a worker.
    pub(crate) fn has_result(&mut self) -> bool {
        self.parser.stream.is_delivering() || self.parser.speculator.has_result()
    }

    /// Ends the workers after a stream's end or an error, unless a further stream may follow.
    pub(crate) fn finish_stream(&mut self) {
        if !self.parser.joins_streams() {
            self.parser.speculator.stop();
        }
    }

    /// Whether this result of the parser shows that the trailing bytes have begun, and the rule for
    /// trailing bytes says to search them.
    fn begins_trailing_search(&self, step: &Result<Step, Error>) -> bool {
        let is_garbage = match step {
            Ok(Step::Poll(Poll::Ready(Decoded::End(Ending::Garbage { .. })))) => true,
            Err(Error::Corrupt) => self.trailing == Trailing::SearchedLeniently,
            _ => false,
        };
        is_garbage
            && self.trailing != Trailing::Unread
            && self.parser.bytes_after_stream().is_some()
    }

    #[cold]
    fn search_trailing(
        &mut self,
        input: &mut &[u8],
        supply: Supply,
    ) -> Result<Poll<Decoded>, Error> {
        let offset = self.parser.stream_end;
        let start = self.parser.bytes_after_stream().unwrap_or_default();
        let search =
            self.trailing_search.get_or_insert_with(|| TrailingSearch::new(self.tier, offset));
        // The trailing bytes are those that the parser has taken, those in the window, and the input.
        let searched = usize::try_from(search.position() - offset).unwrap_or(usize::MAX);
        search.take(&mut start.get(searched..).unwrap_or_default())?;
        let mut rest = self.window.bytes();
        let result = search.take(&mut rest);
        self.window.consume(self.window.bytes().len() - rest.len());
        result.and_then(|()| search.take(input))?;
        if supply != Supply::Ended {
            return Ok(Poll::NeedInput);
        }
        search.finish().map(|()| Poll::Ready(Decoded::End(Ending::Garbage { offset })))
    }

    /// Ends the decoder, and returns how much work its workers were given.
    pub fn into_effort(mut self) -> WorkDone {
        self.parser.speculator.effort()
    }
}

/// Only under [`Supply::More`] does the decoder take input that one thread would not have taken
/// yet.
impl<S: System> Pipeline for Decoder<S> {
    type Item = Decoded;
    type Error = Error;

    fn position(&self) -> u64 {
        self.trailing_search.as_ref().map_or(self.parser.position, TrailingSearch::position)
    }

    fn error_offset(&self) -> u64 {
        match self.parser.bytes_after_stream() {
            Some(_) => self.parser.stream_end,
            None => self.parser.magic_bit / 8,
        }
    }

    fn poll(&mut self, input: &mut &[u8], supply: Supply) -> Result<Poll<Decoded>, Error> {
        if self.trailing_search.is_some() {
            return self.search_trailing(input, supply);
        }
        // The store is allocated first, so that workers cannot leave the calling thread without
        // memory.
        if self.store.is_none() {
            let heap = self.parser.speculator.heap;
            let usual = (!self.small).then(|| Store::new(heap, Store::usual_size(Level::MAX)));
            let least = |_| Store::new(heap, Store::least_size(Level::MAX));
            self.store = Some(usual.unwrap_or(Err(OutOfMemory)).or_else(least)?);
        }
        let step = self.advance(input, 0, supply);
        if self.begins_trailing_search(&step) {
            return self.search_trailing(input, supply);
        }
        let mut block = match step? {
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
