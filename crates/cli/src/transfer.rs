//! Moves one input through the encoder or the decoder.
//!
//! With threads, the codec holds several blocks at once, and a call with no input makes it finish
//! and deliver them all. That stalls the workers, so it is made only when the input pauses or ends.

use std::thread;

use quickbz2::internals::encode::{self, Action};
use quickbz2::internals::{
    Decoder, Encoder, Level, Mode, Output, ReadBuffer, STREAM_MAGIC, decode,
};

use crate::progress::Progress;
use crate::report::Failure;
use crate::resources::Resources;
use crate::stream::{Sink, Source};
use crate::threads::Threads;
use crate::writer::Writer;

/// Large enough that system calls are few, and small enough to stay in the cache.
pub const BUFFER_LEN: usize = 256 << 10;
/// Less output than this is cheaper to copy than to write by a call of its own.
const LEAST_LOAN: usize = 32 << 10;

/// They last for the whole run.
pub struct Buffers {
    pub input: ReadBuffer,
    pub output: Vec<u8>,
}

impl Buffers {
    pub fn new() -> Self {
        Self { input: ReadBuffer::new(BUFFER_LEN), output: vec![0; BUFFER_LEN] }
    }
}

pub struct Transfer<'a> {
    pub source: Source<'a>,
    pub sink: Sink<'a>,
    pub buffers: &'a mut Buffers,
    pub resources: Resources,
    pub progress: &'a Progress,
}

/// How an input ended that was taken to its end.
#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    Clean,
    /// Something other than a stream begins within four bytes before this one.
    Garbage {
        near_byte: u64,
    },
    /// Recovery left something out.
    DataLost,
}

trait Codec<'file> {
    fn step(&mut self, input: &mut &[u8], output: &mut Output) -> Result<(), Failure>;

    /// Whether `write_loan` can ever find anything.
    fn lends(&self) -> bool {
        false
    }

    /// Begins to write output from where it lies, and says whether there was any.
    fn write_loan(&mut self, _: &mut Sink<'file>) -> Result<bool, Failure> {
        Ok(false)
    }

    /// Waits until all loans are written.
    fn settle(&mut self) -> Result<(), Failure> {
        Ok(())
    }

    /// How far it is, given how much it has been handed.
    fn position(&self, bytes_read: u64) -> u64 {
        bytes_read
    }
}

struct Compressor {
    encoder: Encoder<Threads>,
    action: Action,
    has_ended: bool,
}

impl Codec<'_> for Compressor {
    fn step(&mut self, input: &mut &[u8], output: &mut Output) -> Result<(), Failure> {
        // The only misuse that can happen here is a call with nothing left to deliver.
        let progress = self.encoder.run(Some(self.action), input, output);
        self.has_ended |= matches!(progress, Ok(encode::Progress::Ended));
        Ok(())
    }
}

struct Decompressor<'scope, 'file> {
    decoder: Decoder<Threads>,
    writer: Writer<'scope, 'file>,
}

impl<'file> Codec<'file> for Decompressor<'_, 'file> {
    fn step(&mut self, input: &mut &[u8], output: &mut Output) -> Result<(), Failure> {
        self.decoder.run(input, output).map(drop).map_err(|error| match error {
            decode::Error::NotBzip2 => Failure::NotBzip2,
            decode::Error::OutOfMemory => Failure::OutOfMemory,
            _ => Failure::Corrupt { near_byte: self.decoder.total_in() },
        })
    }

    fn lends(&self) -> bool {
        self.decoder.is_threaded()
    }

    fn write_loan(&mut self, sink: &mut Sink<'file>) -> Result<bool, Failure> {
        let Some(loan) = self.decoder.lend(LEAST_LOAN) else { return Ok(false) };
        self.writer.write(sink, loan).and(Ok(true))
    }

    fn settle(&mut self) -> Result<(), Failure> {
        self.writer.wait()
    }

    fn position(&self, _: u64) -> u64 {
        self.decoder.total_in()
    }
}

/// Passes data through as it is.
struct Copier;

impl Codec<'_> for Copier {
    fn step(&mut self, input: &mut &[u8], output: &mut Output) -> Result<(), Failure> {
        *input = &input[output.put(input)..];
        Ok(())
    }
}

