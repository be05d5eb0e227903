//! The names of outputs, and the suffixes of compressed files.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

/// Each suffix of a compressed file, and what replaces it in the decompressed file's name.
const SUFFIXES: [(&str, &str); 4] =
    [(".bz2", ""), (".bz", ""), (".tbz2", ".tar"), (".tbz", ".tar")];

fn strip_suffix<'a>(path: &'a Path, suffix: &str) -> Option<&'a Path> {
    let stem = path.as_os_str().as_encoded_bytes().strip_suffix(suffix.as_bytes())?;
    // SAFETY: the bytes are an `OsStr`'s, cut just before a piece of UTF-8.
    Some(Path::new(unsafe { OsStr::from_encoded_bytes_unchecked(stem) }))
}

pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// The folder that holds a file's name.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
}

/// The suffix that marks this file as compressed, if it has one.
pub fn compressed_suffix(path: &Path) -> Option<&'static str> {
    SUFFIXES.iter().map(|&(suffix, _)| suffix).find(|suffix| strip_suffix(path, suffix).is_some())
}

/// The name that the file had before it was compressed, if its suffix tells.
pub fn original(path: &Path) -> Option<PathBuf> {
    SUFFIXES
        .iter()
        .find_map(|(suffix, plain)| Some(with_suffix(strip_suffix(path, suffix)?, plain)))
}

/// The name of the file for block `number` of `count`, as `bzip2recover` writes it. All numbers
/// have the same width, so that the names sort in order.
pub fn recovered_block(path: &Path, number: usize, count: usize) -> PathBuf {
    let width = count.to_string().len().max(5);
    let file = Path::new(path.file_name().unwrap_or_default());
    let mut name = OsString::from(format!("rec{number:0width$}"));
    name.push(strip_suffix(file, ".bz2").unwrap_or(file));
    name.push(".bz2");
    path.with_file_name(name)
}
