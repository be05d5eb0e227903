//! What every mode needs for its work on one input.

use std::fs::File;
use std::path::Path;

use quickbz2::pipeline::Decoded;

use super::small_files::Ahead;
use super::transfer::{Ending, Transfer};
use crate::args::options::Options;
use crate::files::buffer::Buffer;
use crate::files::input::Input;
use crate::files::stream::{Sink, Source};
use crate::ui::report::{Failure, Report, Status};
use crate::ui::summary;

pub struct Job<'a> {
    pub report: &'a Report<'a>,
    pub options: &'a Options,
    pub codec: quickbz2::Options,
    pub tar_window: usize,
    /// What another thread has made of the current file.
    pub ahead: Option<Ahead>,
    pub buffer: Buffer,
    /// `-v` lines up its figures.
    pub name_width: usize,
}

pub struct Outcome {
    pub ending: Ending,
    pub bytes_in: u64,
    pub bytes_out: u64,
}

impl Outcome {
    pub fn of(transfer: &Transfer, ending: Ending, options: &Options) -> Result<Self, Failure> {
        if matches!(ending, Ending::Garbage { .. }) && !options.ignore_garbage {
            return Err(Failure::TrailingGarbage);
        }
        Ok(Self { ending, bytes_in: transfer.source.total, bytes_out: transfer.sink.total })
    }
}

impl Job<'_> {
    pub fn warn(&self, name: &Path, text: impl std::fmt::Display) {
        if !self.options.quiet {
            self.report.about(name, text);
        }
    }

    /// Decodes the input for `observe` alone. The outcome counts trailing garbage as input too.
    pub fn inspect(
        &mut self,
        input: &Input,
        observe: impl FnMut(&Decoded) -> Result<(), Failure>,
    ) -> Result<Outcome, Failure> {
        let options = self.options;
        let transfer = &mut self.begin(input, None);
        let ending = transfer.decompress(false, observe)?;
        while ending != Ending::Clean && transfer.source.read(transfer.buffer)? > 0 {}
        Outcome::of(transfer, ending, options)
    }

    pub fn begin<'a>(&'a mut self, input: &'a Input, output: Option<&'a File>) -> Transfer<'a> {
        Transfer {
            source: Source::new(&input.file, !input.is_regular),
            sink: Sink::new(output),
            buffer: self.buffer.bytes(),
            codec: self.codec,
            traces: self.options.verbosity > 1,
            progress: &self.report.progress,
        }
    }

    /// Says what there is to say about a finished file. The `-v` line has stock's form.
    pub fn conclude(&self, name: &Path, outcome: &Outcome) -> Status {
        let Outcome { ending, bytes_in, bytes_out } = *outcome;
        match ending {
            Ending::DataLost => return Status::Damage,
            Ending::Garbage { .. } => self.warn(name, "trailing garbage after EOF ignored"),
            Ending::Clean => {}
        }
        if self.options.verbosity > 0 {
            self.report.line(summary::line(
                name,
                self.name_width,
                self.options.mode,
                bytes_in,
                bytes_out,
            ));
        }
        Status::Success
    }
}
