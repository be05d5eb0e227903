//! Opens an input, or refuses it by stock's rules.

use std::fs::{File, Metadata};
use std::path::Path;

use crate::args::options::{Mode, Options};
use crate::files::names;
use crate::system;
use crate::ui::report::{Failure, refuse};

pub struct Input<'a> {
    pub name: &'a Path,
    pub file: &'a File,
    /// Whether the input is a regular file, and not a pipe or a device.
    pub is_regular: bool,
}

/// Gives the open file, and its metadata from before the first read.
pub fn open(path: &Path, options: &Options) -> Result<(File, Metadata), Failure> {
    let Options { mode, force, .. } = *options;
    let guards_links = options.makes_files() && !force && mode != Mode::Recover;
    let cannot_open = |error| Failure::cannot("open", &error);
    let not_regular = || Failure::Skipped("is not a regular file; -f or -c takes it".into());

    // Opening a named pipe can wait for ever, so it is refused unopened.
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
    let file = File::open(path).map_err(cannot_open)?;
    let metadata = file.metadata().map_err(cannot_open)?;
    // On Windows only the handle tells.
    if guards_links && !system::is_regular(&file, &metadata) {
        return Err(not_regular());
    }
    if guards_links && system::link_count(&file, &metadata) > 1 {
        return refuse("has other hard links; -f or -c takes it");
    }
    Ok((file, metadata))
}
