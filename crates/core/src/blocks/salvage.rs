//! Gives every valid block of a damaged file, and tells what lies between them.
//!
//! Salvage makes one pass over the magics, and has the pipeline decode a block at each block magic.
//! A block is valid if its CRC is right. The search then goes on from the block's end, so it never
//! meets the false magics inside. A trailer is valid if it directly follows a valid block, or the
//! place of a stream's header. Whatever is not a valid block, trailer or header is lost.

use super::view::HEADER_BITS;
use super::{MagicWindow, stream_end};
use crate::decode::Error;
use crate::decode::magic::Magic;
use crate::format::{Level, MAX_BLOCK_BYTES, combine_crcs, has_header};
use crate::memory::OutOfMemory;
use crate::pipeline::{Block, Decoded, Decoder, Ending, Pipeline, Poll, Settings, Supply, Window};
use crate::pool::System;
use core::ops::Range;

/// Input is copied to the window in steps of this size.
const COPY_STEP: usize = 1 << 16;
/// False blocks can overlap, so that trying each one parses the same megabytes again. To keep the
/// work linear, a block that fails pays for the bits that it parsed from a *credit*. The credit
/// grows by this many bits for each bit that the search passes.
const CREDIT_RATE: u64 = 4;
const MAX_CREDIT: u64 = CREDIT_RATE * 8 * MAX_BLOCK_BYTES as u64;

/// What salvage finds in place of a valid part of the file. Positions count bytes of the input.
#[derive(Clone, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub enum Loss {
    /// These bytes hold no valid block, so output of unknown length is missing.
    Bytes(Range<u64>),
    /// A stream's blocks are all valid but its CRC is wrong, so whole blocks may be missing.
    StreamCrc {
        /// Where the stream ends.
        end: u64,
    },
    /// A stream's header is damaged. No output is missing.
    Header {
        /// Where the header begins.
        offset: u64,
    },
}

/// What salvage gives.
#[derive(Debug)]
#[non_exhaustive]
pub enum Salvaged {
    /// A valid block. Its offset counts the salvaged output alone.
    Block(Block),
    /// Damage, between the blocks before and after it.
    Loss(Loss),
    /// The input is used up.
    End(Ending),
}

type Found = Option<Poll<Salvaged>>;

/// What may come after the last valid part of the file.
#[derive(Clone, Copy)]
enum Expected {
    /// A stream header. Holds whether one was found, or `None` if too few bytes were left to tell.
    Stream(Option<bool>),
    /// A block or the trailer. Holds the stream's CRC so far, or `None` if some of the stream is
    /// lost.
    BlockOrTrailer(Option<u32>),
}

pub struct Salvage<S: System> {
    decoder: Decoder<S>,
    window: MagicWindow,
    /// The position of the last block magic that was tried, and whether the decoder is still
    /// reading that block.
    candidate: u64,
    is_decoding: bool,
    credit: u64,
    /// What may follow `valid_end`. It is `None` until the first bytes have come.
    expected: Option<Expected>,
    /// The bit after the last valid block or trailer, and whether a magic has been rejected since.
    valid_end: u64,
    has_passed_magic: bool,
    /// A block that waits while the loss before it is reported.
    next_block: Option<Block>,
    output_len: u64,
}

impl<S: System> Salvage<S> {
    /// The most memory that salvage takes.
    pub fn memory(threads: usize, small: bool) -> usize {
        let threads = if small { 1 } else { threads };
        let reach = Decoder::<S>::reach(Level::MAX, threads);
        let window = Window::memory(reach.max(MAX_BLOCK_BYTES + COPY_STEP)) - Window::memory(reach);
        Decoder::<S>::memory(Level::MAX, threads, small) + window
    }

    pub fn new(settings: Settings, small: bool) -> Self {
        Self {
            decoder: Decoder::new(settings, small, true),
            window: MagicWindow::new(settings.tier, 0),
            candidate: 0,
            is_decoding: false,
            credit: MAX_CREDIT,
            expected: None,
            valid_end: 0,
            has_passed_magic: false,
            next_block: None,
            output_len: 0,
        }
    }

