//! Messages, failures and exit statuses.

use std::fmt::{self, Display};
use std::io::{self, Write};
use std::path::Path;

use quickbz2::{DecodeError, OutOfMemory};

use crate::args::program::Program;
use crate::ui::progress::Progress;

/// How the work on a file ended. The worst status of all files is the exit status.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Success = 0,
    Trouble = 1,
    Damage = 2,
}

/// Why the work on a file ended early.
pub enum Failure {
    /// The file is left alone, for this reason.
    Refused(String),
    /// The file is left alone, for a reason that `-q` hides.
    Skipped(String),
    InputChanged,
    Read(io::Error),
    Write(io::Error),
    OutOfMemory,
    /// The index that is being built has outgrown what `-m` leaves for it.
    IndexTooLarge,
    NotBzip2,
    Cut,
    Corrupt {
        /// The byte in which the damaged block, trailer or header begins.
        offset: u64,
    },
    TrailingGarbage,
}

impl From<OutOfMemory> for Failure {
    fn from(_: OutOfMemory) -> Self {
        Self::OutOfMemory
    }
}

impl Failure {
    pub fn status(&self) -> Status {
        match self {
            Self::NotBzip2 | Self::Cut | Self::Corrupt { .. } | Self::TrailingGarbage => {
                Status::Damage
            }
            _ => Status::Trouble,
        }
    }

    /// `offset` is the byte of input in which the damage begins.
    pub fn of_codec(error: DecodeError, offset: u64) -> Self {
        match error {
            DecodeError::NotBzip2 => Self::NotBzip2,
            DecodeError::Truncated => Self::Cut,
            DecodeError::OutOfMemory => Self::OutOfMemory,
            _ => Self::Corrupt { offset },
        }
    }

    /// Turns an error of one of the crate's readers into a failure. They report a lack of memory as
    /// an I/O error.
    pub fn of_read(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::OutOfMemory {
            Self::OutOfMemory
        } else {
            Self::Read(error)
        }
    }

    pub fn cannot(action: impl Display, error: &io::Error) -> Self {
        Self::Refused(format!("cannot {action}: {}", cause(error)))
    }
}

impl Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        const ADVICE: &str = "--recover may save part of it";
        match self {
            Self::Refused(reason) | Self::Skipped(reason) => formatter.write_str(reason),
            Self::InputChanged => {
                formatter.write_str("changed while it was read, so it is kept and gets no output")
            }
            Self::Read(error) => write!(formatter, "cannot read: {}", cause(error)),
            Self::Write(error) => write!(formatter, "cannot write the output: {}", cause(error)),
            Self::OutOfMemory => formatter.write_str("out of memory"),
            Self::IndexTooLarge => formatter
                .write_str("its index needs more memory than -m leaves; raise -m, or try -n1"),
            Self::NotBzip2 => formatter.write_str("not a bzip2 file"),
            Self::Cut => write!(formatter, "the file ends unexpectedly; {ADVICE}"),
            Self::Corrupt { offset } => {
                write!(formatter, "data integrity error at or after byte {offset}; {ADVICE}")
            }
            Self::TrailingGarbage => formatter.write_str("trailing garbage after the last stream"),
        }
    }
}

pub fn refuse<T>(reason: impl Into<String>) -> Result<T, Failure> {
    Err(Failure::Refused(reason.into()))
}

/// The system's words for an error, without its number.
pub fn cause(error: &io::Error) -> String {
    let mut text = error.to_string();
    text.truncate(text.find(" (os error").unwrap_or(text.len()));
    text
}

/// Standard error, which messages share with the progress bar.
pub struct Report<'a> {
    program: &'a Program,
    pub progress: Progress,
}

impl<'a> Report<'a> {
    pub fn new(program: &'a Program) -> Self {
        Self { program, progress: Progress::default() }
    }

    pub fn line(&self, text: impl Display) {
        self.progress.make_way(|| write_line(text));
    }

    pub fn say(&self, text: impl Display) {
        self.line(format_args!("{}: {text}", self.program));
    }

    pub fn about(&self, file: &Path, text: impl Display) {
        self.say(format_args!("{}: {text}", file.display()));
    }
}

/// Writes a line to standard error in one call, so that the lines of parallel runs do not mix. A
/// failure is ignored, since a lost message must not stop the work.
pub fn write_line(text: impl Display) {
    _ = io::stderr().write_all(format!("{text}\n").as_bytes());
}
