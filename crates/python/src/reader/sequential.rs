//! Decodes a file from its start, with the results of the standard module.
//!
//! The standard module gives its decoder one chunk of input (`io.DEFAULT_BUFFER_SIZE` bytes) in a
//! call, and drops a call's output if the call meets damage. Our decoder yields whole items, such
//! as a block or a stream's end. Where an item ends in the input tells us in which of those calls
//! it would have come.

use super::{Origin, Sink};
use crate::buffers::append_block;
use crate::source::InOrder;
use crate::threads::{Budgeted, Rescale};
use crate::{errors, gil};
use pyo3::prelude::*;
use quickbz2::DecodeError;
use quickbz2::pipeline::{Block, Decoded, Decoder, FeedError, Feeder, Trailing};
use quickbz2::seek::IndexBuilder;
use std::io::ErrorKind;
use std::mem::replace;

/// A first read of this length spans several blocks, so it gets workers from the start.
const LONG_READ: u64 = 1 << 21;

type Outcome = Result<Decoded, FeedError<DecodeError>>;

/// Whether a later call may get past `outcome`: the input has ended or is cut short, but may grow,
/// or the read was interrupted.
fn is_provisional(outcome: &Outcome) -> bool {
    match outcome {
        Ok(item) => matches!(item, Decoded::End(_)),
        Err(FeedError::Codec { error, .. }) => *error == DecodeError::Truncated,
        Err(FeedError::Read(error)) => error.kind() == ErrorKind::WouldBlock,
    }
}

fn is_valid_end(item: &Decoded) -> bool {
    matches!(item, Decoded::StreamEnd { stored_crc, crc, .. } if stored_crc == crc)
}

fn is_block_within(item: &Decoded, room: usize) -> bool {
    matches!(item, Decoded::Block(block) if block.output_len() <= room)
}

impl Rescale for Feeder<Decoder, InOrder> {
    fn set_threads(&mut self, count: usize) {
        self.pipeline_mut().set_threads(count);
    }
}

pub struct Sequential {
    pub feeder: Budgeted<Feeder<Decoder, InOrder>>,
    /// The block that is being read, and how much of its output is left.
    current: Option<Block>,
    unread: usize,
    /// What follows the current block, once that is known.
    upcoming: Option<Outcome>,
    /// How many compressed bytes the decoder had consumed when it gave its last item or error.
    pub compressed_position: u64,
    /// The output that has been read or skipped.
    pub position: u64,
    /// The index of the blocks that have been decoded so far.
    pub seen: IndexBuilder,
    /// Whether the last item that was passed is the valid end of a stream.
    has_ended_stream: bool,
    /// The length of the standard module's reads.
    chunk_len: u64,
    /// The offset of some byte in the chunk of input that the standard module would be decoding.
    in_chunk: u64,
}

impl Sequential {
    /// `wanted` is how much output the first call needs.
    pub fn new(py: Python, origin: &Origin, wanted: u64) -> PyResult<Self> {
        let (mut source, largest_read) = InOrder::new(py, &origin.source)?;
        let is_long = wanted >= LONG_READ && source.has_at_least(py, origin.chunk_len)?;
        let decoder = Decoder::new(origin.allowance.first_options()).map_err(errors::no_memory)?;
        let feeder = Feeder::new(decoder.with_trailing(Trailing::SearchedLeniently), source);
        let feeder = feeder.with_pieces(origin.chunk_len.min(largest_read), largest_read);
        let mut feeder = Budgeted::new(feeder, origin.allowance);
        if is_long {
            feeder.expect_much(py);
        }
        Ok(Self {
            feeder,
            current: None,
            unread: 0,
            upcoming: None,
            compressed_position: 0,
            position: 0,
            seen: IndexBuilder::default(),
            has_ended_stream: false,
            chunk_len: origin.chunk_len as u64,
            in_chunk: 0,
        })
    }

    /// The position in the output at which the current block ends.
    pub fn reach(&self) -> u64 {
        self.position + self.unread as u64
    }

    /// Does what one call of the standard module's decoder does: gives `sink` at most `limit`
    /// bytes, and returns their count, which is 0 only at the end. Without a sink, the bytes are
    /// skipped.
    pub fn step(
        &mut self,
        py: Python,
        limit: usize,
        mut sink: Option<&mut impl Sink>,
    ) -> PyResult<usize> {
        let mut done = 0;
        loop {
            done += self.pass(limit - done, sink.as_deref_mut())?;
            if self.unread > 0 {
                return Ok(done);
            }
            // The standard module's call would go on only to an item within its chunk of input.
            let outcome = match self.next_outcome(py, done == 0)? {
                Some(outcome) if done == 0 || self.is_within_chunk(&outcome) => outcome,
                later => {
                    self.upcoming = later;
                    return Ok(done);
                }
            };
            if !self.is_within_chunk(&outcome) {
                self.in_chunk = self.compressed_position.saturating_sub(1);
            }
            let item = outcome.map_err(|error| match error {
                FeedError::Read(error) => error.into(),
                FeedError::Codec { error, offset } => errors::of_decoding(py, error, offset),
            })?;
            match item {
                Decoded::End(_) => {
                    self.feeder.release(py);
                    return Ok(done);
                }
                // The stream's CRC is wrong. The decoder reports that error on its next call.
                Decoded::StreamEnd { .. } if !is_valid_end(&item) => continue,
                _ => {}
            }
            if let Err(error) = self.seen.add_decoded(&item) {
                self.upcoming = Some(Ok(item));
                return Err(errors::no_memory(error));
            }
            self.has_ended_stream = is_valid_end(&item);
            if let Decoded::Block(block) | Decoded::DamagedBlock(block) = item {
                (self.unread, self.current) = (block.output_len(), Some(block));
            } else {
                self.in_chunk = self.compressed_position;
                if done > 0 {
                    return Ok(done);
                }
            }
        }
    }