impl<'file> Transfer<'file> {
    /// All input goes in by `Run`, and `Finish` brings none. Block boundaries depend on that, and
    /// stock's program does the same.
    pub fn compress(&mut self, level: Level, mode: Mode) -> Result<Ending, Failure> {
        let encoder = Encoder::in_mode(self.resources.settings(), level, mode)?;
        let mut compressor = Compressor { encoder, action: Action::Run, has_ended: false };
        self.feed_all(&mut compressor, 0)?;
        compressor.action = Action::Finish;
        self.drain(&mut compressor)?;
        assert!(compressor.has_ended, "the encoder stopped short of the stream's end");
        Ok(Ending::Clean)
    }

    /// With `copy_plain`, an input that is not compressed is copied.
    pub fn decompress(&mut self, copy_plain: bool) -> Result<Ending, Failure> {
        let mut len = 0;
        while let Header::Unfinished = Header::of(&self.buffers.input[..len]) {
            match self.source.read(&mut self.buffers.input[len..])? {
                0 => return Err(Failure::Cut),
                count => len += count,
            }
        }
        if let Header::Absent = Header::of(&self.buffers.input[..len]) {
            let copied = copy_plain.then(|| self.feed_all(&mut Copier, len));
            return copied.unwrap_or(Err(Failure::NotBzip2)).map(|()| Ending::Clean);
        }

        let mut decoder = Decoder::<Threads>::new(self.resources.settings(), self.resources.small);
        decoder.read_ahead();
        decoder.join_streams();
        let (result, decoder) = thread::scope(|scope| {
            let mut codec = Decompressor { decoder, writer: Writer::new(scope) };
            let result = self.feed_all(&mut codec, len).and_then(|()| self.drain(&mut codec));
            // A failed write came first, and must not pass for trailing garbage.
            (codec.settle().and(result), codec.decoder)
        });
        match result {
            Ok(()) if decoder.is_between_streams() => Ok(Ending::Clean),
            Ok(()) => Err(Failure::Cut),
            Err(Failure::NotBzip2) => Ok(Ending::Garbage { near_byte: decoder.total_in() }),
            Err(failure) => Err(failure),
        }
    }

    /// Hands over the first `len` bytes of the input buffer, and then the rest of the source.
    fn feed_all(&mut self, codec: &mut impl Codec<'file>, mut len: usize) -> Result<(), Failure> {
        loop {
            let mut taken = 0;
            while taken < len {
                taken += self.step(codec, taken..len)?.0;
            }
            if self.source.has_paused() {
                self.drain(codec)?;
            }
            len = match self.source.read(&mut self.buffers.input) {
                Ok(0) => return Ok(()),
                Ok(len) => len,
                Err(failure) => return self.drain(codec).and(Err(failure)),
            };
        }
    }

    fn drain(&mut self, codec: &mut impl Codec<'file>) -> Result<(), Failure> {
        while self.step(codec, 0..0)?.1 {}
        codec.settle()
    }

    /// Moves some output. Gives the count of bytes taken, and whether more output may be ready.
    fn step(
        &mut self,
        codec: &mut impl Codec<'file>,
        offered: std::ops::Range<usize>,
    ) -> Result<(usize, bool), Failure> {
        let mut input = &self.buffers.input[offered.clone()];
        self.progress.advance(codec.position(self.source.total));
        // Copying the workers' output would be a fifth of this thread's work.
        if codec.lends() {
            let result = codec.step(&mut input, &mut Output::from(&mut [][..]));
            let taken = offered.len() - input.len();
            if codec.write_loan(&mut self.sink)? {
                return result.and(Ok((taken, true)));
            }
            result?;
            if taken > 0 && input.is_empty() {
                // A second call would bring no input.
                return Ok((taken, true));
            }
        }
        let mut output = Output::from(&mut self.buffers.output[..]);
        let result = codec.step(&mut input, &mut output);
        let written = BUFFER_LEN - output.room();
        if written > 0 {
            codec.settle()?;
            self.sink.write(&self.buffers.output[..written])?;
        }
        result.map(|()| (offered.len() - input.len(), written == BUFFER_LEN))
    }
}

/// Whether some bytes begin with a stream's header.
#[derive(Clone, Copy)]
pub enum Header {
    Present,
    Absent,
    /// They are too few to tell.
    Unfinished,
}

impl Header {
    pub fn of(bytes: &[u8]) -> Self {
        match bytes.strip_prefix(&STREAM_MAGIC).and_then(<[u8]>::first) {
            Some(&digit) if Level::from_digit(digit).is_some() => Self::Present,
            None if STREAM_MAGIC.starts_with(bytes) => Self::Unfinished,
            _ => Self::Absent,
        }
    }
}
