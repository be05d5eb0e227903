//! Moves one input through a pipeline.

use quickbz2::pipeline::{self, Decoded, Decoder, Encoded, Encoder, Pipeline, Supply};
use quickbz2::{Compression, DecodeError};

use crate::files::stream::{Sink, Source};
use crate::ui::progress::Progress;
use crate::ui::report::Failure;
use crate::ui::trace::Trace;

pub struct Transfer<'a> {
    pub source: Source<'a>,
    pub sink: Sink<'a>,
    pub buffer: &'a mut [u8],
    pub codec: quickbz2::Options,
    pub progress: &'a Progress,
    /// Whether each block gets a line, as for `-vv`.
    pub traces: bool,
}

/// How an input ended that was taken to its end.
#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    Clean,
    /// Something other than a stream begins at this byte.
    Garbage {
        offset: u64,
    },
    /// Recovery left something out.
    DataLost,
}

impl From<pipeline::Ending> for Ending {
    fn from(ending: pipeline::Ending) -> Self {
        match ending {
            pipeline::Ending::Clean => Self::Clean,
            pipeline::Ending::Garbage { offset } => Self::Garbage { offset },
        }
    }
}

impl Transfer<'_> {
    /// Gives `pipeline` the first `len` bytes of the buffer and then the source, and gives each item
    /// to `take`, until that has a result.
    ///
    /// The end comes without input. An encoder's block boundaries depend on that, and stock's
    /// program does the same.
    pub fn run<P: Pipeline<Error: Into<DecodeError>>, T>(
        &mut self,
        mut pipeline: P,
        mut len: usize,
        mut take: impl FnMut(P::Item, &mut Sink) -> Result<Option<T>, Failure>,
    ) -> Result<T, Failure> {
        let (mut supply, mut read_failure) = (Supply::More, None);
        loop {
            let mut input = &self.buffer[..len];
            let result = loop {
                let result = match pipeline.next(&mut input, supply).map_err(Into::into) {
                    Ok(None) => break None,
                    Ok(Some(item)) => take(item, &mut self.sink).transpose(),
                    Err(error) => Some(Err(Failure::of_codec(error, pipeline.position()))),
                };
                if result.is_some() {
                    break result;
                }
                self.progress.advance(pipeline.position());
            };
            self.sink.flush()?;
            if let Some(result) = result.or(read_failure.take().map(Err)) {
                return result;
            }
            // Catching up leaves the workers idle, so it is done only when the input pauses or fails.
            len = 0;
            if supply == Supply::More && self.source.has_paused() {
                supply = Supply::Paused;
                continue;
            }
            match self.source.read(self.buffer) {
                Ok(0) => supply = Supply::Ended,
                Ok(count) => (len, supply) = (count, Supply::More),
                Err(failure) => (supply, read_failure) = (Supply::Paused, Some(failure)),
            }
        }
    }

    /// `observe` sees each item first.
    pub fn compress(
        &mut self,
        level: Compression,
        mut observe: impl FnMut(&Encoded) -> Result<(), Failure>,
    ) -> Result<Ending, Failure> {
        let mut trace = self.traces.then(Trace::default);
        self.run(Encoder::new(level, self.codec)?, 0, |item, sink| {
            observe(&item)?;
            trace.iter_mut().for_each(|trace| trace.encoded(&item));
            match item {
                Encoded::Block(block) => sink.write(&block.bytes).and(Ok(None)),
                Encoded::End { bytes, .. } => sink.write(&bytes).and(Ok(Some(Ending::Clean))),
            }
        })
    }

    /// With `copy_plain`, an input that is not compressed is copied. `observe` sees each item first.
    pub fn decompress(
        &mut self,
        copy_plain: bool,
        mut observe: impl FnMut(&Decoded) -> Result<(), Failure>,
    ) -> Result<Ending, Failure> {
        let mut len = 0;
        while copy_plain && b"BZh".starts_with(&self.buffer[..len]) {
            match self.source.read(&mut self.buffer[len..])? {
                0 => return Err(Failure::Cut),
                count => len += count,
            }
        }
        if copy_plain && !matches!(self.buffer[..len], [b'B', b'Z', b'h', b'1'..=b'9', ..]) {
            return self.copy(len);
        }
        let mut trace = self.traces.then(Trace::default);
        self.run(Decoder::new(self.codec)?, len, |item, sink| {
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

    /// Passes through the first `len` bytes of the buffer, and then the source.
    fn copy(&mut self, mut len: usize) -> Result<Ending, Failure> {
        while len > 0 {
            self.sink.write(&self.buffer[..len]).and_then(|()| self.sink.flush())?;
            self.progress.advance(self.source.total);
            len = self.source.read(self.buffer)?;
        }
        Ok(Ending::Clean)
    }
}