    /// Whether the last item was a stream's end, and nothing is known of what follows.
    pub fn is_between_streams(&self) -> bool {
        self.upcoming.is_none() && self.has_ended_stream
    }

    /// Between streams, fills an empty `output` up to `limit` with whole one-block streams from the
    /// input that is already buffered. Calls of `step` would give the same bytes, but would release
    /// the GIL twice for each stream.
    pub fn read_short_streams(&mut self, py: Python, output: &mut Vec<u8>, limit: usize) {
        let mut guard = self.feeder.get(py);
        let feeder = &mut *guard;
        let leftover = gil::detach(py, || {
            loop {
                let (first, room) = (feeder.next_buffered(), limit - output.len());
                let mut block = match first {
                    Ok(Some(item))
                        if is_block_within(&item, room) && self.seen.add_decoded(&item).is_ok() =>
                    {
                        let Decoded::Block(block) = item else { return Ok(Some(item)) };
                        block
                    }
                    other => return other,
                };
                self.in_chunk = self.in_chunk.max(feeder.position() - 1);
                match feeder.next_buffered() {
                    Ok(Some(item))
                        if is_valid_end(&item) && self.seen.add_decoded(&item).is_ok() => {}
                    other => {
                        (self.unread, self.current) = (block.output_len(), Some(block));
                        return other;
                    }
                }
                self.in_chunk = feeder.position();
                append_block(output, &mut block);
            }
        });
        self.compressed_position = feeder.position();
        drop(guard);
        self.upcoming = leftover.transpose().filter(|outcome| !is_provisional(outcome));
        self.has_ended_stream = self.current.is_none();
        self.position += output.len() as u64;
        self.feeder.add_progress(py, output.len() as u64);
    }

    /// Goes forward to `target`, or to the end if that comes first.
    pub fn skip_to(&mut self, py: Python, target: u64) -> PyResult<()> {
        let no_sink = || None::<&mut fn(&[u8]) -> PyResult<()>>;
        while let left @ 1.. = target - self.position {
            // Whole chunks inside a block are skipped at once. Only a step that reaches the block's
            // end can meet damage, so only that step needs the standard module's length.
            let inside = left.min(self.unread.saturating_sub(1) as u64);
            if self.pass((inside - inside % self.chunk_len) as usize, no_sink())? == 0
                && self.step(py, left.min(self.chunk_len) as usize, no_sink())? == 0
            {
                break;
            }
        }
        Ok(())
    }

    /// Gives `sink` at most `limit` bytes of the current block, or skips them, and says how many.
    fn pass(&mut self, limit: usize, mut sink: Option<&mut impl Sink>) -> PyResult<usize> {
        let total = limit.min(self.unread);
        let mut left = total;
        while let Some(block) = self.current.as_mut().filter(|_| left > 0) {
            let mut len = left;
            if let Some(sink) = &mut sink {
                let piece = block.unread();
                len = len.min(piece.len());
                sink(&piece[..len])?;
            }
            block.consume(len);
            (left, self.unread) = (left - len, self.unread - len);
            self.position += len as u64;
        }
        Ok(total)
    }

    /// Whether the standard module would find `outcome` in the chunk of input that it has.
    fn is_within_chunk(&self, outcome: &Outcome) -> bool {
        let chunk_end = (self.in_chunk / self.chunk_len + 1) * self.chunk_len;
        self.compressed_position <= chunk_end && !matches!(outcome, Err(FeedError::Read(_)))
    }

    /// The item or error that follows the current block. If `may_wait` is false, this gives `None`
    /// rather than wait for input or report a provisional outcome. `Err` is an interruption, such
    /// as an exception from a signal handler.
    fn next_outcome(&mut self, py: Python, may_wait: bool) -> PyResult<Option<Outcome>> {
        // The current block is dropped first, so that the decoder can use its memory again.
        if let Some(len) = self.current.take().map(|block| block.output_len()) {
            self.feeder.add_progress(py, len as u64);
        }
        let mut has_resumed = false;
        while self.upcoming.is_none() {
            if may_wait {
                py.check_signals()?;
            }
            let feeder = &mut *self.feeder.get(py);
            let reads = feeder.source().reads;
            let outcome = gil::detach(py, || match may_wait {
                true => Some(feeder.next_item()),
                false => feeder.next_ready().transpose(),
            });
            self.compressed_position = feeder.position();
            let was_interrupted = matches!(outcome, Some(Err(FeedError::Read(_))));
            self.upcoming = outcome.filter(|outcome| {
                !is_provisional(outcome) || {
                    // The file may have grown since reading ahead met its end, so only an end that
                    // has just been met counts.
                    feeder.resume();
                    let is_fresh = replace(&mut has_resumed, true) || feeder.source().reads > reads;
                    may_wait && is_fresh && !was_interrupted
                }
            });
            if let Some(exception) = feeder.source_mut().interruption.take() {
                return Err(exception);
            } else if !may_wait {
                break;
            }
        }
        Ok(self.upcoming.take())
    }
}
