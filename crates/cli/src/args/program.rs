//! The name that the program was called by, and what that name asks for.

use std::ffi::OsStr;
use std::fmt;
use std::path::Path;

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

    pub fn is_pbzip2(&self) -> bool {
        ["pbzip2", "pbunzip2", "pbzcat"].iter().any(|name| self.contains(name))
    }

    pub fn is_lbzip2(&self) -> bool {
        ["lbzip2", "lbunzip2", "lbzcat"].iter().any(|name| self.contains(name))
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
