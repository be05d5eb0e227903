//! Opens an input, or refuses it by stock's rules.

use std::fs::{File, Metadata};
use std::io::{self, Seek};
use std::path::Path;
use std::sync::Arc;

use crate::args::options::{Mode, ProgramOptions};
use crate::files::names;
use crate::system;
use crate::ui::report::{Failure, refuse};

/// An open input: a named file, or standard input.
#[derive(Clone)]
pub struct Input<'a> {
    pub name: &'a Path,
    pub file: Arc<File>,
    /// The file's metadata from before the first read. On Windows a device has none.
    pub metadata: Option<Metadata>,
    /// Whether the input is a regular file, and not a pipe or a device.
    pub is_regular: bool,
}

impl<'a> Input<'a> {
    pub fn new(name: &'a Path, file: io::Result<File>) -> Result<Self, Failure> {
        let file = file.map_err(cannot_open)?;
        let metadata = file.metadata().ok();
        let is_regular = metadata.as_ref().is_some_and(|it| system::is_regular(&file, it));
        Ok(Self { name, file: Arc::new(file), metadata, is_regular })
    }

    /// Whether the input is a regular file that is positioned at its start. Standard input may be
    /// positioned in the middle of a file.
    pub fn is_seekable(&self) -> bool {
        self.is_regular && (&*self.file).stream_position().is_ok_and(|position| position == 0)
    }

    /// Whether a regular file has been written to since it was opened.
    pub fn has_changed(&self) -> bool {
        let stamp = |metadata: &Metadata| (metadata.len(), metadata.modified().ok());
        self.is_regular
            && self.file.metadata().ok().as_ref().map(stamp) != self.metadata.as_ref().map(stamp)
    }
}

fn cannot_open(error: io::Error) -> Failure {
    Failure::cannot("open", &error)
}

pub fn open<'a>(path: &'a Path, options: &ProgramOptions) -> Result<Input<'a>, Failure> {
    let ProgramOptions { mode, force, .. } = *options;
    let guards_links = options.makes_files() && !force && mode != Mode::Recover;
    let not_regular = || Failure::Skipped("is not a regular file; -f or -c takes it".into());

    // Opening a named pipe can wait for ever, so the file's kind is checked before it is opened.
    let kind = if guards_links { path.symlink_metadata() } else { path.metadata() };
    let kind = kind.map(|metadata| metadata.file_type());
    if let Some(suffix) = names::compressed_suffix(path).filter(|_| mode == Mode::Compress) {
        kind.map_err(cannot_open)?;
        let advice = if options.has_l { "; --list shows what it holds" } else { "" };
        return Err(Failure::Skipped(format!("already has the suffix {suffix}{advice}")));
    } else if kind.as_ref().is_ok_and(|kind| kind.is_dir()) {
        return refuse("is a directory");
    } else if guards_links && !kind.map_err(cannot_open)?.is_file() {
        return Err(not_regular());
    }
    let input = Input::new(path, File::open(path))?;
    // On Windows, only the open handle tells a device from a file.
    if guards_links && !input.is_regular {
        return Err(not_regular());
    }
    if guards_links
        && input.metadata.as_ref().is_some_and(|it| system::link_count(&input.file, it) > 1)
    {
        return refuse("has other hard links; -f or -c takes it");
    }
    Ok(input)
}
