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

fn copy_times(from: &Metadata, to: &File) -> io::Result<()> {
    to.set_times(FileTimes::new().set_accessed(from.accessed()?).set_modified(from.modified()?))
}
