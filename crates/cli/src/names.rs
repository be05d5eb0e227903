//! What names mean: the program's own, and the suffixes of files.

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::path::{Path, PathBuf};

/// The name that the program was called by, without its folder and `.exe`.
pub struct Program(String);

impl Program {
    pub fn called(path: &OsStr) -> Self {
        let path = Path::new(path);
        let is_exe = path.extension().is_some_and(|suffix| suffix.eq_ignore_ascii_case("exe"));
        let name = if is_exe { path.file_stem() } else { path.file_name() };
        Self(name.map_or("quickbz2".into(), |name| name.to_string_lossy().into()))
    }

    fn contains(&self, part: &str) -> bool {
        self.0.to_ascii_lowercase().contains(part)
    }

    pub fn has_own_name(&self) -> bool {
        self.contains("quickbz2")
    }

    /// Under stock's names, whoever gives `-l` wants a listing, as from gzip or xz.
    pub fn takes_load_average(&self) -> bool {
        self.has_own_name() || ["pbzip2", "pbunzip2", "pbzcat"].iter().any(|it| self.contains(it))
    }

    pub fn is_bunzip2(&self) -> bool {
        self.contains("unzip")
    }

    pub fn is_bzcat(&self) -> bool {
        self.contains("zcat") || self.contains("z2cat")
    }

    pub fn is_bzip2recover(&self) -> bool {
        self.contains("2recover")
    }
}

impl fmt::Display for Program {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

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

/// Where `bzip2recover` puts a block. All numbers have one width, so that the names sort in order.
pub fn recovered_block(path: &Path, number: usize, count: usize) -> PathBuf {
    let width = count.to_string().len().max(5);
    let file = Path::new(path.file_name().unwrap_or_default());
    let mut name = OsString::from(format!("rec{number:0width$}"));
    name.push(strip_suffix(file, ".bz2").unwrap_or(file));
    name.push(".bz2");
    path.with_file_name(name)
}
