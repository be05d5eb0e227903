//! What every mode needs for its work on one input.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;

use quickbz2::pipeline::{self, Decoded, Trailing};
use quickbz2::seek::Index;

use super::small_files::Ahead;
use super::transfer::{Completion, Transfer};
use crate::args::options::ProgramOptions;
use crate::args::resources::Resources;
use crate::files::indexes;
use crate::files::input::Input;
use crate::files::stream::{InputStream, Sink};
use crate::ui::report::{Failure, Report, Status, cause};
use crate::ui::summary;

/// The run's settings, and the state of the work on the current input.
pub struct Job<'a> {
    pub report: &'a Report<'a>,
    pub options: &'a ProgramOptions,
    pub resources: Resources,
    /// The codec's settings for the current file.
    pub codec: quickbz2::Options,
    /// What a worker of `small_files` has made of the current file, ahead of its turn.
    pub ahead: Option<Ahead>,
    /// The length of the longest file name, by which `-v` lines up its figures.
    pub name_width: usize,
}

/// The result of taking one input to its end.
pub struct Outcome {
    pub ending: Completion,
    pub bytes_in: u64,
    pub bytes_out: u64,
}

impl Outcome {
    pub fn of(
        transfer: &Transfer,
        ending: Completion,
        options: &ProgramOptions,
    ) -> Result<Self, Failure> {
        Self { ending, bytes_in: transfer.source.total, bytes_out: transfer.sink.total }
            .checked(options)
    }

    /// The outcome that decoding the indexed file would have.
    pub fn of_index(
        index: &Index,
        ending: pipeline::Ending,
        options: &ProgramOptions,
    ) -> Result<Self, Failure> {
        let (bytes_in, bytes_out) = (index.compressed_len(), index.uncompressed_len());
        Self { ending: ending.into(), bytes_in, bytes_out }.checked(options)
    }

    fn checked(self, options: &ProgramOptions) -> Result<Self, Failure> {
        self.ending.check(options).and(Ok(self))
    }
}

impl Job<'_> {
    pub fn warn(&self, name: &Path, text: impl std::fmt::Display) {
        if !self.options.quiet {
            self.report.about(name, text);
        }
    }

    /// Loads the input's index for reading. A bad index gets only a warning, since the work can be
    /// done without it. It is an error, though, if an index that the user has named cannot be read.
    pub fn load_index(&self, input: &Input) -> Result<Option<Index>, Failure> {
        indexes::load(input, self.options, self.resources.most_index_memory()).or_else(|error| {
            match &self.options.index_path {
                Some(path) if !indexes::is_unusable(&error) => {
                    Err(Failure::cannot(format_args!("read {}", path.display()), &error))
                }
                _ => {
                    self.warn_of_index(input, &error);
                    Ok(None)
                }
            }
        })
    }

    pub fn warn_of_index(&self, input: &Input, error: &io::Error) {
        let is_over_cap = error.kind() == ErrorKind::OutOfMemory && self.resources.memory.is_some();
        let reason = if is_over_cap {
            "the index needs more memory than -m leaves".into()
        } else {
            cause(error)
        };
        self.warn(
            &indexes::path_for(input.name, self.options),
            format_args!("{reason}; reading without it"),
        );
    }

    /// Decodes the input without writing it, and shows each item to `observe`. Trailing bytes count
    /// as input, and as damage if they hold part of a stream with data.
    pub fn inspect(
        &self,
        input: &Input,
        observe: impl FnMut(&Decoded) -> Result<(), Failure>,
    ) -> Result<Outcome, Failure> {
        let options = self.options;
        let transfer = &mut self.begin(input, None);
        let ending = transfer.decompress(Trailing::Searched, observe)?;
        Outcome::of(transfer, ending, options)
    }

    /// Sets up a transfer from `input` to `output`. Without an output, the bytes are only counted.
    pub fn begin<'a>(&'a self, input: &'a Input, output: Option<&'a File>) -> Transfer<'a> {
        Transfer {
            source: InputStream::new(input),
            sink: Sink::new(output),
            buffer_len: self.resources.buffer_len,
            codec: self.codec,
            traces: self.options.verbosity > 1,
            progress: &self.report.progress,
        }
    }

    /// Warns of a finished file's trailing garbage, shows its `-v` line, and gives its status.
    pub fn conclude(&self, name: &Path, outcome: &Outcome) -> Status {
        let Outcome { ending, bytes_in, bytes_out } = *outcome;
        match ending {
            Completion::DataLost => return Status::Damage,
            Completion::Garbage { .. } => self.warn(name, "trailing garbage after EOF ignored"),
            Completion::Clean => {}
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
