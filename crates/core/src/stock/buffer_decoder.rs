//! `BZ2_bzDecompress`: output goes to the caller's buffer, and a block's error follows its last byte.
//!
//! Unless a call says [`Supply::More`], workers only look at input that has not been taken. Each
//! call then moves the same bytes, and gives the same result, with any number of threads.

use crate::decode::Error;
use crate::output::Output;
use crate::pipeline::{self, Block, Decoded, Ending, Pipeline, Poll, Settings, Step, Supply};
use crate::pool::System;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum DecodeStatus {
    /// The input is all taken, or the output is full.
    Unfinished,
    StreamEnd,
    /// No stream follows the last. Only a decoder that joins streams gives this.
    End(Ending),
}

pub struct BufferDecoder<S: System> {
    pub pipeline: pipeline::Decoder<S>,
    /// A worker's block that is being delivered.
    block: Option<Block>,
}

impl<S: System> BufferDecoder<S> {
    pub fn new(settings: Settings, small: bool, joins_streams: bool) -> Self {
        Self { pipeline: pipeline::Decoder::new(settings, small, joins_streams), block: None }
    }

    #[inline(always)]
    pub fn run(
        &mut self,
        input: &mut &[u8],
        output: &mut Output,
        supply: Supply,
    ) -> Result<DecodeStatus, Error> {
        match self.fill_from_staged(output) || self.pipeline.takes_all_alone(input) {
            true => Ok(DecodeStatus::Unfinished),
            false => self.run_keeping(input, 0, output, supply),
        }
    }

    /// The fast path for a call with a few bytes of room. Returns whether it filled the output.
    #[inline(always)]
    pub fn fill_from_staged(&mut self, output: &mut Output) -> bool {
        match &mut self.block {
            None => self.pipeline.fill_from_staged(output),
            Some(block) => !output.put_block(block),
        }
    }

    /// Shows the workers the input that is yet to be taken. Returns whether they could use more. If
    /// they could, and streams are not joined, the stream does not end within `input`.
    pub fn look(&mut self, input: &[u8]) -> bool {
        if self.block.is_none() {
            self.pipeline.release_jobs();
        }
        self.pipeline.look(input)
    }

    /// Whether there is output to deliver without waiting for a worker.
    pub fn has_result(&mut self) -> bool {
        self.block.is_some() || self.pipeline.has_result()
    }

    /// As `run`, but the last `kept` bytes of `input` are only shown to the workers, and not
    /// consumed. Later calls must pass those bytes again.
    #[inline(never)]
    pub fn run_keeping(
        &mut self,
        input: &mut &[u8],
        kept: usize,
        output: &mut Output,
        supply: Supply,
    ) -> Result<DecodeStatus, Error> {
        let result = loop {
            let is_delivered = match &mut self.block {
                Some(block) => output.put_block(block),
                None => self.pipeline.deliver(output),
            };
            if !is_delivered {
                return Ok(DecodeStatus::Unfinished);
            }
            self.block = None;
            match self.pipeline.advance(input, kept, supply) {
                Ok(Step::Poll(Poll::Pending)) => self.pipeline.wait(),
                Ok(Step::Poll(Poll::NeedInput)) => return Ok(DecodeStatus::Unfinished),
                Ok(Step::Poll(Poll::Ready(item))) => match item {
                    Decoded::Block(block) | Decoded::DamagedBlock(block) => {
                        self.block = Some(block)
                    }
                    Decoded::StreamEnd { stored_crc, crc, .. } if stored_crc != crc => {}
                    Decoded::StreamEnd { .. } => break Ok(DecodeStatus::StreamEnd),
                    Decoded::End(ending) => break Ok(DecodeStatus::End(ending)),
                },
                Ok(Step::Read(_) | Step::Boundary) => {}
                Err(error) => break Err(error),
            }
        };
        if result != Err(Error::Cut) {
            self.pipeline.finish_stream();
        }
        result
    }
}
