//! The program's rules for index files, on top of those of the `quickbz2` crate: which name an
//! index has, and when it may replace an existing file.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use quickbz2::seek::index_file::{self, Draft};
use quickbz2::seek::{Index, IndexError};

use crate::args::options::ProgramOptions;
use crate::files::destination::Destination;
use crate::files::input::Input;
use crate::files::names;
use crate::files::removal::private_path_beside;
use crate::system::{self, Name};
use crate::ui::report::{Failure, refuse};

/// The name that `--index=FILE` gives, or else the one beside the compressed file.
pub fn path_for(compressed: &Path, options: &ProgramOptions) -> PathBuf {
    options.index_path.clone().unwrap_or_else(|| index_file::path_beside(compressed))
}

/// Loads the input's index, if it has one that takes at most `memory_limit` bytes.
pub fn load(
    input: &Input,
    options: &ProgramOptions,
    memory_limit: usize,
) -> io::Result<Option<Index>> {
    match &options.index_path {
        Some(path) => index_file::load(path, memory_limit).map(Some),
        None if options.files.is_empty() => Ok(None),
        None => index_file::find(input.name, memory_limit),
    }
}

/// Whether an error says that the index is at fault, and not the compressed file.
fn is_index_error(error: &io::Error) -> bool {
    error.get_ref().is_some_and(|inner| inner.is::<IndexError>())
}

/// Whether an error is one that working without the index avoids: it is faulty, or too large.
pub fn is_unusable(error: &io::Error) -> bool {
    is_index_error(error) || error.kind() == ErrorKind::OutOfMemory
}

/// Whether the user has named a pipe or a device, which is written to and not replaced.
fn is_named_stream(path: &Path, options: &ProgramOptions) -> bool {
    options.index_path.is_some() && path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir())
}

/// Fails if an index could not be saved at `path`. This is checked before the work begins, because
/// input from a pipe cannot be read a second time.
pub fn check_path(path: &Path, input: &Input, options: &ProgramOptions) -> Result<(), Failure> {
    if Name::new(path).leads_to(&input.file) {
        return refuse("is also the index");
    } else if is_named_stream(path, options) {
        return Ok(());
    } else if path.is_dir() {
        return refuse(format!("the index {} is a directory", path.display()));
    }
    Destination::check_name(path, options.force)?;
    // A probe file tests whether the index's folder is writable. It is skipped for a symbolic link,
    // which may lead to any folder, and when creating the output will test the same folder.
    let skips_probe =
        if options.index_path.is_some() { path.is_symlink() } else { options.makes_files() };
    if skips_probe {
        return Ok(());
    }
    let probe = private_path_beside(path);
    system::uninterrupted(|_| File::create_new(&probe).and_then(|_| fs::remove_file(&probe)))
        .map_err(|error| match Failure::cannot(format_args!("create {}", path.display()), &error) {
            failure if options.index_path.is_some() => failure,
            failure => Failure::Refused(format!("{failure}; --index=FILE puts it elsewhere")),
        })
}

/// Refuses an index that would replace the output. `output_path` is the name that the output has,
/// or that it will take from an older file.
pub fn check_apart(path: &Path, output: &File, output_path: Option<&Path>) -> Result<(), Failure> {
    let is_older_output = output_path.is_some_and(|output_path| {
        matches!((path.canonicalize(), output_path.canonicalize()), (Ok(a), Ok(b)) if a == b)
    });
    if is_older_output || Name::new(path).leads_to(output) {
        return refuse(format!("the index {} is also the output", path.display()));
    }
    Ok(())
}

/// Saves an index whole or not at all. If the `compressed` file is at hand, the index gets that
/// file's mode and owner, and a stamp by which later runs can tell that the file is unchanged.
pub fn save(
    mut index: Index,
    path: &Path,
    compressed: Option<&File>,
    options: &ProgramOptions,
) -> Result<(), Failure> {
    compressed.map_or(Ok(()), |file| index_file::stamp(&mut index, file)).or_else(|error| {
        if is_index_error(&error) { refuse(CHANGED) } else { Err(Failure::of_read(error)) }
    })?;
    let is_stream = is_named_stream(path, options);
    if !is_stream {
        Destination::check_name(path, options.force)?;
    }
    // Only a name that the user has given is followed if it is a link.
    let saved = if is_stream || options.index_path.is_some() && path.is_symlink() {
        index_file::save(&index, path, compressed)
    } else {
        system::uninterrupted(|_| replace_name(&index, path, compressed, options))
    };
    saved.map_err(|error| match error.kind() {
        ErrorKind::OutOfMemory => Failure::OutOfMemory,
        _ => Failure::cannot(format_args!("write {}", path.display()), &error),
    })
}

pub const CHANGED: &str = "changed while it was read, so it gets no index";

fn replace_name(
    index: &Index,
    path: &Path,
    compressed: Option<&File>,
    options: &ProgramOptions,
) -> io::Result<()> {
    let draft = Draft::write(index, path, compressed)?;
    if !options.sync.applies(path.symlink_metadata().is_ok()) {
        return draft.publish();
    }
    system::sync(draft.file())?;
    draft.publish()?;
    system::sync_folder(names::folder_of(path))
}
