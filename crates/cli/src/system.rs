//! What differs between systems. The two files have the same functions.

#[cfg_attr(unix, path = "system/unix.rs")]
#[cfg_attr(windows, path = "system/windows.rs")]
mod native;

pub use native::*;

#[derive(Clone, Copy)]
pub enum Direction {
    Read,
    Write,
}

const INTERRUPTED: &str = "\nquickbz2: interrupted; the unfinished output is removed\n";
