//! Follows the input from block to block, across streams.
//!
//! The one-thread decoder, [`Stream`], stays in charge, and consumes input exactly as it would
//! without workers. At each block's magic it accepts a block from a worker, or else reads the block
//! itself.

use super::speculation::Speculator;
use super::{Block, Decoded, Ending, Poll, Settings};
use crate::blocks::View;
use crate::decode::magic::{self, Magic};
use crate::decode::{Error, Held, Place, Progress, Reader, Stream};
use crate::pool::System;
use core::ops::Range;

/// The length of a stream that has only a header and a trailer.
const EMPTY_STREAM_BYTES: usize = 14;

pub enum Step {
    /// An answer for the caller. A block in it came from a worker, and its CRC may be wrong.
    Poll(Poll<Decoded>),
    /// The parser has passed a header or a block, and a magic comes next.
    Boundary,
    /// The parser has read the block at these bits itself, and holds it in its workspace.
    Read(Range<u64>),
}

pub struct Parser<S: System> {
    pub stream: Stream,
    pub speculator: Speculator<S>,
    /// The number of input bytes that have been consumed.
    pub position: u64,
    /// The position of the last magic that the parser has reached.
    pub magic_bit: u64,
    /// A block from a worker that has been accepted, but whose input is not all consumed yet.
    accepted: Option<Block>,
    /// The byte after the last valid stream, or 0 if none has ended yet.
    pub stream_end: u64,
    /// A copy of the first bytes from `stream_end` on, in case they turn out to be trailing bytes.
    /// Only those before `position` count.
    after_stream: [u8; EMPTY_STREAM_BYTES],
}

impl<S: System> Parser<S> {
    pub fn new(settings: Settings, small: bool, joins_streams: bool) -> Self {
        let Settings { heap, tier, observer, threads } = settings;
        let stream = Stream::new(heap, tier, small, observer);
        let speculator = Speculator::new(tier, heap.global(), threads, joins_streams);
        let mut parser = Self {
            stream,
            speculator,
            position: 0,
            magic_bit: 0,
            accepted: None,
            stream_end: 0,
            after_stream: [0; _],
        };
        parser.set_threads(threads);
        parser
    }

    pub fn set_threads(&mut self, threads: usize) {
        self.speculator.threads = threads;
        self.stream.reserves_any_level = self.joins_streams() && self.is_threaded();
    }

    #[inline]
    pub fn joins_streams(&self) -> bool {
        self.speculator.scanner.joins_streams
    }

    #[inline]
    pub fn is_threaded(&self) -> bool {
        self.speculator.threads > 1
    }

    fn place(&self) -> Place {
        if self.accepted.is_some() { Place::InBlock } else { self.stream.place() }
    }

    /// Frees the jobs whose input has been passed. Within a block it frees none, since salvage may
    /// go back to a magic inside that block.
    pub fn release_jobs(&mut self) {
        if !matches!(self.place(), Place::InBlock) {
            self.speculator.release_passed(8 * self.position);
        }
    }

    /// Shows the workers the input from `position` on, and returns whether they could use more. If
    /// they could, and streams are not joined, the stream does not end within `bytes`.
    #[inline(never)]
    pub fn look(&mut self, bytes: &[u8]) -> bool {
        let (view, place) = (View { offset: self.position, bytes }, self.place());
        let level = self.stream.fast_level().filter(|_| self.is_threaded());
        level.is_some_and(|level| self.speculator.look(view, place, level))
    }

    /// Goes on at the block magic at `bit`. `byte` is the value of the byte in which that magic
    /// begins.
    pub fn resume_at(&mut self, bit: u64, byte: u8) -> Result<(), Error> {
        (self.position, self.magic_bit, self.accepted) = (bit.div_ceil(8), bit, None);
        self.stream_end = 0;
        self.stream.resume(Held::after(byte, bit))
    }

    /// The bytes that have been taken since the last valid stream. Returns `None` if no stream has
    /// ended yet, or if there are more of them than an empty stream has.
    pub fn bytes_after_stream(&self) -> Option<&[u8]> {
        let len = usize::try_from(self.position - self.stream_end).ok()?;
        self.after_stream.get(..len).filter(|_| self.stream_end > 0)
    }

    /// The result for input that ends at this point: a clean end right after a stream, and
    /// otherwise a cut.
    pub fn end(&self) -> Result<Step, Error> {
        let is_clean = self.stream_end > 0 && self.position == self.stream_end;
        is_clean.then_some(Step::Poll(Poll::Ready(Decoded::End(Ending::Clean)))).ok_or(Error::Cut)
    }

