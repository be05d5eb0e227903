//! What differs between systems. `unix` and `windows` have the same functions.

pub mod threads;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

use std::fs::{File, FileTimes, Metadata};
use std::io;

#[cfg(unix)]
pub use unix::*;
#[cfg(windows)]
pub use windows::*;

#[derive(Clone, Copy)]
pub enum Direction {
    Read,
    Write,
}

const INTERRUPTED: &[u8] = b"\nquickbz2: interrupted; the unfinished output is removed\n";

pub fn is_regular_file(file: &File) -> bool {
    file.metadata().is_ok_and(|metadata| is_regular(file, &metadata))
}

/// Opens standard output for reading, if it is a regular file and the system has a name for it.
pub fn reopen_stdout() -> Option<File> {
    let stdout = &*stdout();
    is_regular_file(stdout)
        .then(|| File::open("/dev/stdout").ok())?
        .filter(|file| is_same_file(file, stdout))
}

/// Counts how many more files can be open at once, up to `wanted`.
///
/// Call it before any thread starts. It also makes Linux grow the table of descriptors, which takes
/// milliseconds each time once threads share that table.
pub fn spare_descriptors(wanted: usize) -> usize {
    let duplicates: Vec<File> = (0..wanted).map_while(|_| stdin().try_clone().ok()).collect();
    duplicates.len()
}

/// A folder that may be written but not opened cannot be synced, which is no error.
fn ignore_refusal(error: io::Error) -> io::Result<()> {
    if error.kind() == io::ErrorKind::PermissionDenied { Ok(()) } else { Err(error) }
}

fn copy_times(from: &Metadata, to: &File) -> io::Result<()> {
    to.set_times(FileTimes::new().set_accessed(from.accessed()?).set_modified(from.modified()?))
}
