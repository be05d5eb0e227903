//! Moves one input through a pipeline.

use std::io::{self, Read};

use quickbz2::pipeline::{
    self, Decoded, Decoder, Encoded, Encoder, FeedError, Feeder, Pipeline, Trailing,
};
use quickbz2::{Compression, DecodeError};

use crate::args::options::ProgramOptions;
use crate::files::stream::{InputStream, Sink};
use crate::ui::progress::Progress;
use crate::ui::report::Failure;
use crate::ui::trace::Trace;

/// The length of the first read. Later ones double, so a small file touches little memory.
const FIRST_READ_LEN: usize = 16 << 10;

pub struct Transfer<'a> {
    pub source: InputStream<'a>,
    pub sink: Sink<'a>,
    /// The length of the longest read.
    pub buffer_len: usize,
    pub codec: quickbz2::Options,
    pub progress: &'a Progress,
    /// Whether `-vv` is in force, which shows a line for each block.
    pub traces: bool,
}

/// How a transfer ended, if it did not fail.
#[derive(Clone, Copy, PartialEq)]
pub enum Completion {
    Clean,
    /// Trailing garbage, which is anything but a stream, begins at this byte.
    Garbage {
        offset: u64,
    },
    /// `--recover` had to leave something out.
    DataLost,
}

impl Completion {
    /// Fails on trailing garbage if `--ignore-trailing-garbage=0` makes that an error.
    pub fn check(self, options: &ProgramOptions) -> Result<(), Failure> {
        let is_refused = matches!(self, Self::Garbage { .. }) && !options.ignore_garbage;
        if is_refused { Err(Failure::TrailingGarbage) } else { Ok(()) }
    }
}

impl From<pipeline::Ending> for Completion {
    fn from(ending: pipeline::Ending) -> Self {
        match ending {
            pipeline::Ending::Clean => Self::Clean,
            pipeline::Ending::Garbage { offset } => Self::Garbage { offset },
        }
    }
}

impl Transfer<'_> {
    /// Feeds the source to `pipeline`, and gives each item to `take` until `take` returns a result.
    pub fn run<P: Pipeline<Error: Into<DecodeError>>, T>(
        &mut self,
        pipeline: P,
        mut take: impl FnMut(P::Item, &mut Sink) -> Result<Option<T>, Failure>,
    ) -> Result<T, Failure> {
        let mut feeder =
            Feeder::new(pipeline, &mut self.source).with_pieces(FIRST_READ_LEN, self.buffer_len);
        let result = loop {
            // An item is large, so it is matched in place and not passed through combinators.
            let taken = match feeder.next_buffered() {
                Ok(Some(item)) => take(item, &mut self.sink),
                Ok(None) => {
                    // The next read may wait for a long time, so all output is written first.
                    self.sink.flush()?;
                    feeder
                        .next_item()
                        .map_err(feed_failure)
                        .and_then(|item| take(item, &mut self.sink))
                }
                Err(error) => Err(feed_failure(error)),
            };
            if let Some(result) = taken.transpose() {
                break result;
            }
            self.progress.advance(feeder.position());
        };
        self.sink.flush().and(result)
    }

    /// Compresses the input. `observe` sees each item before it is written.
    pub fn compress(
        &mut self,
        level: Compression,
        mut observe: impl FnMut(&Encoded) -> Result<(), Failure>,
    ) -> Result<Completion, Failure> {
        let mut trace = self.traces.then(Trace::default);
        self.run(Encoder::new(level, self.codec)?, |item, sink| {
            observe(&item)?;
            trace.iter_mut().for_each(|trace| trace.encoded(&item));
            match item {
                Encoded::Block(block) => sink.write(&block.bytes).and(Ok(None)),
                Encoded::End { bytes, .. } => sink.write(&bytes).and(Ok(Some(Completion::Clean))),
            }
        })
    }

    /// Decompresses the input. `observe` sees each item before it is written.
    pub fn decompress(
        &mut self,
        trailing: Trailing,
        mut observe: impl FnMut(&Decoded) -> Result<(), Failure>,
    ) -> Result<Completion, Failure> {
        let mut trace = self.traces.then(Trace::default);
        self.run(Decoder::new(self.codec)?.with_trailing(trailing), |item, sink| {
            observe(&item)?;
            trace.iter_mut().for_each(|trace| trace.decoded(&item));
            match item {
                Decoded::Block(mut it) | Decoded::DamagedBlock(mut it) => {
                    sink.write_block(&mut it)?
                }
                Decoded::End(ending) => return Ok(Some(ending.into())),
                _ => {}
            }
            Ok(None)
        })
    }

    /// Whether the input begins with a stream header. As in stock, an input that ends within the
    /// header, or is empty, counts as cut.
    pub fn is_compressed(&mut self) -> Result<bool, Failure> {
        for allowed in [b'B'..=b'B', b'Z'..=b'Z', b'h'..=b'h', b'1'..=b'9'] {
            if !allowed.contains(&self.source.peek()?.ok_or(Failure::Cut)?) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Passes the input through as it is.
    pub fn copy(&mut self) -> Result<Completion, Failure> {
        let mut buffer = vec![0; self.buffer_len];
        while let len @ 1.. = self.source.read(&mut buffer).map_err(Failure::Read)? {
            self.sink.write_now(&buffer[..len])?;
            self.progress.advance(self.source.total);
        }
        Ok(Completion::Clean)
    }

    /// Reads and drops the rest of the input, so that the source's total is its length.
    pub fn skip_rest(&mut self) -> Result<(), Failure> {
        io::copy(&mut self.source, &mut io::sink()).map(drop).map_err(Failure::Read)
    }
}

fn feed_failure(error: FeedError<impl Into<DecodeError>>) -> Failure {
    match error {
        FeedError::Read(error) => Failure::of_read(error),
        FeedError::Codec { error, offset } => Failure::of_codec(error.into(), offset),
    }
}