    /// The fast path for a call with a few bytes of input, on one thread. Returns whether all those
    /// bytes went into the block that is being read. If the block ends or fails first, the parser
    /// is left at that end or error.
    #[inline]
    pub fn takes_all_alone(&mut self, input: &mut &[u8]) -> bool {
        !self.is_threaded() && matches!(self.stream.place(), Place::InBlock) && {
            let (len, result) = (input.len(), self.stream.read(input));
            self.position += (len - input.len()) as u64;
            result == Ok(Progress::NeedInput)
        }
    }

    /// Parses input up to the next boundary, but leaves the last `kept` bytes of `input`. The
    /// caller promises to pass those bytes again.
    #[inline]
    pub fn step(&mut self, input: &mut &[u8], kept: usize) -> Result<Step, Error> {
        if self.is_threaded()
            && let Some(poll) = self.accept(input, kept)
        {
            return Ok(Step::Poll(poll));
        }
        let offered = input.len() - kept;
        let mut rest = &input[..offered];
        let result = self.stream.read(&mut rest);
        let taken = offered - rest.len();
        if !matches!(result, Ok(Progress::BlockRead { .. }))
            && let Some(seen) = self.bytes_after_stream().map(<[u8]>::len)
        {
            // The usual case is a header, for which a copy of fixed length avoids a call of
            // `memcpy`.
            match input.first_chunk().filter(|_| seen == 0) {
                Some(&bytes) => self.after_stream = bytes,
                None => self.after_stream[seen..]
                    .iter_mut()
                    .zip(*input)
                    .for_each(|(to, from)| *to = *from),
            }
        }
        self.pass(input, taken);
        match result {
            Ok(Progress::NeedInput) => Ok(Step::Poll(Poll::NeedInput)),
            result => self.pass_boundary(result),
        }
    }

    #[inline]
    fn pass(&mut self, input: &mut &[u8], count: usize) {
        (*input, self.position) = (&input[count..], self.position + count as u64);
    }

    #[inline(never)]
    fn accept(&mut self, input: &mut &[u8], kept: usize) -> Option<Poll<Decoded>> {
        if self.accepted.is_none() {
            let (held, level) = self.stream.between_blocks().zip(self.stream.fast_level())?;
            magic::read(&mut Reader::new(held, input)).filter(|&magic| magic == Magic::Block)?;
            let view = View { offset: self.position, bytes: input };
            let Poll::Ready(block) = self.speculator.claim(view, self.magic_bit, level)? else {
                return Some(Poll::Pending);
            };
            let (end, entry) = (block.bits.end, block.entry);
            let last_byte = input[(end.div_ceil(8) - 1 - self.position) as usize];
            self.stream.accept(Held::after(last_byte, end), entry.stored_crc, entry.crc);
            self.speculator.pass_block(block.bits.clone(), entry.text_len);
            self.accepted = Some(block);
        }
        let unpassed = (self.accepted.as_ref()?.bits.end.div_ceil(8) - self.position) as usize;
        let offered = input.len() - kept;
        self.pass(input, unpassed.min(offered));
        let block = self.accepted.take_if(|_| unpassed <= offered);
        Some(block.map_or(Poll::NeedInput, |block| Poll::Ready(Decoded::Block(block))))
    }

    #[inline]
    fn pass_boundary(&mut self, result: Result<Progress, Error>) -> Result<Step, Error> {
        let bit = 8 * self.position - u64::from(self.stream.held_bits());
        match result {
            Ok(Progress::NeedInput) => Ok(Step::Poll(Poll::NeedInput)),
            Ok(Progress::BetweenBlocks) => {
                self.magic_bit = bit;
                Ok(Step::Boundary)
            }
            Ok(Progress::BlockRead { text_len }) => {
                self.speculator.pass_block(self.magic_bit..bit, text_len);
                Ok(Step::Read(self.magic_bit..bit))
            }
            Ok(Progress::Ended { stored_crc, crc }) => {
                if stored_crc == crc && self.joins_streams() {
                    self.stream_end = self.position;
                    self.stream.restart();
                }
                Ok(Step::Poll(Poll::Ready(Decoded::StreamEnd {
                    bit: self.magic_bit,
                    stored_crc,
                    crc,
                })))
            }
            // As in the `bzip2` program, bytes that do not begin like a further stream are trailing
            // garbage.
            Err(Error::NotBzip2) if self.stream_end > 0 => {
                Ok(Step::Poll(Poll::Ready(Decoded::End(Ending::Garbage {
                    offset: self.stream_end,
                }))))
            }
            Err(error) => Err(error),
        }
    }
}