    fn window_end(&self) -> u64 {
        self.window.view().end()
    }

    /// Goes to the next magic, and tries it as a trailer or begins to decode it as a block.
    fn search(&mut self, has_ended: bool) -> Result<Found, OutOfMemory> {
        if self.expected.is_none() {
            if !has_ended && 8 * self.window_end() < HEADER_BITS {
                return Ok(Some(Poll::NeedInput));
            }
            self.expected = Some(Expected::Stream(has_header(self.window.view().bytes)));
        }
        let found = self.window.peek();
        self.window.forget_before(u64::MAX);
        match found {
            None if has_ended => return Ok(Some(Poll::Ready(self.end()))),
            None => return Ok(Some(Poll::NeedInput)),
            Some((bit, Magic::End)) => return Ok(self.try_trailer(bit, has_ended)),
            Some((bit, Magic::Block)) => {
                // The window now begins with the byte in which the magic does.
                let byte = self.window.view().bytes[0];
                self.decoder.resume_at(bit, byte).or(Err(OutOfMemory))?;
                self.credit = MAX_CREDIT.min(self.credit + CREDIT_RATE * (bit - self.candidate));
                (self.candidate, self.is_decoding) = (bit, true);
                self.window.skip_to(bit + 1);
            }
        }
        Ok(None)
    }

    /// Goes on with the candidate block.
    fn decode(&mut self, may_read_ahead: bool, has_ended: bool) -> Result<Found, OutOfMemory> {
        // To bound the window, magics further back than the longest unpadded block are given up.
        // Only padded code lengths make a candidate that long, and no real block fits in such
        // padding.
        let position = self.decoder.position();
        let oldest = position.saturating_sub(MAX_BLOCK_BYTES as u64);
        self.window.skip_to(8 * oldest);
        // With little credit left, a candidate must end by the next magic, or within the credit if
        // that reaches further. Every true block that holds no false magic does so.
        let limit = self.window.peek().filter(|_| self.credit < MAX_CREDIT / 2);
        let limit = limit.map(|(bit, _)| bit.max(self.candidate + self.credit).div_ceil(8));
        let limit = limit.filter(|&limit| limit <= self.window_end());
        self.window.forget_before(position);

        let view = self.window.view();
        let bytes = &view.bytes[(position - view.offset) as usize..];
        self.decoder.release_jobs();
        if self.decoder.look(bytes) && may_read_ahead {
            return Ok(Some(Poll::NeedInput));
        }
        let len = limit.map_or(bytes.len(), |limit| limit.saturating_sub(position) as usize);
        match self.decoder.poll(&mut &bytes[..len], Supply::Paused) {
            Ok(Poll::Ready(Decoded::Block(block))) => return Ok(self.accept(block).map(report)),
            Ok(Poll::Pending) => return Ok(Some(Poll::Pending)),
            Ok(Poll::NeedInput) if limit.is_none() && !has_ended => {
                return Ok(Some(Poll::NeedInput));
            }
            Err(Error::OutOfMemory) => return Err(OutOfMemory),
            _ => {}
        }
        self.credit = self.credit.saturating_sub(8 * self.decoder.position() - self.candidate);
        (self.is_decoding, self.has_passed_magic) = (false, true);
        Ok(None)
    }

    /// Keeps a valid block for the next poll, and returns any loss before it.
    fn accept(&mut self, mut block: Block) -> Option<Loss> {
        let Range { start, end } = block.bits;
        let (stream_crc, loss) = match self.stream_crc_at(start) {
            Some((crc, loss)) => (crc, loss),
            None => (None, (start != self.valid_end).then(|| self.lost_up_to(start))),
        };
        let stream_crc = stream_crc.map(|crc| combine_crcs(crc, block.stored_crc()));
        self.pass_valid(end, Expected::BlockOrTrailer(stream_crc));
        block.offset = self.output_len;
        self.output_len += block.output_len() as u64;
        (self.next_block, self.is_decoding) = (Some(block), false);
        loss
    }

    fn try_trailer(&mut self, bit: u64, has_ended: bool) -> Found {
        let stream_crc = self.stream_crc_at(bit);
        let next_header_end = stream_end(bit) + HEADER_BITS / 8;
        if stream_crc.is_some() && !has_ended && self.window_end() < next_header_end {
            return Some(Poll::NeedInput);
        }
        let Some(((crc, header_loss), trailer)) =
            stream_crc.zip(self.window.view().trailer_at(bit))
        else {
            self.window.skip_to(bit + 1);
            self.has_passed_magic = true;
            return None;
        };
        self.pass_valid(8 * trailer.end, Expected::Stream(trailer.has_next_header));
        let is_wrong = crc.is_some_and(|crc| crc != trailer.stored_crc);
        is_wrong.then_some(Loss::StreamCrc { end: trailer.end }).or(header_loss).map(report)
    }

    fn pass_valid(&mut self, end: u64, expected: Expected) {
        (self.valid_end, self.expected, self.has_passed_magic) = (end, Some(expected), false);
        self.window.skip_to(end);
    }

    /// Returns `None` unless `bit` is where the next magic should be. Otherwise it returns the
    /// stream's CRC so far, and the loss of a damaged header just before `bit`.
    fn stream_crc_at(&self, bit: u64) -> Option<(Option<u32>, Option<Loss>)> {
        match self.expected? {
            Expected::BlockOrTrailer(crc) => (bit == self.valid_end).then_some((crc, None)),
            Expected::Stream(has_header) => (bit == self.valid_end + HEADER_BITS).then(|| {
                let loss = Loss::Header { offset: self.valid_end / 8 };
                (Some(0), (has_header != Some(true)).then_some(loss))
            }),
        }
    }

    fn lost_up_to(&self, end: u64) -> Loss {
        let has_header = matches!(self.expected, Some(Expected::Stream(Some(true))));
        let start = self.valid_end + if has_header { HEADER_BITS } else { 0 };
        Loss::Bytes(start.min(end) / 8..end.div_ceil(8))
    }

    fn end(&mut self) -> Salvaged {
        let end = 8 * self.window_end();
        match self.expected {
            Some(Expected::Stream(Some(true))) if self.valid_end == end => {}
            Some(Expected::Stream(_)) if self.valid_end == end && end > 0 => {}
            Some(Expected::Stream(Some(false))) if self.valid_end > 0 && !self.has_passed_magic => {
                return Salvaged::End(Ending::Garbage { offset: self.valid_end / 8 });
            }
            _ => {
                let loss = self.lost_up_to(end);
                // No input can have a header after its last byte, so this state is free to mean
                // that the loss is reported. The next poll then gives the end.
                self.pass_valid(end, Expected::Stream(Some(true)));
                return Salvaged::Loss(loss);
            }
        }
        Salvaged::End(Ending::Clean)
    }
}

impl<S: System> Pipeline for Salvage<S> {
    type Item = Salvaged;
    type Error = OutOfMemory;

    fn position(&self) -> u64 {
        self.window.view().offset
    }

    fn poll(&mut self, input: &mut &[u8], supply: Supply) -> Result<Poll<Salvaged>, OutOfMemory> {
        loop {
            if let Some(block) = self.next_block.take() {
                return Ok(Poll::Ready(Salvaged::Block(block)));
            }
            let has_ended = supply == Supply::Ended && input.is_empty();
            let may_read_ahead = supply == Supply::More || !input.is_empty();
            let found = match self.is_decoding {
                true => self.decode(may_read_ahead, has_ended)?,
                false => self.search(has_ended)?,
            };
            match found {
                Some(Poll::NeedInput) if !input.is_empty() => self.window.take(input, COPY_STEP)?,
                Some(found) => return Ok(found),
                None => {}
            }
        }
    }

    fn wait(&mut self) {
        self.decoder.wait();
    }
}

fn report(loss: Loss) -> Poll<Salvaged> {
    Poll::Ready(Salvaged::Loss(loss))
}
